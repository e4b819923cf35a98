"""The exact likelihood of the steps between visits."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vbd.exact.transitions import Steps, log_transitions, reach
from vbd.fitting.parameters import Values
from vbd.fitting.series.candidate import Candidate
from vbd.inputs.series import Series
from vbd.models.expression import evaluate
from vbd.models.one_step import immigration
from vbd.support import limits
from vbd.support.arrays import Floats, Ints

SEARCH_WORK = 3e8  # for one step, while searching; what needs more is far from any maximum

_HOPELESS = 100.0  # below the best log-likelihood


class Changes(NamedTuple):
    """From each visit to the next, in the order of the series."""

    starts: Ints
    ends: Ints
    gaps: Floats
    series: Ints

    @classmethod
    def of(cls, series: Series) -> "Changes":
        after = series.follows
        gaps = series.times[after] - series.times[after - 1]
        return cls(series.counts[after - 1], series.counts[after], gaps, series.index[after])


def window_rates(
    candidate: Candidate, values: Values, low: int, high: int
) -> tuple[Floats, Floats] | None:
    """Births and deaths on low..high, or up to N; None if these values make no model.

    Births that an expression would make negative have stopped, as above a carrying capacity.
    """
    return rates_at(candidate, values, np.arange(float(low), min(high, candidate.top(values)) + 1))


def rates_at(candidate: Candidate, values: Values, states: Floats) -> tuple[Floats, Floats] | None:
    if not len(states):
        return None
    from_zero = bool(states[0] == 0)
    birth, death = (
        evaluate(tree, values | {"n": states}) + 0 * states for tree in candidate.model.trees
    )
    if from_zero:
        death[0] = 0.0
        if math.isnan(birth[0]):
            birth[0] = immigration(candidate.model, values).item()
    birth = np.fmax(birth, 0.0)
    if states[-1] >= candidate.top(values):
        birth[-1] = 0.0
    largest = max(birth.max(), death.max())
    valid = (
        death[from_zero:].min(initial=1) >= limits.SMALLEST_DEATH and largest <= limits.LARGEST_RATE
    )
    return (birth, death) if valid else None


class Likelihood:
    """Paths that stray more than `margin` from the counts are left out; `settled` checks that."""

    def __init__(self, candidate: Candidate, changes: Changes, margin: int | None = None) -> None:
        self.candidate, self.changes, self._highest = candidate, changes, -math.inf
        starts, ends, gaps, _ = changes
        counts = np.append(starts, ends)
        self.margin = margin or int(25 + 4 * math.sqrt(counts.max()) + 2 * abs(ends - starts).max())
        self._low, self._high = (
            max(int(counts.min()) - self.margin, 0),
            int(counts.max()) + self.margin,
        )
        # Equal steps are computed once.
        distinct_gaps, gap_index = np.unique(gaps, return_inverse=True)
        shape = (len(distinct_gaps), self._high, self._high)
        codes = np.ravel_multi_index((gap_index, starts, ends), shape)
        distinct, self._places, self._weights = np.unique(
            codes, return_inverse=True, return_counts=True
        )
        gap_index, starts, ends = np.unravel_index(distinct, shape)
        self._steps = Steps.of(starts - self._low, ends - self._low, distinct_gaps[gap_index])

    def __call__(self, values: Values, most_work: float = SEARCH_WORK) -> float:
        """Far below the best so far, this may be only an upper bound."""

        def hopeless(logs: Floats) -> bool:
            return not logs @ self._weights > self._highest - _HOPELESS

        total = float(self._distinct(values, most_work, hopeless) @ self._weights)
        self._highest = total if total > self._highest else self._highest
        return -math.inf if math.isnan(total) else total

    def each(self, values: Values) -> Floats:
        """The log-probability of every change."""
        return self._distinct(values, math.inf, lambda _: False)[self._places]

    def _distinct(
        self, values: Values, most_work: float, hopeless: Callable[[Floats], bool]
    ) -> Floats:
        rates = window_rates(self.candidate, values, self._low, self._high)
        if rates is None or len(rates[0]) <= self._steps.marks[-1]:
            return np.full(len(self._weights), -math.inf)
        return log_transitions(*rates, self._steps, most_work, hopeless)

    def settled(
        self, values: Values, most_work: float = SEARCH_WORK, tolerance: float = 1e-10
    ) -> "Likelihood":
        """Itself if its margin makes no difference at `values`, or else a wide enough one."""
        height = self._with_margin(self._reach(values))(values, most_work)
        here = self
        while here(values, most_work) < height - tolerance - 1e-13 * abs(height):
            here = self._with_margin(2 * here.margin)
        return here

    def _with_margin(self, margin: int) -> "Likelihood":
        return self if margin == self.margin else Likelihood(self.candidate, self.changes, margin)

    def _reach(self, values: Values) -> int:
        """A margin that no path passes and comes back from in time."""
        margin, first, last = self.margin, *(self._steps.marks[[0, -1]] + self._low)
        while margin < limits.TRANSIENT_N:
            rates = window_rates(self.candidate, values, 0, last + 2 * margin)
            if rates is None:
                break
            low, high = reach(*rates, first, last + 1, self._steps.gaps[-1])
            if max(first - low, high - last) <= margin:
                break
            margin *= 2
        return margin
