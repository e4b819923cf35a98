"""Steps of the master equation of any chain, by uniformization, which has only positive terms."""

import math

import numpy as np

from vbd.dynamics.evolve import Evolution, Moment, State, after_step, starting_state
from vbd.exact.network.slowest import Slowest, slowest
from vbd.exact.uniformization import Sparse
from vbd.models.space import Space

_JUMPS = 4000.0  # in one step, at most
_LEAST = 1e-60
_SHOWN = 1e-40  # smaller shares of the survivors are given as 0
_MOST_WORK = 6e10
_TOO_SLOW = "the survivors approach their limit too slowly to follow"


class NetworkEvolution(Evolution):
    def __init__(self, space: Space, start: int, limit: Slowest) -> None:
        network, self._count, self._top = space.network, space.counts, int(space.counts.max())
        states = network.reached_from(start)
        if len(states) < len(network):  # then the slowest states may be out of reach
            network, self._count = network.among(states, network.exits), space.counts[states]
            limit = slowest(network)
        self.log_lambda1 = limit.log_rate
        self._qsd = np.full(len(states), np.nan) if limit.qsd is None else limit.qsd.narrow()
        self._chain, self._exits = Sparse.of(network.rates, network.exits), network.exits
        self.start = starting_state(0.0, (states == start).astype(float))

    def moment(self, state: State) -> Moment:
        survivors = np.bincount(self._count, state.survivors, self._top + 1)[1:].astype(float)
        if not state.settled:
            survivors[survivors < _SHOWN] = 0.0
        if state.reason:
            survivors[:] = np.nan
        return Moment(survivors, state.log_survival, state.reason)

    def step(self, state: State, until: float) -> State:
        # Short at first, so that a search for an early time need not repeat a long step.
        jumps = min(_JUMPS, 200 + state.time * self._chain.rate)
        # Survival falls by exp(-20) at most, so what is dropped stays small beside the survivors.
        duration = min(until - state.time, jumps / self._chain.rate, 20 / self._exits.max())
        result, absorbed = self._chain.advance(state.survivors, duration, _LEAST)
        work = state.work + (jumps + 1000) * (len(self._chain.sources) + 2 * len(result) + 2000)
        return self._settle(
            after_step(state._replace(work=work), result, absorbed, duration, until)
        )

    def _settle(self, state: State) -> State:
        difference = abs(state.survivors - self._qsd)
        distance = float(difference.sum())
        if distance < state.closest[0] / 2:
            state = state._replace(closest=(distance, state.time))
        # A small distance that no longer halves is rounding.
        stalled = distance < 1e-8 and state.time > 1.3 * state.closest[1]
        if (distance < 1e-12 or stalled) and (difference <= 1e-7 * self._qsd + _SHOWN).all():
            return state._replace(survivors=self._qsd, settled=True)
        if state.work > _MOST_WORK:
            return state.lost(_TOO_SLOW, -math.inf if state.log_survival < -700 else math.nan)
        return state
