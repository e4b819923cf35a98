"""A one-step model as a chain with listed states, for points at which it may never die out."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from vbd.exact.network.chain import Network
from vbd.models.equations import System
from vbd.models.one_step import OneStep, rates_from_zero
from vbd.models.space import Space, Structured, TooManyStates
from vbd.support import limits
from vbd.support.arrays import Points


class Line(Structured):
    def __init__(self, model: OneStep) -> None:
        self._model, self.fixed, self.parameters = model, model.fixed, model.parameters

    @property
    def states(self) -> tuple[str, ...]:
        return self._model.states

    def system(self, point: Mapping[str, float]) -> System:
        return self._model.system(point)

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        return self._model.state_of(key, given, point)

    def _whole(self, point: Mapping[str, float]) -> Space:
        """n = 0..N."""
        if point["N"] > limits.STATES:
            raise TooManyStates(point)
        (birth,), (death,), blocked = rates_from_zero(self._model, Points.one(point))
        n, rates = np.arange(len(birth)), np.column_stack([death, birth])
        first, targets = np.append(0, np.cumsum((rates > 0).sum(axis=1))), n[:, None] + [-1, 1]
        network = Network.of(first, targets[rates > 0], rates[rates > 0], np.zeros(len(n)), n[None])
        return Space(network, n, (n == n[-1]) & (blocked > 0), {"n": n}, n, lasting=True)

    def space(self, point: Mapping[str, float]) -> Space:
        """From n = 1 up, and then 0 if that can be reached."""
        whole = self._whole(point)
        states = np.roll(whole.counts, -1)
        return whole.among(states if whole.network.rates[1, 0] else states[:-1])

    def reach(self, key: str, state: Mapping[str, int], point: Mapping[str, float]) -> Space:
        return self._whole(point).reached_from(state["n"])
