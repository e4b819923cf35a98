"""What a fitted model expects, with the uncertainty of its parameters carried through."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np

from vbd.fitting.chains import has_feedback
from vbd.fitting.optimizer import pinned
from vbd.fitting.parameters import Estimate, Values
from vbd.fitting.sampling import Cloud, Walk, distinct
from vbd.fitting.series.problem import BAND, Law, OverTime
from vbd.fitting.series.verdict import CROWDING_GAIN
from vbd.support.arrays import Columns, Floats
from vbd.support.axes import spread
from vbd.support.errors import InputError
from vbd.support.limits import DROP

QUANTILES = BAND | {"quartile_low": 0.25, "quartile_high": 0.75}
WHOLE = 30_000  # a forecast gives the probability of every count below this
# In the search for a limit of a risk: the known points that are tried as starts, and its turns,
# at the last horizon and at an earlier one.
_SCORED, _TURNS, _FEW_TURNS = 20, 15, 3
_LEAST_FOLLOWED = 0.9  # of the draws


class Future(ABC):
    """A model's course from the last visit or from a given count, at rising `horizons`."""

    @abstractmethod
    def counts(self, values: Values, horizons: Floats) -> Law | None:
        """A row of probabilities for each horizon, or None. What a row lacks of 1 is vast."""

    @abstractmethod
    def risk(self, values: Values, horizons: Floats, level: int, final: bool) -> Floats:
        """The chance of having been at `level` or below; roughly, unless it is `final`."""


class Forecaster:
    def __init__(
        self, problem: OverTime, best: Values, visited: Sequence[Estimate], seed: int
    ) -> None:
        self._problem, self._best, self._seed = problem, best, seed
        # A short series seems more tightly regulated than it is, and so safer. With feedback, the
        # upper limit of a risk takes in all values that the verdict's bar would not rule out.
        self._upper_drop = CROWDING_GAIN if has_feedback(problem.candidate) else DROP
        self._visited = [Estimate(0.0, best), *visited]

    def _walk(self) -> Walk:
        problem, rng = self._problem, np.random.default_rng([self._seed, 1])
        usual = pinned(problem, self._best, problem.tolerance)

        def likelihood(values: Values) -> float:
            """Other values may be affordable only on states that suit them."""
            return height if (height := usual(values)) > -np.inf else problem(values)

        return Walk(likelihood, problem.candidate.free, self._best, rng)

    @cached_property
    def cloud(self) -> Cloud:
        if not self._problem.candidate.free:
            return Cloud([self._best], [])
        likely = [each for each in self._visited if each.log_likelihood >= -DROP - 0.1]
        return self._walk().sample(self._problem.log_prior, likely, self._problem.turns)

    def counts(self, future: Future, horizons: Floats) -> tuple[Columns, Floats]:
        """The quantiles of the count, and its probabilities below WHOLE, over all the draws."""
        sums: dict[tuple[int, float], Law] = {}
        followed = 0
        for values, repeats in distinct(self.cloud.draws):
            if found := future.counts(values, horizons):
                states, rows = found
                key, followed = (len(states), states[-1]), followed + repeats
                sums[key] = states, repeats * rows + (sums[key][1] if key in sums else 0.0)
        if followed < _LEAST_FOLLOWED * len(self.cloud.draws):
            raise InputError(
                f"horizon: {self._problem.candidate.label} cannot be followed to {horizons[-1]:g}, "
                "since its rates are too fast or not valid at larger counts; give a nearer horizon."
            )
        top = max(states[-1] for states, _ in sums.values())
        counts = np.arange(min(np.ceil(top) + 1, WHOLE))
        if top >= WHOLE:
            counts = np.append(counts, np.geomspace(WHOLE, top + 1, 20_000).round())
        below = sum(_cumulative(*law, counts) for law in _merged(sums.values())) / followed
        assert isinstance(below, np.ndarray)
        counts = np.append(counts, np.inf)
        quantiles = {name: counts[(below < q).sum(axis=1)] for name, q in QUANTILES.items()}
        return quantiles, np.diff(below[:, :WHOLE], prepend=0).clip(0)

    def risk(self, future: Future, horizons: Floats, level: int) -> tuple[Floats, Floats, Floats]:
        """At the estimates, and its least and its greatest over the values that the data allow."""
        best, chosen = future.risk(self._best, horizons, level, True), []
        if self._problem.candidate.free and horizons[-1] > 0:
            # What makes for a risk soon may not be what makes for one later.
            scored = horizons[-1] * np.array([0.2, 1.0] if len(horizons) > 1 else [1.0])
            chosen = self._extremes(future, scored, level)
        others = [future.risk(values, horizons, level, True) for values in chosen]
        return best, np.fmin.reduce([best, *others]), np.fmax.reduce([best, *others])

    def _extremes(self, future: Future, horizons: Floats, level: int) -> list[Values]:
        effort = self._problem.turns / OverTime.turns
        inside = [each for each in self.cloud.seen if each.log_likelihood >= -self._upper_drop]
        inside.sort(key=lambda each: each.log_likelihood)
        points = [each for each in self._visited if -DROP - 0.1 < each.log_likelihood < -DROP + 0.1]
        points += [inside[i] for i in spread(np.arange(len(inside)), int(effort * _SCORED))]
        points += self._visited[:1]
        risks = _evened(np.array([future.risk(e.values, horizons, level, False) for e in points]))
        found, walk = [], self._walk()
        for index, horizon in enumerate(horizons):
            for side, drop in ((-1, DROP), (1, self._upper_drop)):

                def score(values: Values, side: int = side, time: float = horizon) -> float:
                    risk = future.risk(values, np.array([time]), level, False)
                    return side * _evened(risk).item()

                known = list(zip((side * risks[:, index]).tolist(), points, strict=True))
                turns = _TURNS if horizon == horizons[-1] else _FEW_TURNS
                found.append(walk.furthest(score, known, drop, turns))
        return found


def _evened(risks: Floats) -> Floats:
    """The logarithm of a small risk is about a product of parameters, so take that of that."""
    return -np.log1p(-np.log(np.maximum(risks, 1e-300)))


def _merged(laws: Iterable[Law]) -> list[Law]:
    """With those added up whose states begin alike."""
    merged: list[Law] = []
    for states, rows in sorted(laws, key=lambda law: -len(law[0])):
        for longer, total in merged:
            if longer[len(states) - 1] == states[-1]:
                total[:, : len(states)] += rows
                break
        else:
            merged.append((states, rows))
    return merged


def _cumulative(states: Floats, rows: Floats, counts: Floats) -> Floats:
    """The chance of each count or less. A state stands for the counts halfway to its neighbours."""
    edges = np.append((states[:-1] + states[1:]) / 2, states[-1] + 0.5)
    return np.array([np.interp(counts + 0.5, edges, row) for row in np.cumsum(rows, axis=1)])
