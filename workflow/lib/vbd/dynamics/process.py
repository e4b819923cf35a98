"""What one point of any kind of model can be asked about its behaviour in time."""

from abc import ABC, abstractmethod
from typing import Any

import numpy as np

from vbd.dynamics.evolve import Evolution
from vbd.support.arrays import Columns, Floats, Ints


class Process(ABC):
    """`initial` is as the user gave it, or None for the default; each kind checks its own."""

    @property
    @abstractmethod
    def default_initial(self) -> Any: ...

    @property
    @abstractmethod
    def log10_relaxation_time(self) -> float:
        """Roughly, of the fast modes."""

    @abstractmethod
    def evolution(self, initial: Any) -> Evolution:
        """Up to the first time that the count is 0."""

    def refilling(self, initial: Any) -> Evolution | None:
        """If the count can leave 0, the evolution of the whole distribution, from n = 0."""
        return None

    @property
    @abstractmethod
    def stationary(self) -> Floats:
        """The distribution after infinite time, from n = 0."""

    @abstractmethod
    def log10_passage_times(self) -> Floats:
        """From each live state, in the order of `joint`."""

    @abstractmethod
    def log10_spectrum(self, k: int | None) -> Floats: ...

    @abstractmethod
    def joint(self) -> Columns:
        """A column for each type and the quasi-stationary `probability`, by live state."""

    def mean_field(self, times: Floats, initial: Any) -> tuple[Floats, Floats]:
        return np.full(len(times), np.nan), np.full(len(times), np.nan)

    @abstractmethod
    def simulate(self, times: Floats, runs: int, rng: np.random.Generator, initial: Any) -> Ints:
        """The count of each run at each time."""

    @abstractmethod
    def path(self, until: float, rng: np.random.Generator, initial: Any) -> tuple[Floats, Ints]:
        """The times of one run's events, from 0, and the count after each."""
