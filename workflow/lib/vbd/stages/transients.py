"""Moments, survival and distributions over time at chosen points."""

from collections.abc import Iterator

import numpy as np

from vbd.config.sections import Transients
from vbd.dynamics.evolve import with_extinct
from vbd.exact.solver import LOG_10
from vbd.models.model import Model
from vbd.solution import Solution
from vbd.stages.output import Part, Tables, solutions, tabulate
from vbd.support.arrays import Floats


def transient_tables(model: Model, section: Transients) -> Tables:
    curves, snapshots, quantiles, paths = [], [], [], []
    for s, key in solutions(model, section):
        initial = key["initial"]
        times = np.array(section.times or _default_times(s, initial))
        curves.append(key | _curves(s, initial, times, section))
        moments = np.array(section.snapshots or _default_snapshots(s, initial))
        snapshots += [key | part for part in _snapshots(s, initial, moments, section.two_mode)]
        log10_times = s.log10_extinction_quantiles(section.quantiles, initial)
        quantiles.append(key | {"level": section.quantiles, "log10_time": log10_times})
        for run in range(1, section.paths + 1):
            events, states = s.path(times[-1], section.seed + run, initial)
            paths.append(key | {"run": run, "time": events, "n": states})
    parts = {
        "transients": curves,
        "transient_distributions": snapshots,
        "extinction_quantiles": quantiles,
        "paths": paths,
    }
    return tabulate(parts, model.parameters)


def _rounded(times: Floats, digits: int) -> list[float]:
    return sorted({float(f"{time:.{digits}g}") for time in times})


def _log10_relaxation(s: Solution) -> float:
    """log10 of the time scale of the fast modes."""
    return -float(s.log10_spectrum(3)[-1])


def _default_times(s: Solution, initial: int) -> list[float]:
    first = _log10_relaxation(s) - 2
    last = float(np.clip(s.log10_extinction_quantiles(0.999, initial)[0], first + 3, 300))
    # Half of the times resolve the relaxation, which may be a sliver of the whole.
    exponents = np.append(
        np.linspace(first, min(first + 4, last), 80), np.linspace(first, last, 80)
    )
    return [0.0, *_rounded(10 ** np.append(exponents, np.linspace(last - 3, last, 60)), 3)]


def _default_snapshots(s: Solution, initial: int) -> list[float]:
    late = np.minimum(s.log10_extinction_quantiles([0.2, 0.5, 0.85], initial), 300)
    early = min(_log10_relaxation(s) + 0.5, late[0] - 0.4)
    return _rounded(10 ** np.array([early - 1, early, *late]), 2)


def _curves(s: Solution, initial: int, times: Floats, section: Transients) -> Part:
    n = np.arange(1, s.N + 1)
    mean, variance, log_survival = np.empty((3, len(times)))
    for index, (p, log_survival[index]) in enumerate(s._evolution(initial).along(times)):
        mean[index] = p @ n
        variance[index] = p @ (n - mean[index]) ** 2
    survival, extinct = np.exp(log_survival), -np.expm1(log_survival)
    # Mixed with the extinct state; this form has no cancellation.
    fano = variance / mean + extinct * mean
    mean_field, lna_variance = s.mean_field(times, initial)
    simulated = section.runs and s.simulate(times, section.runs, section.seed, initial).mean(axis=0)
    return {
        "time": times,
        "survival": survival,
        "log10_survival": log_survival / LOG_10,
        "mean": np.nan_to_num(survival * mean),
        "variance": np.nan_to_num(survival * mean * fano),
        "fano": fano,
        "survivor_mean": mean,
        "survivor_variance": variance,
        "survivor_fano": variance / mean,
        "mean_field": mean_field,
        "lna_variance": lna_variance,
        "simulated_mean": simulated if section.runs else None,
    }


def _snapshots(s: Solution, initial: int, times: Floats, method: str) -> Iterator[Part]:
    two_mode = s.two_mode(times, method)
    for index, (survivors, log_survival) in enumerate(s._evolution(initial).along(times)):
        yield {
            "time": times[index],
            "n": np.arange(s.N + 1),
            "probability": with_extinct(survivors, log_survival),
            "survivor_probability": np.append(np.nan, survivors),
            "two_mode_probability": None if two_mode is None else two_mode[index],
        }
