"""Steps of the master equation of any chain, by uniformization, which has only positive terms."""

import math

import numpy as np

from vbd.dynamics.evolve import Evolution, Moment, State, after_step, starting_state
from vbd.dynamics.uniformization import NEGLIGIBLE, poisson_weights
from vbd.exact.network.slowest import Slowest, slowest
from vbd.models.space import Space
from vbd.support.arrays import Array, Floats
from vbd.support.jit import kernel

_JUMPS = 4000.0  # in one step, at most
_LEAST_WEIGHT = 1e-60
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
        self._rate, self._exits = float(network.outflow.max()), network.exits
        self._stay = 1 - network.outflow / self._rate
        self._arrivals = network.rates.T.tocsr() / self._rate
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
        jumps = min(_JUMPS, 200 + state.time * self._rate)
        # Survival falls by exp(-20) at most, so what is dropped stays small beside the survivors.
        duration = min(until - state.time, jumps / self._rate, 20 / self._exits.max())
        weights = poisson_weights(self._rate * duration, _LEAST_WEIGHT)
        matrix, exits = self._arrivals, self._exits / self._rate
        result, absorbed = _mix(
            matrix.indptr, matrix.indices, matrix.data, self._stay, exits, state.survivors, weights
        )
        work = state.work + len(weights) * (matrix.nnz + 2 * len(result) + 2000)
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


@kernel
def _mix(
    first: Array,
    sources: Array,
    chances: Floats,
    stay: Floats,
    exits: Floats,
    p: Floats,
    weights: Floats,
) -> tuple[Floats, float]:
    """The Poisson mixture of the distributions after each number of jumps, and the mass lost."""
    old, new, result = p.copy(), np.empty(len(p)), np.zeros(len(p))
    absorbed, mixed, least = 0.0, 0.0, NEGLIGIBLE / _LEAST_WEIGHT  # subnormal products are slow
    for weight in weights:
        mixed += weight * absorbed
        for i in range(len(p)):
            total = stay[i] * old[i]
            for link in range(np.uint64(first[i]), np.uint64(first[i + 1])):
                total += chances[link] * old[np.uint64(sources[link])]
            new[i] = total if total > least else 0.0
            result[i] += weight * old[i]
            absorbed += exits[i] * old[i]
        old, new = new, old
    return result, mixed
