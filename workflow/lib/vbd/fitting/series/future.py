"""The course of a one-step model after the last visit."""

import math
from functools import cached_property

import numpy as np

from vbd.dynamics.thinned import Thinned, follow
from vbd.exact.transitions import Steps, log_transitions
from vbd.fitting import chains
from vbd.fitting.parameters import Values
from vbd.fitting.series.exact import ExactSeries, window_rates
from vbd.fitting.series.forecast import Future
from vbd.fitting.series.problem import COARSEST, FINEST, Law, OneStepOverTime, relaxation
from vbd.support import limits
from vbd.support.arrays import Floats

_VAST = 1e12  # beyond this a population is only known to be vast
_LEAK = 1e-5  # the share that may pass the last state before there must be more
# Paths rarer than exp(-depth) are left out: of a count's law, and of a risk.
_DEPTH, _ROUGH_RISK_DEPTH, _RISK_DEPTH = 14.0, 120.0, 600.0
_EXACT_DEPTH = 32.0  # if the parameters are known, and so add no doubt of their own
# In jumps times states: what all draws may take together without need, and with it. That is
# also the most for any one of them.
_FREE_WORK, _MOST_WORK = 4e7, 3e8
# In jumps: from which it pays to cut up the first stretch, and to ask whether it ever settles.
_LONG, _SETTLING = 3000, 20_000
_SMALL = 200  # a count from which even a search can afford exact risks
_WIDTH = 8  # states that must hold the middle two thirds of a law


class OneStepFuture(Future):
    def __init__(
        self,
        problem: OneStepOverTime,
        best: Values,
        start: int | None,
        horizons: Floats,
        draws: int,
    ) -> None:
        self._problem, self._best, self._start = problem, best, start
        self._horizons, self._draws = horizons, draws

    def _initial(self, values: Values) -> Law | None:
        if self._start is None:
            return self._problem.last_state(values)
        return np.array([float(self._start)]), np.ones(1)

    @cached_property
    def _spacing(self) -> float:
        """As fine as is cheap at the estimates, and as their laws need if that can be afforded."""
        spacing, initial = COARSEST, self._initial(self._best)
        while initial and spacing > FINEST:
            found = self._followed(self._best, initial, self._horizons, spacing, _DEPTH)
            if found is None:
                break
            states, rows, work = found
            below = np.cumsum(rows[self._horizons > 0], axis=1)
            low, high = (
                (below < share).sum(axis=1).clip(0, len(states) - 1) for share in (0.17, 0.83)
            )
            narrow = (
                (high - low < _WIDTH) & (states[high] * spacing > 1) & (below[:, -1] > 0.9)
            ).any()
            # Half the spacing takes up to eight times the work.
            if 8 * work > (_MOST_WORK if narrow else _FREE_WORK) / self._draws:
                break
            spacing /= 2
        return spacing

    def counts(self, values: Values, horizons: Floats) -> Law | None:
        depth = _DEPTH if self._draws > 1 else _EXACT_DEPTH
        return self._law(values, horizons, self._spacing, depth)

    def risk(self, values: Values, horizons: Floats, level: int, final: bool) -> Floats:
        if isinstance(self._problem, ExactSeries) and (initial := self._initial(values)):
            start = int(initial[0][0])
            if final or start <= _SMALL:
                return _exact_risk(self._problem, values, start, horizons, level)
        spacing = self._spacing if final else min(4 * self._spacing, COARSEST)
        depth = _RISK_DEPTH if final else _ROUGH_RISK_DEPTH
        found = self._law(values, horizons, spacing, depth, level)
        return found[1][:, found[0] <= level].sum(axis=1).clip(0, 1) if found else np.nan * horizons

    def _law(
        self,
        values: Values,
        horizons: Floats,
        spacing: float,
        depth: float,
        level: int | None = None,
    ) -> Law | None:
        initial = self._initial(values)
        if initial is None or initial[0][0] > chains.top(self._problem.candidate, values):
            return None
        while (found := self._followed(values, initial, horizons, spacing, depth, level)) is None:
            if spacing >= COARSEST:
                return None
            spacing *= 2
        return found[:2]

    def _begun(
        self, values: Values, initial: Law, top: float, spacing: float, level: int | None
    ) -> tuple[Thinned, Floats] | None:
        """The chain, stopped at `level` if there is one, and the start on its states."""
        if (chain := self._problem.chain(values, top, spacing, level)) is None:
            return None
        size = len(chain.states)
        places = np.interp(initial[0], chain.states, np.arange(size))
        if level is not None:
            last = int(chain.states.searchsorted(level, "right")) - 1
            # Who is above the level must not be rounded down to it.
            places = np.where(initial[0] > level, places.clip(min(last + 1, size - 1)), places)
            chain = chain.stopped(last)
        lower, share = places.astype(int), places % 1
        p = np.bincount(lower, initial[1] * (1 - share), size + 1)
        return chain, (p + np.bincount(lower + 1, initial[1] * share, size + 1))[:size] + 0.0

    def _followed(
        self,
        values: Values,
        initial: Law,
        horizons: Floats,
        spacing: float,
        depth: float,
        level: int | None = None,
    ) -> tuple[Floats, Floats, float] | None:
        """States, rows and work; None if it is too much."""
        top = 2.0 ** math.ceil(math.log2(100 * initial[0][-1] + 1000))
        while begun := self._begun(values, initial, top, spacing, level):
            chain, p = begun
            first = int(chain.states.searchsorted(level or 0, "right")) - 1
            rows, work = _course(chain, p, horizons, depth, first)
            if work > _MOST_WORK:
                return None
            # From so far above, next to nothing comes back down to a level.
            is_whole = level is not None or rows[-1].sum() > 1 - _LEAK
            if is_whole or top >= _VAST or chain.states[-1] < top:
                return chain.states, rows, work
            top = _VAST if spacing > COARSEST / 10 else min(100 * top, _VAST)
        return None


def _course(
    chain: Thinned, p: Floats, horizons: Floats, depth: float, first: int
) -> tuple[Floats, float]:
    """A row for each horizon, and the work. The states up to `first` are never left, if any is."""
    settled, loss = math.inf, 0.0
    if (chain.up + chain.down) @ p * horizons[-1] > _SETTLING:
        settled, loss = relaxation(*(rates[first:] for rates in chain.by_jumps()))
        settled *= max(depth / _EXACT_DEPTH, 1) ** 0.5  # rarer paths take longer to settle
    stops = np.minimum(horizons, settled)
    # In a long first stretch most of the mass may leave, which makes the rest cheap.
    early = stops[-1] / 4.0 ** np.arange(3, 9) if chain.up.max() * stops[-1] > _LONG else []
    times = np.union1d(early, stops)
    rows, work = follow(chain, p, np.diff(times, prepend=0), depth, _MOST_WORK)
    rows = rows[times.searchsorted(stops)]
    # From then on the survivors keep their shape, and only become fewer.
    lost = -np.expm1(-loss * (horizons - stops))
    rows[:, first] += lost * rows[:, first + 1 :].sum(axis=1)
    rows[:, first + 1 :] *= 1 - lost[:, None]
    return rows, work


def _exact_risk(
    problem: ExactSeries, values: Values, start: int, horizons: Floats, level: int
) -> Floats:
    """To relative accuracy, however small."""
    chances, later = np.full(len(horizons), float(start <= level)), horizons > 0
    count, top, before = int(later.sum()), 2 * start + 100, None
    steps = Steps.of(np.full(count, start - level), np.zeros(count, int), horizons[later])
    while start > level and count:
        rates = window_rates(problem.candidate, values, level, top)
        if rates is None or start - level >= len(rates[0]):
            return chances * np.nan
        birth, death = rates
        birth[0] = death[0] = 0.0
        chances[later] = np.exp(log_transitions(birth, death, steps))
        same = before is not None and np.allclose(chances, before, rtol=1e-9, atol=0)
        if same or birth[-1] == 0 or top > 10 * limits.TRANSIENT_N:
            break
        top, before = 2 * top, chances.copy()
    return chances
