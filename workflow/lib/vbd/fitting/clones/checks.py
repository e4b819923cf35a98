"""The test of fit, and how far animals differ by more than their clones would by chance.

Both work on Pearson residuals. A replicate is fitted anew by one Gauss-Newton step, which removes
the part of its residuals that a change of the parameters would explain.
"""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.special import ndtri, stdtrit

from vbd.fitting.clones.problem import CloneProblem
from vbd.fitting.parameters import Parameter, Values
from vbd.fitting.problem import Replicate
from vbd.support.arrays import Array, Floats, Ints

Noise = Callable[[np.random.Generator], Floats]

_LEAST_EXPECTED = 2.0  # clones in a bin
_MOST_BINS = 20  # at one time


class Residuals:
    """Of a fitted model, in bins of neighbouring sizes. All times' bins stand in one vector."""

    def __init__(self, problem: CloneProblem, values: Values, reals: Sequence[Parameter]) -> None:
        self._problem, self._values, self._clones = problem, values, problem.data
        self.reals = reals
        self._expected = self._counts(values)
        self._starts = _bins(self._expected)
        self._time_of = self._starts // self._clones.width
        self._scale = np.sqrt(np.add.reduceat(self._expected.ravel(), self._starts))
        self._jacobian = self.slopes(reals)
        self._animals, self._strata = self._by_animal()
        # How many independent differences between animals there are.
        self.contrasts = sum(len(stratum) - 1 for stratum in self._strata)

    def _counts(self, values: Values) -> Floats:
        return self._problem.probabilities(values) * self._clones.totals[:, None]

    def _binned(self, table: Floats) -> Floats:
        return np.add.reduceat(table.ravel(), self._starts) / self._scale

    def shift(self, values: Values) -> Floats:
        """The residuals to expect if these were the true values."""
        return self._binned(self._counts(values) - self._expected)

    def slopes(self, parameters: Sequence[Parameter]) -> Floats:
        """Of `shift`, with a column for the coordinate of each parameter."""
        return self._differences(self.shift, parameters).reshape(-1, len(self._starts)).T

    def _differences(
        self, function: Callable[[Values], Floats | float], parameters: Sequence[Parameter]
    ) -> Floats:
        slopes = []
        for p in parameters:
            (low, high), here = p.span, p.coordinate(self._values[p.name])
            step = 1e-5 * (high - low)
            ends = max(here - step, low), min(here + step, high)
            below, above = (function(self._values | {p.name: p.value(u)}) for u in ends)
            slopes.append((above - below) / (ends[1] - ends[0]))
        return np.array(slopes)

    def _by_animal(self) -> tuple[Floats, list[Ints]]:
        """Each animal's departure from all those of its time, and the sets that share times."""
        clones = self._clones
        if clones.animal_of is None:
            return np.zeros((0, len(self._starts))), []
        shares = clones.table / clones.totals[:, None]
        departures = np.zeros((clones.animal_of.max() + 1, len(self._starts)))
        visits = np.zeros((len(departures), len(clones.times)))
        for counts, time, animal in zip(
            clones.counts, clones.time_of, clones.animal_of, strict=True
        ):
            visits[animal, time], weight = 1.0, counts.sum() / clones.totals[time]
            if weight < 1:
                table = np.zeros(shares.shape)
                # An animal pulls the mean of its time towards itself, which hides part of this.
                table[time] = (counts - counts.sum() * shares[time]) / math.sqrt(1 - weight)
                departures[animal] += self._binned(table)
        count, of_time = connected_components(visits.T @ visits)
        labels = of_time[visits.argmax(axis=1)]
        return departures, [np.flatnonzero(labels == label) for label in range(count)]

    @property
    def _replicated(self) -> Array:
        """For each bin, whether its time has several animals."""
        return (np.bincount(self._clones.time_of) > 1)[self._time_of]

    def _spread(self, directions: Floats) -> Floats:
        """The variance over resampled animals of each row's product with the residuals.

        A time with one animal is taken to vary as much as the others do.
        """
        between = ((self._animals @ directions.T) ** 2).sum(axis=0)
        chance = (directions[:, self._replicated] ** 2).sum(axis=1)
        return between / np.maximum(chance, 1e-300)

    @cached_property
    def widening(self) -> dict[str, float]:
        """By parameter, the factor on its variance. It allows for having few animals, as t does."""
        if not self.contrasts or not self.reals:
            return {p.name: 1.0 for p in self.reals}
        few = (stdtrit(self.contrasts, 0.975) / ndtri(0.975)) ** 2
        inverse = _inverse(self._jacobian)
        directions = {p.name: row for p, row in zip(self.reals, inverse, strict=True)}
        # Animals may differ most in just the combination of parameters that the data tell best.
        for each in self._problem.derived():
            directions[each.name] = self._differences(each.function, self.reals) @ inverse
        factors = np.maximum(few * self._spread(np.array([*directions.values()])), 1.0)
        return dict(zip(directions, factors.tolist(), strict=True))

    def errors(self, rng: np.random.Generator) -> Floats:
        """A draw of the errors of the estimates, as coordinates."""
        return _inverse(self._jacobian[:, self._inner]) @ self._noise(rng)

    @property
    def _inner(self) -> list[int]:
        """The parameters that can move either way."""
        return [i for i, p in enumerate(self.reals) if p.low < self._values[p.name] < p.high]

    @property
    def inner(self) -> list[Parameter]:
        return [self.reals[index] for index in self._inner]

    def _noise(self, rng: np.random.Generator) -> Floats:
        """The residuals of another experiment, if the model is true."""
        totals = self._clones.totals
        drawn = rng.multinomial(totals.astype(int), self._expected / totals[:, None] * (1 - 1e-12))
        chance = self._binned(drawn - self._expected)
        if not self.contrasts:
            return chance
        chosen = np.concatenate([rng.choice(stratum, len(stratum)) for stratum in self._strata])
        # The animals' spread is itself an estimate.
        doubt = math.sqrt(self.contrasts / rng.chisquare(self.contrasts))
        resampled = self._animals[chosen].sum(axis=0) - self._animals.sum(axis=0)
        replicated = self._replicated
        excess = (self._animals**2).sum() / max(
            replicated.sum() - len(set(self._time_of[replicated])), 1
        )
        return doubt * np.where(replicated, resampled, chance * math.sqrt(max(excess, 1.0)))

    def trial(self, inherited: Noise | None = None) -> tuple[Floats, Replicate] | None:
        """None if the parameters leave nothing to test. `inherited` is a reference's error."""
        slopes = self._jacobian[:, self._inner]
        if len(self._starts) - len(self._clones.times) <= slopes.shape[1]:
            return None
        inverse = _inverse(slopes)

        def misfit(residuals: Floats) -> Floats:
            return ((residuals - slopes @ (inverse @ residuals)) ** 2).sum(keepdims=True)

        def replicate(rng: np.random.Generator) -> Floats:
            return misfit(self._noise(rng) + (inherited(rng) if inherited else 0.0))

        return misfit(self._binned(self._clones.table - self._expected)), replicate


def _inverse(slopes: Floats) -> Floats:
    """From residuals to the least-squares change of each parameter, whatever their units."""
    lengths = np.linalg.norm(slopes, axis=0)
    lengths[lengths < 1e-9] = np.inf
    return np.linalg.pinv(slopes / lengths, rcond=1e-6) / lengths[:, None]


def _bins(expected: Floats) -> Ints:
    """Where each bin starts in the flattened table."""
    starts = []
    for time, row in enumerate(expected):
        least = max(_LEAST_EXPECTED, row.sum() / _MOST_BINS * (len(row) > _MOST_BINS))
        starts.append(time * len(row))
        filled, left = 0.0, row.sum()
        for column, count in enumerate(row[:-1].tolist(), 1):
            filled, left = filled + count, left - count
            if filled >= least and left >= least:
                starts.append(time * len(row) + column)
                filled = 0.0
    return np.array(starts)
