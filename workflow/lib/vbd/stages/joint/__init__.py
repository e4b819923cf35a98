"""The quasi-stationary or long-run distribution of several types together, at chosen points."""

import numpy as np

from vbd.config.section import Section
from vbd.models.space import Structured
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.stages.points import PointList, chosen_points, place_of, tables_at
from vbd.support.errors import InputError
from vbd.sweeps.grid import one_point
from vbd.sweeps.task import Fate, Task
from vbd.tables.schemas import POINT, Schema

_CAPTION = (
    "The types together at one point. The maps show two types at a time, summed over any "
    "others, down to a millionth of the peak. The last panel shows each type alone."
)


class Joint(Section):
    points: PointList | None = None
    """N and the model's parameters. By default one point from the middle of the grid."""


def plan(run: Run, section: Joint) -> Work:
    model = run.model
    if not (isinstance(model, Structured) and _has_types(run)):
        raise InputError("joint: needs a model with several types, such as progeny; remove it.")
    task, chosen = chosen_points(run, section.points or [_middle(run)])
    for index, point in enumerate(chosen):
        if point.initial is not None:
            raise InputError(f"{place_of(run, index)}.initial: has no effect here; remove it.")
    points = [point.values for point in chosen]
    types = dict.fromkeys(name for point in points for name in model.types_at(point))
    columns = " ".join([*(f"{name}:int" for name in types), "probability"])
    job = run.job(
        "vbd.stages.joint.compute.joint_table",
        {"task": task, "points": points},
        tables_at(task, {"joint": Schema(f"{POINT} state:int", columns)}),
        seconds=2 + sum(task.kind.seconds(task, one_point(point)).item() for point in points),
        megabytes=500 + max(task.kind.megabytes(task, one_point(point)) for point in points),
    )
    figures = {
        f"joint_{index + 1}": Figure(
            "vbd.stages.joint.figures.joint",
            _CAPTION,
            {"point": point, "types": model.types_at(point), "law": _law(task, point)},
        )
        for index, point in enumerate(points)
    }
    return Work([job], figures, Chapter("The types together", tables=["joint"]))


def _law(task: Task, point: dict[str, float]) -> str:
    lasts = Fate.LONG_RUN in task.kind.fates(task, one_point(point))
    return "long-run" if lasts else "quasi-stationary"


def _has_types(run: Run) -> bool:
    return run.model.kind == "reactions" and len(run.model.states) != 1


def _middle(run: Run) -> dict[str, float]:
    if "grid" not in run.works:
        raise InputError("joint.points: missing; give some, as there is no grid to take one from.")
    grid = run.works["grid"].shares.view.grid
    if grid.listed:
        return next(grid.points(np.array([len(grid) // 2])).each())
    return {name: axis[len(axis) // 2].item() for name, axis in grid.axes.items()}


STAGE = Stage(
    Joint,
    plan,
    implied=lambda run: "grid" in run.works and _has_types(run),
)
