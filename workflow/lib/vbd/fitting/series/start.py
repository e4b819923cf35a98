"""A quick Gaussian likelihood. Its best, sought over all scales, is where the search starts."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vbd.fitting.parameters import FROM_COORDINATE, Parameter, Scale, Values
from vbd.fitting.series.candidate import Candidate
from vbd.fitting.series.likelihood import Changes
from vbd.models.expression import evaluate
from vbd.support.arrays import Floats
from vbd.support.axes import spread

_MOST_CHANGES = 150


def moments(
    candidate: Candidate, values: Mapping[str, Any], changes: Changes
) -> tuple[Floats, Floats, Floats]:
    """The mean and the variance of each change's end, with the rates taken as straight lines.

    Also how impossible the change is. `values` may be columns, which give a row each.
    """
    starts, ends, gaps, _ = changes
    # Halfway, and never at 0, where a rate may have only a limit.
    middle = np.maximum((starts + ends) / 2, 0.5)
    states = np.stack([middle - 0.25, middle + 0.25, np.maximum(ends - 1.0, 1e-9)])[:, None]
    with np.errstate(all="ignore"):
        birth, death = (
            evaluate(t, {**values, "n": states}) + 0 * states for t in candidate.model.trees
        )
        birth = np.fmax(birth, 0.0)
        (below, above, _), noise = birth - death, (birth[0] + death[0] + birth[1] + death[1]) / 2
        slope = 2 * (above - below)
        drift = (above + below) / 2 + slope * (starts - middle)
        growth = np.minimum(slope * gaps, 30.0) + 1e-300
        stretch = np.expm1(growth) / growth * gaps
        variance = noise * stretch * (1 + 0.5 * growth * stretch / gaps) + 0.05
        barred = ((birth[2] == 0) & (ends > starts)) | ~(death[0] > 0)
        return starts + drift * stretch, variance, barred + 0.0 * variance


def _sample(candidate: Candidate, changes: Changes) -> Changes:
    alive = np.flatnonzero((changes.starts > 0) | candidate.refills)
    return Changes._make(column[spread(alive, _MOST_CHANGES)] for column in changes)


def _moments_at(
    candidate: Candidate, rows: Floats, changes: Changes
) -> tuple[Floats, Floats, Floats]:
    """For each row of coordinates."""
    pairs = zip(candidate.free, rows.T, strict=True)
    columns = {p.name: FROM_COORDINATE[p.scale](u)[:, None] for p, u in pairs}
    return moments(candidate, candidate.held | columns, changes)


def log_jeffreys(candidate: Candidate, changes: Changes, x: Floats) -> float:
    """The prior that is the same however the parameters are written, and is small on a plateau."""
    widths = np.array([min(np.ptp(parameter.span), 1.0) or 1.0 for parameter in candidate.free])
    rows = np.vstack([x, x - 1e-6 * np.diag(widths)])
    mean, variance, _ = _moments_at(candidate, rows, _sample(candidate, changes))
    with np.errstate(all="ignore"):
        shifts = (mean[1:] - mean[0]) / np.sqrt(variance[0])
        slopes = 1e6 * np.hstack([shifts, np.log(variance[1:] / variance[0]) / np.sqrt(2)])
        information = np.nan_to_num(slopes @ slopes.T) + 1e-7 * np.eye(len(x))
    return float(np.linalg.slogdet(information)[1] / 2)


def guess(candidate: Candidate, changes: Changes, seed: int) -> Values:
    """By differential evolution, which needs no slopes and takes a whole population at once."""
    free, rng, sample = candidate.free, np.random.default_rng(seed), _sample(candidate, changes)

    def cost(population: Floats) -> Floats:
        mean, variance, barred = _moments_at(candidate, population, sample)
        with np.errstate(all="ignore"):
            each = (sample.ends - mean) ** 2 / variance + np.log(variance) + 1e6 * barred
        return np.fmin(each.sum(axis=1), np.inf)

    low, high = np.transpose([_likely_span(parameter, sample) for parameter in free])
    size = 20 + 10 * len(free)
    population = rng.uniform(low, high, (6 * size, len(free)))
    population = population[np.argsort(cost(population))[:size]]
    costs = cost(population)
    for _ in range(40 * len(free)):
        leaders = np.argsort(costs)[rng.integers(size // 4, size=size)]
        a, b = population[rng.integers(size, size=(2, size))]
        trial = population + rng.uniform(0.4, 1, (size, 1)) * (
            population[leaders] - population + a - b
        )
        trial = np.clip(trial, (population + low) / 2, (population + high) / 2)
        trial_costs = cost(trial)
        better = trial_costs < costs
        population[better], costs[better] = trial[better], trial_costs[better]
        if np.median(costs) - costs.min() < 0.1:
            break
    best = population[costs.argmin()]
    return candidate.held | {p.name: p.value(u) for p, u in zip(free, best.tolist(), strict=True)}


def _likely_span(parameter: Parameter, changes: Changes) -> tuple[float, float]:
    """Coordinates that hold any rate, share or size that such data could show."""
    gap, most = float(np.median(changes.gaps)), float(max(changes.ends.max(), changes.starts.max()))
    low, high = min(1.0, 1 / gap) / (100 * most**2), max(100 * most, 10 * most / gap)
    if parameter.whole:
        low, high = parameter.low, 300 * parameter.low
    elif parameter.name == "rate":
        low, high = 0.01 / (most * gap), 30 / gap
    ends = {
        Scale.BELOW_ONE: (-1e3, 0.9999),
        Scale.INVERSE: (parameter.low, parameter.high),
        Scale.SIGNED: (-high, high),
    }.get(parameter.scale, (low, high))
    first, last = map(parameter.coordinate, ends)
    return (first, last) if first < last else parameter.span
