"""The tables of the transients stage."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from vbd.dynamics.evolve import Moment
from vbd.exact.solver import LOG_10
from vbd.models.model import NotApplicable
from vbd.solution import Solution
from vbd.stages.definition import FINDINGS, Part
from vbd.stages.points import ChosenPoint, solved, warnings_at
from vbd.stages.transients import TABLES, Transients
from vbd.support.arrays import Floats
from vbd.support.wording import from_log10, point_label
from vbd.sweeps.task import Task

_LANDMARKS = (0.2, 0.5, 0.85, 0.999)  # levels of extinction that place the default times


def transient_tables(
    task: Task, points: Sequence[ChosenPoint], section: Transients
) -> dict[str, list[Any]]:
    tables: dict[str, list[Any]] = {name: [] for name in (*TABLES, FINDINGS)}
    for s, initial, key in solved(task, points):
        log10_times = s.log10_extinction_quantiles([*_LANDMARKS, *section.quantiles], initial)
        landmarks, quantiles = np.split(log10_times, [len(_LANDMARKS)])
        relaxation = s.chain.log10_relaxation_time
        guesses = relaxation + 0.5 + np.arange(len(landmarks)) / 2
        known = np.where(np.isfinite(landmarks), landmarks, guesses)
        times = np.array(section.times or _default_times(relaxation, known[-1]))
        moments = np.array(section.snapshots or _default_snapshots(relaxation, known[:-1]))

        curves = _curves(s, initial, times, section)
        tables["transients"].append(key | curves)
        snapshots = _snapshots(s, initial, moments, section.two_mode)
        tables["transient_distributions"] += [key | part for part in snapshots]
        levels = {"level": section.quantiles, "log10_time": quantiles}
        tables["extinction_quantiles"].append(key | levels)
        for run in range(1, section.paths + 1):
            events, states = s.path(times[-1], section.seed + run, initial)
            tables["paths"].append(key | {"run": run, "time": events, "n": states})
        tables[FINDINGS] += _findings(key, landmarks[1], curves) + warnings_at(s)
    return tables


def _findings(key: Part, log10_median: float, curves: Part) -> list[str]:
    where = point_label(key)
    lines = [f"At {where}, half of the runs are extinct by time {from_log10(log10_median)}."]
    reasons = sorted(set(curves["null_reason"]) - {None})
    return lines * bool(np.isfinite(log10_median)) + [f"Null at {where}: {r}." for r in reasons]


def _rounded(times: Floats, digits: int) -> list[float]:
    return sorted({float(f"{time:.{digits}g}") for time in times})


def _default_times(log10_relaxation: float, log10_end: float) -> list[float]:
    first = log10_relaxation - 2
    last = float(np.clip(log10_end, first + 3, 300))
    # Half of the times resolve the relaxation, which may be a sliver of the whole.
    exponents = np.append(
        np.linspace(first, min(first + 4, last), 80), np.linspace(first, last, 80)
    )
    return [0.0, *_rounded(10 ** np.append(exponents, np.linspace(last - 3, last, 60)), 3)]


def _default_snapshots(log10_relaxation: float, log10_late: Floats) -> list[float]:
    late = np.minimum(log10_late, 300)
    early = min(log10_relaxation + 0.5, late[0] - 0.4)
    return _rounded(10 ** np.array([early - 1, early, *late]), 2)


def _along(s: Solution, initial: Any, times: Floats) -> Iterator[tuple[Moment, Floats]]:
    """The survivors, and the whole distribution, which counts those that have filled again."""
    refilling = s.chain.refilling(initial)
    wholes = refilling.along(times) if refilling else None
    for moment in s.chain.evolution(initial).along(times):
        yield moment, next(wholes).survivors if wholes else moment.with_extinct


def _mean_and_variance(p: Floats, first: int) -> tuple[float, float]:
    n = np.arange(first, first + len(p))
    mean = float(p @ n)
    return mean, float(p @ (n - mean) ** 2)


def _curves(s: Solution, initial: Any, times: Floats, section: Transients) -> Part:
    rows, reasons = [], []
    for moment, whole in _along(s, initial, times):
        alive = _mean_and_variance(moment.survivors, 1)
        rows.append((moment.log_survival, *alive, *_mean_and_variance(whole, 0)))
        reasons.append(moment.reason)
    log_survival, alive_mean, alive_variance, mean, variance = np.transpose(rows)
    mean_field = lna_variance = None
    try:
        mean_field, lna_variance = s.mean_field(times, initial)
    except NotApplicable as error:
        reasons = [reason or str(error).rstrip(".") for reason in reasons]
    simulated = section.runs and s.simulate(times, section.runs, section.seed, initial).mean(axis=0)
    with np.errstate(all="ignore"):
        # Where the mean underflows, the survivors still give the ratio.
        fano = np.where(mean > 1e-200, variance / mean, alive_variance / alive_mean + alive_mean)
    return {
        "time": times,
        "survival": np.exp(log_survival),
        "log10_survival": log_survival / LOG_10,
        "mean": mean,
        "variance": variance,
        "fano": fano,
        "survivor_mean": alive_mean,
        "survivor_variance": alive_variance,
        "survivor_fano": alive_variance / alive_mean,
        "mean_field": mean_field,
        "lna_variance": lna_variance,
        "simulated_mean": simulated if section.runs else None,
        "null_reason": reasons,
    }


def _snapshots(s: Solution, initial: Any, times: Floats, method: str) -> Iterator[Part]:
    two_mode = s.two_mode(times, method)
    for index, (moment, whole) in enumerate(_along(s, initial, times)):
        yield {
            "time": times[index],
            "n": np.arange(len(whole)),
            "probability": whole,
            "survivor_probability": np.append(np.nan, moment.survivors),
            "two_mode_probability": None if two_mode is None else two_mode[index],
        }
