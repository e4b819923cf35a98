"""Values that the data allow, for carrying their uncertainty into a forecast."""

import math
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np

from vbd.fitting.optimizer import in_coordinates
from vbd.fitting.parameters import Estimate, LogLikelihood, Parameter, Values
from vbd.support.arrays import Floats

_WALKERS = 20
_BURN_IN, _APART = 0.3, 5  # the share of the turns that is dropped, and turns between kept ones
_LOST = 10.0  # below the best log-likelihood
# Of the search for an extreme: the step of its slopes, in spreads of the known points; the gain in
# score at which it ends; and by how much in log-likelihood it may overstep its limit.
_PROBE, _ENOUGH, _SLACK = 1e-4, 3e-3, 0.02


class Cloud(NamedTuple):
    draws: list[Values]  # in proportion to their likelihood times the prior
    seen: list[Estimate]  # all that were tried, with their log-likelihoods less the best's


def distinct(draws: Sequence[Values]) -> list[tuple[Values, int]]:
    """Each with its repeats, since a walker often stays where it is."""
    counted = Counter(tuple(values.items()) for values in draws)
    return [(dict(pairs), repeats) for pairs, repeats in counted.items()]


class Walk:
    def __init__(
        self,
        likelihood: LogLikelihood,
        free: Sequence[Parameter],
        best: Values,
        rng: np.random.Generator,
    ) -> None:
        self._free, self._rng, self._peak = free, rng, likelihood(best)
        self._best = Estimate(0.0, best)
        self._function, self._values_at = in_coordinates(likelihood, free, best)
        self._low, self._high = np.transpose([parameter.span for parameter in free])

    def _rows(self, points: Sequence[Estimate]) -> Floats:
        return np.array(
            [[p.coordinate(each.values[p.name]) for p in self._free] for each in points]
        )

    def _height(self, x: Floats) -> float:
        inside = ((self._low <= x) & (x <= self._high)).all()
        return self._function(x) - self._peak if inside else -np.inf

    def _strides(self, among: Floats, count: int) -> Floats:
        a, b = among[self._rng.integers(len(among), size=(2, count))]
        return self._rng.uniform(0.2, 1.2, (count, 1)) * (a - b)

    def sample(
        self, log_prior: Callable[[Floats], Floats], likely: Sequence[Estimate], turns: int
    ) -> Cloud:
        """By Metropolis's method, from some points that are `likely`. The prior takes many rows.

        A step is the difference of two known points, which follows any ridge.
        """
        known, rng, draws, seen = self._rows(likely), self._rng, list[Values](), list[Estimate]()
        walkers = known[rng.integers(len(known), size=_WALKERS)]
        weights = np.array([self._height(walker) for walker in walkers])
        # One whose start cannot be computed would take any step, and may never find its way back.
        is_lost = weights < -_LOST
        walkers[is_lost], weights[is_lost] = self._rows([self._best]), 0.0
        weights += log_prior(walkers)
        for turn in range(turns):
            # Each half moves by the differences of the other, which stands still meanwhile.
            for own in (slice(0, None, 2), slice(1, None, 2)):
                others = walkers[1 - own.start :: 2] if turn % 2 else known
                trials = walkers[own] + self._strides(others, _WALKERS // 2)
                heights = np.array([self._height(trial) for trial in trials])
                possible = np.isfinite(heights)
                seen += map(Estimate, heights[possible], map(self._values_at, trials[possible]))
                reached = heights + log_prior(np.clip(trials, self._low, self._high))
                taken = reached > weights[own] - rng.exponential(size=len(trials))
                walkers[own][taken], weights[own][taken] = trials[taken], reached[taken]
            if turn >= _BURN_IN * turns and not (turns - 1 - turn) % _APART:
                draws += map(self._values_at, walkers)
        return Cloud(draws, seen)

    def furthest(
        self,
        score: Callable[[Values], float],
        known: Sequence[tuple[float, Estimate]],
        drop: float,
        turns: int,
    ) -> Values:
        """The values of the highest score within `drop` of the best, from some `known` ones.

        The score should be smooth, and change by about 1 across those values.
        """
        from scipy.optimize import minimize  # slow to import

        inside = [
            (s, e) for s, e in known if e.log_likelihood >= -drop - _SLACK and not math.isnan(s)
        ]
        if not inside:
            return self._best.values
        inside.sort(key=lambda pair: -pair[0])
        rows = self._rows([each for _, each in inside])
        found = [(inside[0][0], inside[0][1].values)]
        unit = np.maximum(rows.std(axis=0), 1e-3)

        @cache
        def room_and_score(*place: float) -> tuple[float, float]:
            x = np.clip(unit * place, self._low, self._high)
            depth, values = -self._height(x), self._values_at(x)
            reached = score(values) if depth < 5 * _LOST else math.nan
            if math.isnan(reached):
                reached = inside[-1][0] - 1
            elif depth <= drop + _SLACK:
                found.append((reached, values))
            # The root of the depth is nearly a straight line.
            return math.sqrt(drop) - math.sqrt(min(max(depth, 0.0), 10 * _LOST)), reached

        minimize(
            lambda place: -room_and_score(*place)[1],
            rows[0] / unit,
            method="SLSQP",
            bounds=np.transpose([self._low / unit, self._high / unit]),
            constraints={"type": "ineq", "fun": lambda place: room_and_score(*place)[0]},
            options={"maxiter": turns, "ftol": _ENOUGH, "eps": _PROBE},
        )
        return max(found, key=lambda pair: pair[0])[1]
