"""What the stages at chosen points share: their `points` key, and its checks."""

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

from pydantic import Field

from vbd.config import fields as f
from vbd.config.section import Section
from vbd.models.model import checked_point
from vbd.stages.definition import Part, Run
from vbd.support.errors import InputError
from vbd.support.wording import cut_off_matters, cut_off_warning, point_label
from vbd.sweeps.grid import one_point
from vbd.sweeps.task import Task
from vbd.tables.schemas import Schema

if TYPE_CHECKING:
    from vbd.solution import Solution

PointList = Annotated[list[dict[str, Any]], f.LISTED, Field(min_length=1, max_length=100)]


class AtPoints(Section):
    points: PointList
    """N, the model's parameters and, if wanted, the state to start from as `initial`."""


class ChosenPoint(NamedTuple):
    values: dict[str, float]
    initial: Any  # None for the default


def chosen_points(run: Run, given: Sequence[dict[str, Any]]) -> tuple[Task, list[ChosenPoint]]:
    """Checked, and recorded as numbers."""
    model = run.model.with_axes([name for point in given for name in point])
    task, points = Task(model, alpha=run.config.alpha, simulation=run.config.simulation), []
    for index, point in enumerate(given):
        key = place_of(run, index)
        values = checked_point(model, {k: v for k, v in point.items() if k != "initial"}, f"{key}.")
        task.kind.check(task, one_point(values))
        initial = point.get("initial")
        if initial is not None:
            initial = task.kind.checked_initial(model, values, initial, f"{key}.initial")
        if (chosen := ChosenPoint(values, initial)) in points:
            raise InputError(f"{key}: repeats an earlier point; remove it.")
        points.append(chosen)
    recorded = [p.values | ({} if p.initial is None else {"initial": p.initial}) for p in points]
    run.resolved[run.key] = run.resolved.get(run.key, {}) | {"points": recorded}
    return task, points


def place_of(run: Run, index: int) -> str:
    return f"{run.key}.points[{index + 1}]"


def tables_at(task: Task, tables: dict[str, Schema]) -> dict[str, Schema]:
    for name, schema in tables.items():
        schema.refuse_clashes(name, task.model.parameters)
    return {name: schema.at_points(task.model.parameters) for name, schema in tables.items()}


def keys_of(task: Task, points: Sequence[ChosenPoint]) -> list[Part]:
    """How each point is found in a table. The default start is not known before it is solved."""
    return [
        values | ({} if initial is None else {"initial": task.kind.count_in(task.model, initial)})
        for values, initial in points
    ]


def solved(task: Task, points: Sequence[ChosenPoint]) -> Iterator[tuple["Solution", Any, Part]]:
    """Each distinct point's solution, start and key columns."""
    from vbd.solution import Solution  # planning must not load numba

    seen = []
    # A start that was given comes first, in case the default has the same count.
    for values, initial in sorted(points, key=lambda point: point.initial is None):
        s = Solution(task, values)
        initial = s.default_initial if initial is None else initial
        key = values | {"initial": task.kind.count_in(task.model, initial)}
        if key not in seen:
            seen.append(key)
            yield s, initial, key


def warnings_at(s: "Solution") -> list[str]:
    if not cut_off_matters(s.mass_at_limit, s.N):
        return []
    return [cut_off_warning(s.mass_at_limit, f"at {point_label({'N': s.N} | s.parameters)}")]
