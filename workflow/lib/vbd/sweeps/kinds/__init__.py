"""The kinds of model. A sweep sees a model only through its kind.

Each is a module here, named by `Model.kind`, whose `KIND` is a `vbd.sweeps.task.Kind`. It says how
to check points, what they cost and how they become blocks of rows.
"""

from typing import TYPE_CHECKING, Protocol

from vbd.support.arrays import Floats, Ints, Points, Results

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
