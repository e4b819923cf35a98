"""Values that the data allow, for carrying their uncertainty into a forecast.

Both walks propose the difference of two known points, which follows any ridge.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from vbd.fitting.optimizer import in_coordinates
from vbd.fitting.parameters import Estimate, LogLikelihood, Parameter, Values
from vbd.support.arrays import Floats

_WALKERS = 20
_BURN_IN, _APART = 0.3, 5  # the share of the turns that is dropped, and turns between kept ones
_LEADERS = 6  # points from which the search for an extreme goes on


class Cloud(NamedTuple):
    draws: list[Values]  # in proportion to their likelihood times the prior
    seen: list[Estimate]  # all that were tried, with their log-likelihoods less the best's


class Walk:
    def __init__(
        self,
        likelihood: LogLikelihood,
        free: Sequence[Parameter],
        best: Values,
        rng: np.random.Generator,
    ) -> None:
        self._free, self._rng, self._peak = free, rng, likelihood(best)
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
        """By Metropolis's method, from some points that are `likely`. The prior takes many rows."""
        known, rng, draws, seen = self._rows(likely), self._rng, list[Values](), list[Estimate]()
        walkers = known[rng.integers(len(known), size=_WALKERS)]
        weights = np.array([self._height(walker) for walker in walkers]) + log_prior(walkers)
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
        trials: int,
    ) -> Values:
        """The values of the highest score within `drop` of the best, from some `known` ones."""
        inside = [pair for pair in known if pair[1].log_likelihood >= -drop and pair[0] == pair[0]]
        if not inside:
            return known[0][1].values
        inside.sort(key=lambda pair: -pair[0])
        scores, rows = [pair[0] for pair in inside], self._rows([pair[1] for pair in inside])
        leaders, among = list(zip(scores, rows, strict=True))[:_LEADERS], rows
        for _ in range(trials):
            best, other = leaders[0][1], leaders[self._rng.integers(len(leaders))][1]
            # On from the other leaders and past the best, and a little to one side.
            aside = self._strides(among, 1)[0] * self._rng.choice([0.03, 0.1, 0.3])
            trial = np.clip(
                best + self._rng.uniform(0, 1) * (best - other) + aside, self._low, self._high
            )
            if (
                self._height(trial) >= -drop
                and (found := score(self._values_at(trial))) > leaders[-1][0]
            ):
                leaders = sorted([*leaders, (found, trial)], key=lambda pair: -pair[0])[:_LEADERS]
        return self._values_at(leaders[0][1])
