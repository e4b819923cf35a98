"""One point of a model with several coordinates in time."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np

from vbd.dynamics import network_runs
from vbd.dynamics.evolve import Evolution
from vbd.dynamics.gillespie import require_affordable
from vbd.dynamics.network_steps import NetworkEvolution
from vbd.dynamics.process import Process
from vbd.exact.network.scaled import Scaled
from vbd.exact.network.slowest import Slowest
from vbd.exact.solver import LOG_10
from vbd.models.space import Space, Structured
from vbd.support.arrays import Columns, Floats, Ints


class NetworkProcess(Process):
    def __init__(
        self, model: Structured, point: Mapping[str, float], space: Space, slowest: Slowest
    ) -> None:
        self._model, self._point, self._space, self._slowest = model, point, space, slowest

    @cached_property
    def _probabilities(self) -> Floats:
        """Of the states as users see them."""
        qsd, merged = self._slowest.qsd, self._space.merged_into
        if qsd is None:
            return np.full(len(merged), np.nan)
        return qsd.narrow()[merged] / np.bincount(merged)[merged]

    @property
    def default_initial(self) -> dict[str, int]:
        """The most probable state, or the model's start if that state cannot lead back to it."""
        row = 0 if self._space.network.classes.any() else self._probabilities.argmax()
        return {name: int(column[row]) for name, column in self._space.columns.items()}

    @property
    def log10_relaxation_time(self) -> float:
        """The time in which each individual has had about one event."""
        rates = self._space.network.outflow / self._space.counts
        return -float(np.log10(np.median(rates)))

    def evolution(self, initial: Any) -> Evolution:
        return NetworkEvolution(self._space, self._start(initial), self._slowest)

    @property
    def stationary(self) -> Floats:
        return np.append(1.0, np.zeros(self._space.counts.max()))

    def log10_passage_times(self) -> Floats:
        network = self._space.network
        times = network.factors().reward(Scaled.of(np.ones(len(network))))
        return times.logarithm()[self._space.merged_into] / LOG_10

    def log10_spectrum(self, k: int | None) -> Floats:
        return np.append(self._slowest.log_rate / LOG_10, np.full((k or 1) - 1, np.nan))

    def joint(self) -> Columns:
        columns = {name: column.astype(np.int64) for name, column in self._space.columns.items()}
        return columns | {"probability": self._probabilities}

    def simulate(self, times: Floats, runs: int, rng: np.random.Generator, initial: Any) -> Ints:
        start, network = self._start(initial), self._space.network
        lifetime = np.exp(min(-self._slowest.log_rate, 600))
        events = float(network.outflow.mean() * min(times.max(initial=0), lifetime)) + 1
        require_affordable(runs * events)
        return network_runs.ensemble(self._space, start, times, runs, rng, events)

    def path(self, until: float, rng: np.random.Generator, initial: Any) -> tuple[Floats, Ints]:
        return network_runs.path(self._space, self._start(initial), until, rng)

    def _start(self, initial: Any) -> int:
        given = self.default_initial if initial is None else initial
        return self._space.find("initial", self._model.state_of("initial", given, self._point))
