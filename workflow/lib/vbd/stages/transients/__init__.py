"""Moments, survival, distributions and simulations over time, at chosen points."""

from collections.abc import Sequence
from typing import Annotated

from vbd.config import fields as f
from vbd.config.section import default
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.stages.points import AtPoints, chosen_points, keys_of, place_of, tables_at
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.sweeps.grid import one_point
from vbd.sweeps.task import Task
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
_USUAL_TIMES = 200  # about as many as are chosen by default
_LONGEST_STEPPING = 240  # seconds: a point is followed four times, each for a minute at most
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
    rates = []
    for index, point in enumerate(points):
        place = place_of(run, index)
        if keys[index] in keys[:index]:
            raise InputError(f"{place}: starts at an earlier point's count; give it its own run.")
        rates.append(task.kind.top_rate(task, point.values, place))
        values = point.values["N"] * max(len(section.snapshots or ()), 5)
        fix = "keep fewer snapshots"
        limits.require(place, values, limits.TRANSIENT_VALUES // 10, "values", fix)
    events = _checked_events(section, sum(rates))
    times = len(section.times or ()) + len(section.snapshots or ())
    job = run.job(
        "vbd.stages.transients.compute.transient_tables",
        {"task": task, "points": points, "section": section},
        tables_at(task, TABLES),
        seconds=seconds_of(task, [point.values for point in points], times, events),
        megabytes=1900 + max(task.kind.megabytes(task, one_point(p.values)) for p in points),
    )
    figures = {
        f"transients_{index + 1}": Figure(
            "vbd.stages.transients.figures.transients", _CAPTION, {"keys": keys, "index": index}
        )
        for index in range(len(points))
    }
    return Work([job], figures, Chapter("Transients", tables=["transients"]))


def _checked_events(section: Transients, top_rate: float) -> float:
    """The most that are simulated, where `top_rate` is the sum over all the points."""
    if not (section.runs or section.paths):
        return 0.0
    if not section.times:
        raise InputError("transients.times: missing; simulations need a last time.")
    events, unit = top_rate * max(section.times), "possible events in all"
    fix = "ask for fewer, use fewer points or end the times sooner"
    limits.require("transients.runs", events * section.runs, limits.SIMULATED_EVENTS, unit, fix)
    limits.require("transients.paths", events * section.paths, limits.PATH_EVENTS, unit, fix)
    values = section.runs * len(section.times)
    limits.require("transients.runs", values, limits.TRANSIENT_VALUES, "values", fix)
    return events * (section.runs + section.paths)


def seconds_of(
    task: Task, points: Sequence[dict[str, float]], times: int = 0, events: float = 0.0
) -> float:
    """The CPU time of these points' tables. The constants are fitted to the benchmarks."""
    if task.kind.costly:
        solving = [task.kind.seconds(task, one_point(point)).item() for point in points]
        # Steps in time cost far more than the solution, until they reach their own limit.
        following = sum(min(1000 * each, _LONGEST_STEPPING + 10 * each) for each in solving)
    else:
        following = sum(0.3 + (point["N"] / 1000) ** 1.6 for point in points)
    event = 2e-8 if task.kind.costly else 8e-9
    return following * max(times / _USUAL_TIMES, 1) ** 0.5 + event * events


STAGE = Stage(Transients, plan)
