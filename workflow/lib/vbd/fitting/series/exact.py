"""Exact counts of a one-step model: the likelihood is the product of the steps between visits."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from vbd.dynamics import gillespie
from vbd.exact.transitions import Steps, log_transitions, reach
from vbd.fitting import chains
from vbd.fitting.candidate import Candidate
from vbd.fitting.optimizer import FAIR, REFIT, maximize
from vbd.fitting.parameters import LogLikelihood, Values
from vbd.fitting.problem import Replicate, for_replicates
from vbd.fitting.rates import one_step_rates
from vbd.fitting.series.gaussian import Changes, moments
from vbd.fitting.series.problem import OneStepOverTime, forgetting_time, symptoms_of
from vbd.models.model import Model
from vbd.support.arrays import Floats

SEARCH_WORK = 3e7  # for one step, while searching; what needs more is far from any maximum
_ALL_WORK = 2e10
_HOPELESS = 50.0  # below the best log-likelihood
_WIDEST = 10**5
_BARRIER = 50.0  # the logarithm of the odds against a climb that no path makes
_MANY_EVENTS = 5000  # in one step, from which it pays to ask whether the population has settled
_MOST_EVENTS = 2e10  # of a whole bootstrap


class ExactSeries(OneStepOverTime):
    has_blind_spots = False

    @cached_property
    def _window(self) -> "Window":
        return Window(self.candidate, self.changes)

    def __call__(self, values: Values) -> float:
        return self._window(values)

    def near(self, values: Values, tolerance: float) -> LogLikelihood:
        if self.candidate.free:
            return self._window.settled(values, SEARCH_WORK, 1e-10 if tolerance < FAIR else 1e-4)
        return partial(self._window.settled(values, _ALL_WORK, 1e-10), most_work=_ALL_WORK)

    def at_first(self, values: Values, tolerance: float) -> LogLikelihood:
        return self._window

    def trial(self, values: Values, replicates: int) -> tuple[Floats, Replicate] | None:
        """Every step is drawn anew from where it began. There is none if that takes too long."""
        chosen, window = self.candidate, self._window.settled(values, _ALL_WORK, 1e-10)
        starts, _, gaps, linked = self.changes
        rates = window_rates(chosen, values, 0, int(starts.max()) + 3 * window.margin)
        assert rates
        birth, death = rates
        durations = gaps
        if ((birth + death)[starts] * gaps).max() > _MANY_EVENTS:
            durations = np.minimum(gaps, forgetting_time(birth, death, gaps.max()))
        birth[-1] = 0.0
        if replicates * ((birth + death)[starts] @ durations) > _MOST_EVENTS:
            return None

        def replicate(rng: np.random.Generator) -> Floats:
            ends = gillespie.after(birth, death, starts, durations, rng)
            drawn = Window(chosen, Changes(starts, ends, gaps, linked), window.margin)
            least = max(int(ends.max()), int(starts.max()), 2)
            free = [replace(p, low=least) if p.whole else p for p in for_replicates(chosen.free)]
            return _symptoms(drawn, maximize(drawn, free, values, REFIT).values)

        return _symptoms(window, values), replicate


def _symptoms(window: "Window", values: Values) -> Floats:
    changes, chosen = window.changes, window.candidate
    found = moments(chosen, values, changes._replace(ends=changes.starts))
    mean, variance = found.mean[0], found.variance[0]
    alive = (changes.starts > 0) | chains.refills(chosen)
    # About half the squared residual, but with the exact tails.
    surprise = (-window.each(values) - np.log(2 * np.pi * variance) / 2)[alive]
    residuals = (changes.ends - mean) / np.sqrt(variance)
    # Given a count, the change that led to it should tell nothing more.
    before = np.diff(changes.starts, prepend=0) / np.sqrt(variance)
    return symptoms_of(surprise, residuals, before, changes.linked & alive)


def window_rates(
    chosen: Candidate[Model], values: Values, low: int, high: int
) -> tuple[Floats, Floats] | None:
    """Births and deaths on low..high, or up to N."""
    last = min(high, chains.top(chosen, values))
    return one_step_rates(chosen, values, np.arange(float(low), last + 1))


class Window:
    """The log-likelihood of some changes.

    Paths that stray more than `margin` from the counts are left out; `settled` checks that.
    """

    def __init__(
        self, candidate: Candidate[Model], changes: Changes, margin: int | None = None
    ) -> None:
        self.candidate, self.changes = candidate, changes
        self._highest = [-math.inf]  # the best log-likelihood so far, shared with wider windows
        starts, ends, gaps, _ = changes
        counts = np.append(starts, ends)
        self.margin = margin or int(20 + 2 * math.sqrt(counts.max()) + abs(ends - starts).max())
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
        """Far below the best so far, it is minus infinity if it would be slow to find."""

        def hopeless(logs: Floats) -> bool:
            if not logs @ self._weights > self._highest[0] - _HOPELESS:
                logs[:] = -math.inf
            return logs[0] == -math.inf

        total = float(self._distinct(values, most_work, hopeless) @ self._weights)
        self._highest[0] = total if total > self._highest[0] else self._highest[0]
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

    def settled(self, values: Values, most_work: float, tolerance: float) -> "Window":
        """Itself if its margin makes no difference at `values`, or else a wide enough one."""
        widest = here = self
        for _ in range(self._doublings(values)):
            widest = widest.wider
        if widest is self:
            return self
        height = widest(values, most_work)
        while here is not widest and here(values, most_work) < height - tolerance - 1e-13 * abs(
            height
        ):
            here = here.wider
        return here

    @cached_property
    def wider(self) -> "Window":
        wider = Window(self.candidate, self.changes, 2 * self.margin)
        wider._highest = self._highest
        return wider

    def _doublings(self, values: Values) -> int:
        """Of the margin, until no path passes it and comes back in time."""
        doublings, first, last = 0, *(self._steps.marks[[0, -1]] + self._low)
        while (margin := self.margin << doublings) < _WIDEST:
            rates = window_rates(self.candidate, values, 0, last + 2 * margin)
            if rates is None:
                break
            low, high = reach(*rates, first, last + 1, self._steps.gaps[-1])
            # Nor does any climb far against the drift.
            with np.errstate(divide="ignore", over="ignore"):
                odds = np.log(rates[1][last + 1 : high] / rates[0][last : high - 1])
            uphill = np.cumsum(odds.clip(max=2 * _BARRIER))
            is_barred = (uphill - np.minimum.accumulate(uphill))[:margin].max(initial=0) > _BARRIER
            if first - low <= margin and (high - last <= margin or is_barred):
                break
            doublings += 1
        return doublings
