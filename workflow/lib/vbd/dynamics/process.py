"""What one point of any kind of model can be asked about its behaviour in time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from vbd.dynamics.evolve import Evolution
from vbd.models.model import NotApplicable
from vbd.support.arrays import Columns, Floats, Ints
from vbd.support.errors import InputError
from vbd.support.values import as_integer, as_vector, in_full

# A count, probabilities of the counts, a number for each type, or None for the default.
Initial = ArrayLike | Mapping[str, int] | None


class Process(ABC):
    """`initial` is as the user gave it, or None for the default; each kind checks its own."""

    @property
    @abstractmethod
    def default_initial(self) -> int | dict[str, int]: ...

    @property
    def rates(self) -> tuple[Floats, Floats]:
        """Births and deaths on n = 0..N."""
        raise NotApplicable("model: this needs a birth rate and a positive death rate.")

    @property
    @abstractmethod
    def log10_relaxation_time(self) -> float:
        """Roughly, of the fast modes."""

    @abstractmethod
    def evolution(self, initial: Initial) -> Evolution:
        """Up to the first time that the count is 0."""

    def refilling(self, initial: Initial) -> Evolution | None:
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

    @abstractmethod
    def mean_field(self, times: Floats, initial: Initial) -> tuple[Floats, Floats]:
        """The count by the rate equations, and its linear-noise variance."""

    @abstractmethod
    def simulate(
        self, times: Floats, runs: int, rng: np.random.Generator, initial: Initial
    ) -> Ints:
        """The count of each run at each time."""

    @abstractmethod
    def path(self, until: float, rng: np.random.Generator, initial: Initial) -> tuple[Floats, Ints]:
        """The times of one run's events, from 0, and the count after each."""


def as_distribution(initial: ArrayLike, top: int) -> Floats:
    """A user's probabilities of the counts from 0, or from 1, as those of 0 to `top`."""
    given, labels = as_vector("initial", initial), getattr(initial, "index", None)
    # A pandas Series, as `value_counts` makes, names its counts unless it only numbers its rows.
    if labels is not None and not callable(labels) and getattr(labels, "start", 1) != 0:
        counts = [as_integer("initial.index", label, 0, top) for label in labels]
        given = np.bincount(counts, given, top + 1).astype(float)
    if len(given) not in (top, top + 1) or given.min() < 0 or abs(given.sum() - 1) > 1e-6:
        raise InputError(
            f"initial: {len(given)} values from {in_full(given.min(initial=1))} up that sum to "
            f"{in_full(given.sum())} are not a distribution; give a state, or {top + 1} "
            f"non-negative probabilities for n = 0..{top} that sum to 1."
        )
    return np.append(np.zeros(top + 1 - len(given)), given / given.sum())
