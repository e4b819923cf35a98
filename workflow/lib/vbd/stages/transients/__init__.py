"""Moments, survival, distributions and simulations over time, at chosen points."""

from typing import Annotated

from vbd.config import fields as f
from vbd.config.section import default
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.stages.points import AtPoints, chosen_points, keys_of, place_of, tables_at
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.sweeps.grid import one_point
from vbd.tables.schemas import POINT, Schema

TABLES = {
    "transients": Schema(
        f"{POINT} initial:int time",
        "survival log10_survival mean variance fano survivor_mean survivor_variance "
        "survivor_fano mean_field lna_variance simulated_mean null_reason:text",
    ),
    "transient_distributions": Schema(
        f"{POINT} initial:int time n:int", "probability survivor_probability two_mode_probability"
    ),
    "extinction_quantiles": Schema(f"{POINT} initial:int level", "log10_time"),
    "paths": Schema(f"{POINT} initial:int run:int time", "n:int"),
}
_CAPTION = (
    "One point over time. A to C: moments over all runs and over survivors, with the rate "
    "equation and its linear-noise variance. D: the chance of survival, with quantiles of the "
    "extinction time. E: distributions, with the extinct state as a dot. F: the same, given "
    "survival."
)


class Transients(AtPoints):
    times: f.Times | None = None
    """Times of the curves. By default log-spaced, until extinction is nearly sure."""
    snapshots: f.Times | None = None
    """Times at which whole distributions are kept. By default five."""
    quantiles: f.Fractions = default([0.05, 0.25, 0.5, 0.75, 0.95])
    two_mode: f.QsdName = "exact"
    """The distribution of the two-mode form: exact, or a method."""
    runs: Annotated[int, f.whole(0, 10**7)] = 0
    """Simulations to average."""
    paths: Annotated[int, f.whole(0, 20)] = 0
    """Simulations to keep, event by event."""
    seed: f.Seed = 1


def plan(run: Run, section: Transients) -> Work:
    task, points = chosen_points(run, section.points)
    keys = keys_of(task, points)
    for index, point in enumerate(points):
        place = place_of(run, index)
        if keys[index] in keys[:index]:
            raise InputError(f"{place}: starts at an earlier point's count; give it its own run.")
        _check(place, section, point.values["N"], task.kind.top_rate(task, point.values, place))
    job = run.job(
        "vbd.stages.transients.compute.transient_tables",
        {"task": task, "points": points, "section": section},
        tables_at(task, TABLES),
        seconds=10 * len(points),
        megabytes=1900 + max(task.kind.megabytes(task, one_point(p.values)) for p in points),
        compiles=task.model.kind,
    )
    figures = {
        f"transients_{index + 1}": Figure(
            "vbd.stages.transients.figures.transients", _CAPTION, {"keys": keys, "index": index}
        )
        for index in range(len(points))
    }
    return Work([job], figures, Chapter("Transients", tables=["transients"]))


def _check(place: str, section: Transients, size: float, top_rate: float) -> None:
    values = size * max(len(section.snapshots or ()), 5)
    limits.require(place, values, limits.TRANSIENT_VALUES // 10, "values", "keep fewer snapshots")
    if not (section.runs or section.paths):
        return
    if not section.times:
        raise InputError("transients.times: missing; simulations need a last time.")
    events, unit = top_rate * max(section.times), "possible events"
    fix = "ask for fewer or end the times sooner"
    limits.require("transients.runs", events * section.runs, limits.SIMULATED_EVENTS, unit, fix)
    limits.require("transients.paths", events * section.paths, limits.PATH_EVENTS, unit, fix)
    values = section.runs * len(section.times)
    limits.require("transients.runs", values, limits.TRANSIENT_VALUES, "values", fix)


STAGE = Stage(Transients, plan)
