"""A quick Gaussian stand-in for the likelihood of a one-step model.

It takes the rates as straight lines near the counts. Its best, sought over all scales, is where a
search starts. It also gives the residuals of the test of fit, and the prior of a forecast.
"""

from typing import Any, NamedTuple

import numpy as np

from vbd.fitting import chains
from vbd.fitting.candidate import Candidate
from vbd.fitting.observation import COUNTINGS
from vbd.fitting.optimizer import evolve
from vbd.fitting.parameters import FROM_COORDINATE, Parameter, Scale, Values
from vbd.fitting.rates import environment_of, shaking
from vbd.inputs.visits import Series
from vbd.models.expression import evaluate
from vbd.models.model import Model
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.axes import spread
from vbd.support.jit import kernel

_MOST_CHANGES = 150
_GRAIN = 0.05  # the variance that a count has for being whole
_MOST_GROWTH = 30.0  # as a logarithm, in one step; more would overflow


class Changes(NamedTuple):
    """From each count to the next, in the order of the series."""

    starts: Ints
    ends: Ints
    gaps: Floats
    linked: Array  # whether each goes on from the one before it

    @classmethod
    def of(cls, series: Series) -> "Changes":
        after = series.follows
        linked = np.diff(after, prepend=-9) == 1
        return cls(series.counts[after - 1], series.counts[after], series.gaps, linked)

    def sample(self, chosen: Candidate[Model]) -> "Changes":
        """Those that tell something, or enough of them."""
        telling = (self.starts > 0) | (self.ends > 0) | chains.refills(chosen)
        kept = np.flatnonzero(telling)
        if len(kept) > _MOST_CHANGES:  # in runs of ten, since noise shows in neighbouring changes
            firsts = spread(np.arange(len(kept) - 9), _MOST_CHANGES // 10)
            kept = kept[np.unique(firsts[:, None] + np.arange(10))]
        linked = self.linked[kept] & (np.diff(kept, prepend=-9) == 1)
        return Changes(self.starts[kept], self.ends[kept], self.gaps[kept], linked)


class Moments(NamedTuple):
    """Of each change's end, given the counts before it. A row for each set of values."""

    mean: Floats
    variance: Floats
    hidden: Floats  # the part of the variance that is the true number's
    barred: Floats  # 1 where the change is impossible


def moments(chosen: Candidate[Model], values: dict[str, Any], changes: Changes) -> Moments:
    """`values` may be columns, which give a row each."""
    counting, gaps = COUNTINGS[chosen.request.counting], changes.gaps
    share = counting.share(values)
    starts, ends = np.atleast_2d(changes.starts / share, changes.ends / share)
    # Halfway, and never at 0, where a rate may have only a limit.
    middle = np.maximum((starts + ends) / 2, 0.5)
    half = np.maximum(0.25, 1e-4 * middle)
    states = np.array([middle - half, middle + half, np.maximum(ends - 1.0, 1e-9)])
    with np.errstate(all="ignore"):
        pace, point = chains.pace(chosen, values), {**values, "n": states}
        birth, death = (pace * evaluate(tree, point) + 0 * states for tree in chosen.model.trees)
        birth = np.fmax(birth, 0.0)
        (below, above, _), noise = birth - death, (birth[0] + death[0] + birth[1] + death[1]) / 2
        if chosen.request.environment:
            noise = noise + 2 * shaking(middle, *environment_of(chosen, values))
        slope = (above - below) / (2 * half)
        drift = (above + below) / 2 + slope * (starts - middle)
        growth = np.minimum(slope * gaps, _MOST_GROWTH) + 1e-300
        ratio = np.expm1(growth) / growth
        mean, variance = (
            starts + drift * ratio * gaps,
            noise * ratio * gaps * (1 + growth * ratio / 2),
        )
        barred = ~(death[0] > 0)
        if chosen.request.counting == "exact":
            barred = barred | ((birth[2] == 0) & (ends > starts))
            return Moments(mean, variance + _GRAIN, variance, barred + 0.0 * variance)
        errors = [
            (counting.spread(counts.astype(float), values) * np.maximum(counts, 1) / share) ** 2
            + _GRAIN
            for counts in (changes.starts, changes.ends)
        ]
        given = mean, variance, np.exp(growth), starts, ends, *errors
        parts = np.empty((len(given), *np.broadcast(*given).shape))
        for index, part in enumerate(given):
            parts[index] = part
        _kalman(parts, changes.linked)
        hidden = parts[1] * share**2
        return Moments(
            parts[0] * share, hidden + parts[6] * share**2, hidden, barred + 0.0 * hidden
        )


@kernel
def _kalman(parts: Floats, linked: Array) -> None:
    """Corrects the first two parts for the start of each change being known only roughly."""
    for row in range(parts.shape[1]):
        state, doubt = 0.0, 0.0
        for k in range(len(linked)):
            mean, variance, gain = parts[0, row, k], parts[1, row, k], parts[2, row, k]
            if not linked[k]:
                state, doubt = parts[3, row, k], parts[5, row, k]
            mean += gain * (state - parts[3, row, k])
            variance += gain * gain * doubt
            parts[0, row, k], parts[1, row, k] = mean, variance
            trust = variance / (variance + parts[6, row, k])
            state, doubt = mean + trust * (parts[4, row, k] - mean), trust * parts[6, row, k]


def _moments_at(chosen: Candidate[Model], rows: Floats, changes: Changes) -> Moments:
    """For each row of coordinates."""
    pairs = zip(chosen.free, rows.T, strict=True)
    columns = {p.name: FROM_COORDINATE[p.scale](u)[:, None] for p, u in pairs}
    found = moments(chosen, chosen.held | columns, changes)
    return Moments(*(np.broadcast_to(part, (len(rows), len(changes.gaps))) for part in found))


def log_jeffreys(chosen: Candidate[Model], sample: Changes, rows: Floats) -> Floats:
    """The prior that is the same however the parameters are written, and is small on a plateau.

    It is the root of the determinant of the information, at each row of coordinates.
    """
    count = len(chosen.free)
    widths = np.array([min(np.ptp(parameter.span), 1.0) or 1.0 for parameter in chosen.free])
    near = rows[:, None] - 1e-6 * np.vstack([np.zeros(count), np.diag(widths)])
    found = _moments_at(chosen, near.reshape(-1, count), sample)
    mean, variance = (part.reshape(len(rows), count + 1, -1) for part in found[:2])
    with np.errstate(all="ignore"):
        shifts = (mean[:, 1:] - mean[:, :1]) / np.sqrt(variance[:, :1])
        widenings = np.log(variance[:, 1:] / variance[:, :1]) / np.sqrt(2)
        slopes = np.nan_to_num(
            1e6 * np.concatenate([shifts, widenings], axis=2), posinf=0, neginf=0
        )
        information = slopes @ slopes.transpose(0, 2, 1) + 1e-7 * np.eye(count)
        return np.linalg.slogdet(information)[1] / 2


def guess(chosen: Candidate[Model], changes: Changes, seed: int) -> Values:
    if not chosen.free:
        return chosen.held
    free, sample = chosen.free, changes.sample(chosen)

    def cost(population: Floats) -> Floats:
        mean, variance, _, barred = _moments_at(chosen, population, sample)
        with np.errstate(all="ignore"):
            each = (sample.ends - mean) ** 2 / variance + np.log(variance) + 1e6 * barred
        return np.fmin(each.sum(axis=1), np.inf)

    low, high = np.transpose([_likely_span(parameter, sample) for parameter in free])
    best = evolve(cost, low, high, np.random.default_rng(seed))
    return chosen.held | {p.name: p.value(u) for p, u in zip(free, best.tolist(), strict=True)}


def _likely_span(parameter: Parameter, changes: Changes) -> tuple[float, float]:
    """Coordinates that hold any rate, share or size that such data could show."""
    gap = float(np.median(changes.gaps[changes.gaps > 0]))
    most = float(max(changes.ends.max(), changes.starts.max()))
    low, high = min(1.0, 1 / gap) / (100 * most**2), max(100 * most, 10 * most / gap)
    if parameter.whole:
        low, high = parameter.low, 300 * most
    elif parameter.name == "rate":
        low, high = 0.01 / (min(most, 1e4) * gap), max(30, most / 30) / gap
    elif parameter.name == "detection":
        low, high = 0.1, 1.0
    ends = {
        Scale.BELOW_ONE: (-1e3, 0.9999),
        Scale.INVERSE: (parameter.low, parameter.high),
        Scale.NOISE: (0.0, parameter.high / 2),
        Scale.SIGNED: (-high, high),
    }.get(parameter.scale, (low, high))
    first, last = map(parameter.coordinate, ends)
    return (first, last) if first < last else parameter.span
