"""The master equation from any start to any time.

The state is the survivors' distribution and the logarithm of their mass, so neither underflows.
Once the survivors have reached the quasi-stationary distribution, all that is left is the factor
exp(-lambda1 time). How to take a step is up to the kind of model.
"""

import math
import warnings
from abc import ABC, abstractmethod
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from vbd.exact.solver import LOG_10
from vbd.support.arrays import Floats

_END_OF_TIME = 1e305
TOO_SLOW = "the survivors approach their limit too slowly to follow"


class Moment(NamedTuple):
    """The survivors at one time. Where they cannot be given, they are NaN and `reason` says why."""

    survivors: Floats  # over the count, from 1
    log_survival: float  # -inf if it is 0 or too small to follow, NaN if it is unknown
    reason: str | None = None

    @property
    def with_extinct(self) -> Floats:
        """The distribution from n = 0."""
        alive = np.nan_to_num(self.survivors) * math.exp(self.log_survival)
        return np.concatenate([[0.0 - math.expm1(self.log_survival)], alive])


class State(NamedTuple):
    time: float
    survivors: Floats  # over the chain's own states
    log_survival: float
    step: float  # the next step to try
    work: float = 0.0  # arithmetic done so far, in updates of one state
    leapt: float = 0.0  # when a long leap was last tried
    closest: tuple[float, float] = (math.inf, 0.0)  # distance to the QSD, and when it last halved
    settled: bool = False
    reason: str | None = None  # why the survivors are NaN from here on

    def lost(self, reason: str, log_survival: float = -math.inf) -> "State":
        unknown = self.survivors * np.nan
        return self._replace(
            survivors=unknown, log_survival=log_survival, settled=True, reason=reason
        )


def decay(log_rate: float, time: float) -> float:
    """rate * time, for a rate that may underflow."""
    if time == 0 or log_rate > -700:
        return math.exp(log_rate) * float(time)
    return math.exp(log_rate + math.log(time))


def starting_state(extinct: float, alive: Floats) -> State:
    if not alive.any():
        return State(0.0, alive, 0.0, 0.0).lost("the population is empty from the start")
    log_survival = math.log1p(-extinct) if extinct < 0.5 else math.log(alive.sum())
    return State(0.0, alive / alive.sum(), log_survival, 0.0)


class Evolution(ABC):
    start: State
    log_lambda1: float

    @abstractmethod
    def step(self, state: State, until: float) -> State:
        """A later state, not beyond `until`; or the same with a shorter step to try."""

    @abstractmethod
    def moment(self, state: State) -> Moment: ...

    def along(self, times: Floats) -> Iterator[Moment]:
        """At rising times."""
        state = self.start
        for time in times:
            state = self.advance(state, float(time))
            yield self.moment(state)

    def at(self, times: Floats) -> list[Moment]:
        """At times in any order."""
        order = np.argsort(times)
        found = dict(zip(order, self.along(times[order]), strict=True))
        return [found[index] for index in range(len(times))]

    def advance(self, state: State, until: float) -> State:
        while state.time < until and not state.settled:
            state = self.step(state, until)
        if state.time >= until:
            return state
        lost = decay(self.log_lambda1, until - state.time)
        return state._replace(time=until, log_survival=state.log_survival - lost)

    def log10_quantiles(self, levels: Floats) -> Floats:
        """log10 of the times by which extinction has each probability.

        -inf if it has at the start, and inf if it never has. A NaN comes with a warning.
        """
        times, state = np.empty(len(levels)), self.start
        for index in np.argsort(levels):
            times[index], state = self._log10_time_of(math.log1p(-levels[index]), state)
        if np.isnan(times).any():
            warnings.warn(f"some quantiles are NaN: {state.reason or TOO_SLOW}", stacklevel=3)
        return times

    def _log10_time_of(self, target: float, before: State) -> tuple[float, State]:
        """When log survival falls to `target`, and the last state before that."""
        from scipy.optimize import brentq  # slow to import

        if before.log_survival <= target:
            return -math.inf, before
        while before.time < _END_OF_TIME and not before.settled:
            state = self.step(before, _END_OF_TIME)
            if state.log_survival <= target:

                def excess(time: float, start: State = before) -> float:
                    return self.advance(start, time).log_survival - target

                time = state.time
                if excess(time) < 0:
                    time = brentq(excess, before.time, time, xtol=1e-300, rtol=1e-13)
                return math.log10(time), before
            before = state
        if math.isnan(before.log_survival) or not before.settled:
            return math.nan, before
        log_rest = math.log(before.log_survival - target) - self.log_lambda1
        return float(np.logaddexp(math.log(before.time), log_rest)) / LOG_10, before


def after_step(
    state: State, result: Floats, absorbed: float, taken: float, until: float, shift: float = 0.0
) -> State:
    """The state after a step that gave `result`, times exp(shift * taken)."""
    alive = float(result.sum())
    if shift or absorbed > 0.5:
        change = math.log(alive) - shift * taken
    else:
        change = math.log1p(-absorbed / (absorbed + alive))
    return state._replace(
        time=until if taken == until - state.time else state.time + taken,
        survivors=result / alive,
        log_survival=state.log_survival + min(change, 0.0),
    )
