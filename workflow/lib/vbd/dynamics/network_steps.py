"""Steps of the master equation of any chain, with positive terms only.

Uniformization comes first. Where rates lie far apart it needs too many jumps, and a chain of up to
some thousands of states goes on by the squares of a dense matrix.
"""

import math

import numpy as np

from vbd.dynamics.evolve import TOO_SLOW, Evolution, Moment, State, after_step, starting_state
from vbd.exact import squaring
from vbd.exact.network.slowest import Slowest, slowest
from vbd.exact.uniformization import Sparse
from vbd.models.space import Space
from vbd.support.arrays import Floats

_JUMPS = 4000.0  # in one step, at most
_LEAST = 1e-60
_SHOWN = 1e-40  # smaller shares of the survivors are given as 0
_MOST_WORK = 6e10  # about a minute, for chains that are too large to square
# Beyond this, the rounding of the rates would decide between equally slow groups of states.
_LEAST_LOG_SURVIVAL = -1e9


class NetworkEvolution(Evolution):
    """From a state, or from probabilities of the states. What they lack of 1 is extinct."""

    def __init__(self, space: Space, start: int | Floats, limit: Slowest) -> None:
        network, self._count, self._top = space.network, space.counts, int(space.counts.max())
        p = start if isinstance(start, np.ndarray) else np.eye(1, len(network), start)[0]
        reached = p > 0
        links = network.sources, network.rates.indices
        while len(edge := links[0][reached[links[0]] & ~reached[links[1]]]):
            reached[network.reached_from(edge[0])] = True
        if reached.any() and not reached.all():  # then the slowest states may be out of reach
            states = np.flatnonzero(reached)
            network, self._count = network.among(states, network.exits), space.counts[states]
            limit, p = slowest(network), p[states]
        self.log_lambda1 = limit.log_rate
        self._qsd = np.full(len(p), np.nan) if limit.qsd is None else limit.qsd.narrow()
        self._chain = Sparse.of(network.rates, network.exits)
        self._ladder = squaring.Ladder(self._chain) if len(p) <= squaring.MOST_STATES else None
        # Survival falls by exp(-20) at most, so what is dropped stays small beside the survivors.
        self._most_jumps = 20 / max(float(self._chain.exits.max()), 20 / _JUMPS)
        lacking = 1 - math.fsum(p)
        self.start = starting_state(lacking if lacking > 1e-12 else 0.0, p)

    def moment(self, state: State) -> Moment:
        survivors = np.bincount(self._count, state.survivors, self._top + 1)[1:].astype(float)
        if not state.settled:
            survivors[survivors < _SHOWN] = 0.0
        if state.reason:
            survivors[:] = np.nan
        return Moment(survivors, state.log_survival, state.reason)

    def step(self, state: State, until: float) -> State:
        if ladder := self._ladder:
            # Leaps stay short beside the time so far, as to repeat one is cheaper than to square.
            top = ladder.rung_within(state.time / squaring.RATIO)
            rung = max(min(top, ladder.rung_within(until - state.time)), top + 1 - squaring.KEPT)
            # The survivors may yet settle, so jumps are given part of what the ladder would cost.
            if rung >= 0 and state.work > ladder.work(top) / 4:
                leap, duration = ladder[rung], ladder.duration(rung)
                return self._settle(_after_leap(state, leap, duration, until))
        # Short at first, so that a search for an early time need not repeat a long step.
        jumps = min(self._most_jumps, 200 + state.time * self._chain.rate)
        duration = min(until - state.time, jumps / self._chain.rate)
        result, absorbed = self._chain.advance(state.survivors, duration, _LEAST)
        state = state._replace(work=state.work + (1.2 * jumps + 100) * self._chain.work)
        return self._settle(after_step(state, result, absorbed, duration, until))

    def _settle(self, state: State) -> State:
        difference = abs(state.survivors - self._qsd)
        distance = float(difference.sum())
        if distance < state.closest[0] / 2:
            state = state._replace(closest=(distance, state.time))
        # A small distance that no longer halves is rounding.
        stalled = distance < 1e-8 and state.time > 1.3 * state.closest[1]
        if (distance < 1e-12 or stalled) and (difference <= 1e-7 * self._qsd + _SHOWN).all():
            return state._replace(survivors=self._qsd, settled=True)
        if state.log_survival < _LEAST_LOG_SURVIVAL or (
            state.work > _MOST_WORK and not self._ladder
        ):
            return state.lost(TOO_SLOW, -math.inf if state.log_survival < -700 else math.nan)
        return state


def _after_leap(state: State, leap: squaring.Leap, duration: float, until: float) -> State:
    """If `until` comes first, the leap is under a millionth of the time, and a line will do."""
    share = min((until - state.time) / duration, 1.0)
    (survivors,), (log_survival,) = leap.of(state.survivors[None])
    return state._replace(
        time=until if share < 1 else min(state.time + duration, until),
        survivors=share * survivors + (1 - share) * state.survivors,
        log_survival=state.log_survival + share * float(log_survival),
        work=math.inf,  # there is no way back to jumps
    )
