"""Steps of a one-step chain's master equation that keep rare survivors right.

Short steps are uniformized, which has only positive terms. Long ones go by a rational function,
and are kept only if every state is right relatively, or is so far below a floor that it can never
matter, even if all later survivors descend from it.
"""

import math

import numpy as np

from vbd.dynamics.contour import rational_step
from vbd.dynamics.evolve import (
    TOO_SLOW,
    Evolution,
    Moment,
    State,
    after_step,
    decay,
    starting_state,
)
from vbd.dynamics.limit import absorbed_limit, stationary_limit
from vbd.exact.uniformization import NEGLIGIBLE, advance_line
from vbd.support.arrays import Floats

# Following the far tails takes steps in proportion to their depth. They are followed to the fine
# floor for about a second, and from then on to the coarse one.
_FINE, _COARSE, _FINE_WORK = 1e-280, 1e-40, 2e9
_RATIONAL_WORK = 1500  # of one state in one step, against a uniformized jump
_KEPT = 1e-3  # times the slack: a cut at the slack itself would upset the next step
_SHOWN = 1e8  # times the floor: smaller probabilities are given as 0
_LEAST_LOG_SHARE = math.log(NEGLIGIBLE) + 60
_MOST_WORK = 3e12
_MOST_JUMPS = 12_000.0  # expected in one step
_MARGIN = int(1.45 * _MOST_JUMPS)  # the chance of more is negligible
_TOO_RARE = "the survivors may descend from states rarer than 1e-295, and survival is below 1e-269"


class ChainEvolution(Evolution):
    """One chain on 1..N, started from `initial` over n = 0..N.

    With no deaths in its first state, the chain loses nothing. A `floor` makes it faster where
    smaller probabilities are of no interest.
    """

    def __init__(
        self, birth: Floats, death: Floats, initial: Floats, floor: float | None = None
    ) -> None:
        self._size, self._given_floor = len(birth), floor
        occupied = np.flatnonzero(initial[1:])
        highest = occupied[-1] if len(occupied) else 0
        # States beyond a stop in births are never visited, and may have a slower rate.
        top = highest + int(np.argmax(birth[highest:] == 0)) + 1
        self._birth, self._death = birth[:top], death[:top]
        self._limit = (absorbed_limit if death[0] else stationary_limit)(birth[:top], death[:top])
        self.log_lambda1 = self._limit.log_lambda1
        self.start = starting_state(initial[0], initial[1 : top + 1])
        self._arrival = math.inf
        if not self.start.settled:
            rate = _reach(self._birth, self._death, self.start.survivors)[2]
            self.start = self.start._replace(step=200 / rate)
            self._arrival = self._limit.time_to_arrive(self.start.survivors)

    def moment(self, state: State) -> Moment:
        survivors = np.full(self._size, np.nan if state.reason else 0.0)
        least = 0.0 if state.settled or self._given_floor else _SHOWN * self._floor(state)
        survivors[: len(self._birth)] = np.where(state.survivors < least, 0.0, state.survivors)
        return Moment(survivors, state.log_survival, state.reason)

    def advance(self, state: State, until: float) -> State:
        state = super().advance(state, until)
        if state.reason and until >= self._arrival:
            # Too rare to follow on the way, and still known at the end.
            log_survival = self.start.log_survival + self._limit.log_share(self.start.survivors)
            log_survival -= decay(self.log_lambda1, until)
            return State(until, self._limit.qsd, log_survival, 0.0, settled=True)
        return state

    def step(self, state: State, until: float) -> State:
        birth, death, p = self._birth, self._death, state.survivors
        # The contour fails on steps near the time to cross the chain, and works again far above.
        leap = state.time > 2 * state.leapt
        duration = min(max(state.step, 64 * state.time * leap), until - state.time)
        state = state._replace(leapt=state.time if leap else state.leapt)
        start, stop, rate = _reach(birth, death, p)
        cost = duration * max(rate * (stop - start + 100), 2e4 * float(death[0]))
        top = len(p) if leap else min(stop + stop // 2 + 100, len(p))
        # Uniformization is the more accurate, so it is worth a few rational steps.
        affordable = 2e6 + 2 * _RATIONAL_WORK * top
        if cost > affordable:
            return self._long_step(state, duration, until, top, leap)
        # Twice this step is likely to have just been refused, so go well on before the next try.
        taken = min(duration * (4 if cost > affordable / 2 else 1), until - state.time)
        # Survival falls by exp(-20) at most, so what is dropped stays small beside the survivors.
        taken = min(taken, _MOST_JUMPS / rate, 20.0 / death[0] if death[0] else math.inf)
        result, near = p.copy(), slice(max(start - _MARGIN, 0), stop + _MARGIN)
        absorbed = advance_line(birth[near], death[near], p[:0], result[near], taken, NEGLIGIBLE)
        work = state.work + cost * taken / duration
        state = state._replace(step=state.step + min(taken, duration), work=work)
        return self._settle(after_step(state, result, absorbed, taken, until))

    def _long_step(
        self, state: State, duration: float, until: float, top: int, leap: bool
    ) -> State:
        """On the states below `top` if no mass gets that far, and else on all."""
        shift = math.exp(self.log_lambda1) if decay(self.log_lambda1, duration) > 0.5 else 0.0
        p, slack = state.survivors[:top], self._slack(state)[:top]
        rates = self._birth[:top], self._death[:top]
        outcome = rational_step(*rates, p, duration, shift, slack, leap)
        state = state._replace(work=state.work + _RATIONAL_WORK * (top + 300))
        if outcome is None:
            return state._replace(step=min(state.step, duration / 2))
        result, absorbed = outcome
        slack = slack * result.sum()
        escape = self._birth[top - 1] * max(result[-1], NEGLIGIBLE / 1e8)
        if escape > slack[-1] / duration:
            return self._long_step(state, duration, until, len(self._birth), leap)
        result = np.pad(np.where(result < _KEPT * slack, 0.0, result), (0, len(self._birth) - top))
        state = state._replace(step=max(state.step, 1.2 * duration))
        return self._settle(after_step(state, result, absorbed, duration, until, shift))

    def _floor(self, state: State) -> float:
        return self._given_floor or (_FINE if state.work < _FINE_WORK else _COARSE)

    def _slack(self, state: State) -> Floats:
        """The error in each state that can never amount to more than the floor."""
        if self._given_floor:
            return np.full(len(state.survivors), self._given_floor)
        log_slack = math.log(self._floor(state)) - self._limit.log_leverage(state.survivors)
        return np.exp(np.maximum(log_slack, math.log(NEGLIGIBLE)))

    def _settle(self, state: State) -> State:
        limit = self._limit
        # What was dropped could by now have outgrown what was kept.
        log_share = max(state.log_survival - self.start.log_survival, -limit.log_worth[-1])
        if log_share < _LEAST_LOG_SHARE or (self._given_floor and state.log_survival < -30):
            return state.lost(_TOO_RARE)
        difference = abs(state.survivors - limit.qsd)
        distance = float(difference.sum())
        if distance < state.closest[0] / 2:
            state = state._replace(closest=(distance, state.time))
        # After three relaxation times, a small distance that has not halved is rounding.
        stalled = distance < 1e-8 and limit.gap * (state.time - state.closest[1]) > 3
        if distance < 1e-13 or stalled:
            allowed = 1e-7 * limit.qsd + _SHOWN * self._slack(state)
            if (difference <= allowed).all():
                return state._replace(survivors=limit.qsd, settled=True)
        if state.work > _MOST_WORK:
            return state.lost(TOO_SLOW, -math.inf if state.log_survival < -700 else math.nan)
        return state


def _reach(birth: Floats, death: Floats, p: Floats) -> tuple[int, int, float]:
    """The states that hold mass, and the top rate among those that one step can get to."""
    occupied = np.flatnonzero(p > NEGLIGIBLE)
    start, stop = int(occupied[0]), int(occupied[-1]) + 1
    near = slice(max(start - _MARGIN, 0), stop + _MARGIN)
    return start, stop, float((birth[near] + death[near]).max())
