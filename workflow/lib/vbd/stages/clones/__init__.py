"""The size of one labelled cell's clone, under the model and under the critical process."""

import math

from vbd.config import fields as f
from vbd.config.section import default
from vbd.models.built_in import as_one_step
from vbd.models.one_step import rates
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.stages.points import AtPoints, chosen_points, keys_of, place_of, tables_at
from vbd.support import limits
from vbd.support.arrays import Points
from vbd.tables.schemas import POINT, Schema

TABLES = {
    "clones": Schema(
        f"{POINT} initial:int process:text time size:int",
        "probability survival mean_size scaled_size tail",
    )
}
_CAPTION = (
    "The clone of one labelled cell, under the model and under the critical birth-death process. "
    "A: sizes. B: sizes of surviving clones over their mean; the critical process tends to one "
    "exponential curve, and a limit on space bends away from it. C: that mean."
)


class ClonesSection(AtPoints):
    times: f.Times = default([1, 3, 10, 30])


def plan(run: Run, section: ClonesSection) -> Work:
    as_one_step(run.model, "clones", "this stage")
    task, points = chosen_points(run, section.points)
    model = as_one_step(task.model, "clones", "this stage")
    until, work = max(section.times), 0.0
    limits.require("clones.times", until, limits.CLONE_TIME, "time units", "end them sooner")
    for index, (values, _) in enumerate(points):
        place, size = place_of(run, index), values["N"]
        limits.require(f"{place}.N", size, limits.CLONE_N, "states", "use a smaller N")
        rates(model, *Points.one(values))  # refuses deaths that stop, which other stages allow
        states = size * min(size, 30 * math.sqrt(size), 60 * (1 + until))
        steps = task.kind.top_rate(task, values, place) * until * states
        limits.require(place, steps, limits.CLONE_WORK, "steps", "use a smaller N or earlier times")
        work += steps
    job = run.job(
        "vbd.stages.clones.compute.clone_tables",
        {"task": task, "points": points, "times": section.times},
        tables_at(task, TABLES),
        seconds=2 + work / 1e9,
        megabytes=2500,
    )
    shared = {"keys": keys_of(task, points), "name": "vBD" if run.model.name == "vbd" else "Model"}
    figures = {
        f"clones_{i + 1}": Figure(
            "vbd.stages.clones.figures.clones", _CAPTION, shared | {"index": i}
        )
        for i in range(len(points))
    }
    return Work([job], figures, Chapter("Clones", tables=["clones"]))


STAGE = Stage(ClonesSection, plan)
