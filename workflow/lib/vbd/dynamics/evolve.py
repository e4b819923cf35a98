"""The master equation from any start to any time.

The state is the survivors' distribution and the logarithm of their mass, so neither underflows.
Short steps are uniformized and long ones go by a contour integral. Once the survivors have
reached the quasi-stationary distribution, all that is left is the factor exp(-lambda1 time).
"""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vbd.dynamics.contour import contour_step
from vbd.dynamics.uniformization import NEGLIGIBLE, reach, uniformized_step
from vbd.exact.solver import LOG_10, UNDERFLOW, solve_chains
from vbd.support.arrays import Floats

_MOST_LATE_STEPS = 2000


class State(NamedTuple):
    time: float
    survivors: Floats
    log_survival: float
    step: float  # the next step to try
    leapt: float = 0.0  # when a long leap was last tried
    closest: tuple[float, float] = (math.inf, 0.0)  # distance to the QSD, and when it last halved
    late_steps: int = 0  # taken since survival underflowed
    settled: bool = False


def decay(log_rate: float, time: float) -> float:
    """rate * time, for a rate that may underflow."""
    if time == 0 or log_rate > -700:
        return math.exp(log_rate) * float(time)
    return math.exp(log_rate + math.log(time))


def with_extinct(survivors: Floats, log_survival: float) -> Floats:
    """The distribution over n = 0..N."""
    alive = np.nan_to_num(survivors) * math.exp(log_survival)
    return np.concatenate([[0.0 - math.expm1(log_survival)], alive])


class Evolution:
    """One chain, started from `initial` over n = 0..N."""

    def __init__(self, birth: Floats, death: Floats, initial: Floats) -> None:
        self._size = len(birth)
        occupied = np.flatnonzero(initial[1:])
        highest = occupied[-1] if len(occupied) else 0
        # States beyond a stop in births are never visited, and may have a slower rate.
        top = highest + int(np.argmax(birth[highest:] == 0)) + 1
        self._birth, self._death = birth[:top], death[:top]
        exact = solve_chains(self._birth[None], self._death[None], 1)
        self._qsd, self._log_lambda1 = exact.qsd[0], float(exact.log_rates[0, 0])
        self._gap = float(np.ptp(np.exp(exact.log_rates[0])))
        self._span = float(exact.log_passage(-1)[0] - exact.log_passage(0)[0])
        alive = initial[1 : top + 1]
        if len(occupied):
            survivors = alive / alive.sum()
            log_survival = math.log1p(-initial[0]) if initial[0] < 0.5 else math.log(alive.sum())
            step = 200 / reach(self._birth, self._death, survivors)[2]
            self._start = State(0.0, survivors, log_survival, step)
        else:
            self._start = State(0.0, alive * np.nan, -math.inf, 0.0, settled=True)

    def along(self, times: Floats) -> Iterator[tuple[Floats, float]]:
        """The survivors' distribution (NaN if there are none) and log survival at rising times."""
        state = self._start
        for time in times:
            state = self._advance(state, float(time))
            yield np.pad(state.survivors, (0, self._size - len(self._qsd))), state.log_survival

    def at(self, times: Floats) -> tuple[Floats, Floats]:
        """The same as arrays, for times in any order."""
        survivors, log_survival = np.empty((len(times), self._size)), np.empty(len(times))
        order = np.argsort(times)
        for index, result in zip(order, self.along(times[order]), strict=True):
            survivors[index], log_survival[index] = result
        return survivors, log_survival

    def log10_quantile(self, probability: float) -> float:
        """log10 of the time by which extinction has `probability`; -inf if it has at the start."""
        from scipy.optimize import brentq  # slow to import

        target = math.log1p(-probability)
        before = self._start
        if before.log_survival <= target:
            return -math.inf
        while before.time < 1e305 and not before.settled:
            state = self._step(before, 1e305)
            if state.log_survival <= target:

                def excess(time: float, start: State = before) -> float:
                    return self._advance(start, time).log_survival - target

                if excess(state.time) >= 0:
                    return math.log10(state.time)
                return math.log10(brentq(excess, before.time, state.time, xtol=1e-300, rtol=1e-13))
            before = state
        log_rest = math.log(before.log_survival - target) - self._log_lambda1
        return float(np.logaddexp(math.log(before.time), log_rest)) / LOG_10

    def _advance(self, state: State, until: float) -> State:
        while state.time < until and not state.settled:
            state = self._step(state, until)
        if state.time >= until:
            return state
        lost = decay(self._log_lambda1, until - state.time)
        return state._replace(time=until, log_survival=state.log_survival - lost)

    def _step(self, state: State, until: float) -> State:
        birth, death, p = self._birth, self._death, state.survivors
        # The contour fails on steps near the time to cross the chain, and works again far above.
        leap = state.time > 2 * state.leapt
        duration = min(max(state.step, 64 * state.time * leap), until - state.time)
        state = state._replace(leapt=state.time if leap else state.leapt)
        start, stop, rate = reach(birth, death, p)
        shift = 0.0
        # Uniformization is the more accurate, so it is worth a few contour steps.
        cost = duration * max(rate * (stop - start + 100), 2e4 * float(death[0]))
        if cost < 2e7 + 3000 * len(p):
            result, absorbed, taken = uniformized_step(birth, death, p, duration)
            step = state.step + taken
        else:
            if decay(self._log_lambda1, duration) > 0.5:
                shift = math.exp(self._log_lambda1)
            outcome = contour_step(birth, death, p, duration, shift)
            if outcome is None:
                return state._replace(step=min(state.step, duration / 4))
            (result, absorbed), taken = outcome, duration
            step = max(state.step, 4 * duration)

        alive = float(result.sum())
        if shift or absorbed > 0.5:
            change = math.log(alive) - shift * taken
        else:
            change = math.log1p(-absorbed / (absorbed + alive))
        time = until if taken == until - state.time else state.time + taken
        log_survival = state.log_survival + min(change, 0.0)
        moved = state._replace(
            time=time, survivors=result / alive, log_survival=log_survival, step=step
        )
        return self._settle(moved, until)

    def _settle(self, state: State, until: float) -> State:
        distance = float(abs(state.survivors - self._qsd).sum())
        if distance < state.closest[0] / 2:
            state = state._replace(closest=(distance, state.time))
        # After three relaxation times, a small distance that has not halved is rounding.
        stalled = distance < 1e-8 and self._gap * (state.time - state.closest[1]) > 3
        gone = state.log_survival < -UNDERFLOW
        # Equal rates, as in a pure-death chain, converge only as 1 / time.
        if distance < 1e-13 or stalled or (gone and decay(self._log_lambda1, until) > 1e13):
            return state._replace(survivors=self._qsd, settled=True)
        state = state._replace(late_steps=state.late_steps + gone)
        # Survivors may descend from mass too small to keep, or take for ever to follow.
        lost = max(state.log_survival, -self._span) < math.log(NEGLIGIBLE) + 40
        if lost or state.late_steps > _MOST_LATE_STEPS:
            return state._replace(
                survivors=self._qsd * np.nan, log_survival=-math.inf, settled=True
            )
        return state
