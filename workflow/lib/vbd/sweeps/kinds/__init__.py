"""The kinds of model. A sweep sees a model only through its kind.

Each is a module here, named by `Model.kind`, whose `KIND` says how to check points, what they
cost and how they become rows.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, Any, Protocol

from vbd.approximations.methods import WELL_MIXED
from vbd.support.arrays import Floats, Ints, Points, Results
from vbd.sweeps.grid import Grid
from vbd.sweeps.task import Task

if TYPE_CHECKING:
    from vbd.dynamics.process import Process


class Block(Protocol):
    """Solved points."""

    points: Points

    @property
    def states(self) -> Ints:
        """For each point, the largest value of the count."""

    def summary(self) -> tuple[Results, Results]:
        """Their rows of `points` and of `approximations`, without the keys."""

    def distribution(self, method: str) -> Floats:
        """A method's or the "exact" probabilities: a row for each point, NaN if there are none."""

    def log10_rates(self) -> Floats:
        """The slowest decay rates: a row for each point, NaN beyond those known."""

    def process(self) -> "Process":
        """The first point's behaviour in time."""


class Kind(ABC):
    """Its methods take the kind's own subclass of Model."""

    # Whether a point costs so much that its distributions are always kept, not found again.
    costly = False

    @abstractmethod
    def default_methods(self, model: Any) -> tuple[str, ...]: ...

    def applies(self, model: Any, method: str) -> bool:
        """False if the method gives nothing at any point of any model of this sort."""
        return method != WELL_MIXED

    def columns(self, model: Any) -> list[str]:
        """Those that it adds to the `points` table."""
        return []

    @abstractmethod
    def check(self, task: Task, grid: Grid) -> None:
        """Refuse bad points, as far as that can be afforded before any job starts."""

    @abstractmethod
    def checked_initial(self, model: Any, point: Mapping[str, float], given: Any, key: str) -> Any:
        """A state to start from, as a config gives it."""

    def count_in(self, model: Any, initial: Any) -> int:
        """The count in such a state."""
        return int(initial)

    @abstractmethod
    def top_rate(self, task: Task, point: Mapping[str, float], key: str) -> float:
        """The most events in a unit of time. Refuses a point that is too large to follow."""

    @abstractmethod
    def seconds(self, task: Task, grid: Grid) -> Floats:
        """The estimated CPU time of all the points at each N."""

    @abstractmethod
    def megabytes(self, task: Task, grid: Grid) -> int:
        """Enough memory for a job that solves these points."""

    @abstractmethod
    def solve(self, task: Task, grid: Grid) -> Iterator[Block]:
        """The points in order, a block at a time."""

    @abstractmethod
    def exercises(self) -> list[Callable[[], object]]:
        """Small tasks that compile the kernels, each its own share of them."""
