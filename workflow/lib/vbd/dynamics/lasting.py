"""One point of a model that may never die out, or that fills again, in time."""

import math
import warnings
from collections.abc import Mapping

import numpy as np

from vbd.dynamics.evolve import Evolution, Moment, State
from vbd.dynamics.network import NetworkProcess
from vbd.dynamics.network_steps import NetworkEvolution
from vbd.dynamics.process import Initial
from vbd.dynamics.stepping import ChainEvolution
from vbd.exact.network.long_run import long_run
from vbd.exact.network.slowest import Slowest, slowest
from vbd.models.model import NotApplicable
from vbd.models.space import FROM_THE_START, Space
from vbd.support.arrays import Columns, Floats
from vbd.support.containers import is_listing


class LastingProcess(NetworkProcess):
    """Its space has every state, and in place of the slowest mode it has the long-run law."""

    @property
    def default_initial(self) -> dict[str, int]:
        """The model's start."""
        return {name: int(column[0]) for name, column in self._space.columns.items()}

    def refilling(self, initial: Initial) -> Evolution:
        space, p = self._start(initial)
        return _Padded(space._replace(counts=space.counts + 1), p, self._top(space) + 1)

    def evolution(self, initial: Initial) -> Evolution:
        space, p = self._start(initial)
        live, top = np.flatnonzero(space.counts), self._top(space)
        if not p[live].any():  # there is no survivor to follow
            return ChainEvolution(np.zeros(top), np.ones(top), np.eye(1, top + 1)[0])
        exits = space.network.rates @ (space.counts == 0).astype(float)
        return _Padded(space.among(live, exits), p[live], top)

    @property
    def stationary(self) -> Floats:
        return np.bincount(self._space.counts, self.joint()["probability"]).astype(float)

    def joint(self) -> Columns:
        if self._slowest.qsd is None:
            raise NotApplicable(f"stationary: {self._slowest.reason}.")
        if self._slowest.reason == FROM_THE_START:
            warnings.warn(FROM_THE_START, stacklevel=4)
        return super().joint()

    def log10_passage_times(self) -> Floats:
        raise NotApplicable(f"log10_passage_times: {self._slowest.reason}.")

    def log10_spectrum(self, k: int | None) -> Floats:
        raise NotApplicable(f"log10_spectrum: {self._slowest.reason}.")

    def _top(self, space: Space) -> int:
        return int(max(space.counts.max(), self._space.counts.max()))

    def _start(self, initial: Initial) -> tuple[Space, Floats]:
        """Any state will do: such a model often conserves something, which its start sets."""
        given = self.default_initial if initial is None else initial
        if is_listing(given) and not isinstance(given, Mapping):
            return super()._start(given)
        state = self._model.state_of("initial", given, self._point)
        space = self._model.reach("initial", state, self._point)
        return space, np.eye(1, len(space.counts))[0]


class _Padded(NetworkEvolution):
    """It finds its own limit, which depends on the start, and gives the counts 1 to `top`."""

    def __init__(self, space: Space, p: Floats, top: int) -> None:
        states = np.flatnonzero(space.network.reached_from_any(p > 0))
        space, p, self._width = space.among(states), p[states], top
        if len(space.network.trapped()):
            super().__init__(space, p, Slowest(-math.inf, long_run(space.network, p)))
        else:
            super().__init__(space, p, slowest(space.network))

    def moment(self, state: State) -> Moment:
        moment = super().moment(state)
        rest = np.full(self._width - len(moment.survivors), np.nan if moment.reason else 0.0)
        return moment._replace(survivors=np.append(moment.survivors, rest))
