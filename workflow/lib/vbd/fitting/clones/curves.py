"""Observed clones beside a fitted model. Without `values`, the model's columns are NaN."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from vbd.fitting.clones.problem import CloneProblem
from vbd.fitting.clones.scoring import Takeover
from vbd.fitting.parameters import Values
from vbd.support.arrays import Floats

_POINTS = 40  # of a curve over time


def by_size(problem: CloneProblem, values: Values | None) -> Iterator[dict[str, Any]]:
    """The columns of each time, with a row for each class."""
    clones = problem.data
    fitted = problem.probabilities(values) if values else np.nan * clones.table
    for index, time in enumerate(clones.times):
        columns = np.unique(clones.classes[index, clones.min_size - 1 :])
        yield {
            "time": time,
            "size": columns + 1,
            "size_high": np.append(columns[1:], clones.parts or np.nan),
            "clones": clones.table[index, columns],
            "observed": clones.table[index, columns] / clones.totals[index],
            "probability": fitted[index, columns],
        }


def scaled(problem: CloneProblem, values: Values | None) -> Iterator[dict[str, Any]]:
    """For each time, the share of clones of each size or more, against size over the mean size."""
    for part in by_size(problem, values):
        seen = part["clones"] > 0
        yield {
            "time": part["time"],
            "size": part["size"][seen],
            "scaled_size": part["size"][seen] / (part["size"] @ part["observed"]),
            "observed_at_least": part["observed"][::-1].cumsum()[::-1][seen],
            "at_least": part["probability"][::-1].cumsum()[::-1][seen],
        }


def over_time(problem: CloneProblem, values: Values | None) -> dict[str, Any]:
    """At the observed times and between them. A class of sizes counts as its least."""
    clones = problem.data
    steps = np.linspace(clones.times[0] / 2, clones.times[-1], _POINTS)[:-1]
    times = np.union1d([float(f"{time:.6g}") for time in steps], clones.times)
    shares, sizes = clones.table / clones.totals[:, None], clones.classes + 1
    mean = (shares * sizes).sum(axis=1)
    variance = (shares * (sizes - mean[:, None]) ** 2).sum(axis=1)

    def observed(column: Floats) -> Floats:
        spread = np.full(len(times), np.nan)
        spread[times.searchsorted(clones.times)] = column
        return spread

    full_is_scored = sizes[:, -1] == clones.parts
    columns = {
        "time": times,
        "clones": observed(clones.totals),
        "observed_mean_size": observed(mean),
        "observed_mean_size_error": observed(np.sqrt(variance / np.maximum(clones.totals - 1, 1))),
        "observed_fixed_share": observed(np.where(full_is_scored, shares[:, -1], np.nan)),
    }
    if values is None:
        return columns
    # Before the delay no clone may yet be large enough to be scored.
    fitted = problem.sizes(values, times)
    fitted[fitted.sum(axis=1) == 0] = np.nan
    nearest = abs(times[:, None] - clones.times).argmin(axis=1)
    return columns | {
        "mean_size": (fitted * sizes[nearest]).sum(axis=1),
        "fixed_share": fitted[:, -1] if clones.parts else _filling(problem, values, times),
    }


def _filling(problem: CloneProblem, values: Values, times: Floats) -> Floats:
    """The share of scored clones that are their whole niche, for sizes in cells."""
    least = problem.data.min_size
    if "N" not in values:
        return np.nan * times
    shares = problem.candidate.model.survivors(values, times, Takeover(least))
    with np.errstate(invalid="ignore"):
        return shares[:, 2] / shares[:, 1:].sum(axis=1)
