"""What the models with more than one coordinate have in common: a set of states at each point."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vbd.models.equations import System
from vbd.models.model import Model, NotApplicable, describe
from vbd.support import limits
from vbd.support.arrays import Array, Columns, Ints
from vbd.support.errors import InputError

if TYPE_CHECKING:
    from vbd.exact.network.chain import Network


class Space(NamedTuple):
    """The live states of one point. The first is where it starts from."""

    network: "Network"
    counts: Ints
    at_limit: Array  # where a limit stops a reaction
    # The states as users see them, a column for each type or site. A symmetry may merge them.
    columns: Columns
    merged_into: Ints

    def find(self, key: str, state: Mapping[str, int]) -> int:
        """The state of the network that a user's state is."""
        equal = [self.columns[name] == number for name, number in state.items()]
        for row in np.flatnonzero(np.all(equal, axis=0)):
            return int(self.merged_into[row])
        raise InputError(
            f"{key}: {describe(state)} is not a live state that the model reaches; give one "
            "with a count above 0 and within its limits, or make it model.start."
        )


class TooManyStates(InputError):
    def __init__(self, point: Mapping[str, float]) -> None:
        super().__init__(f"N: over {limits.STATES:,} states at {describe(point)}; use a smaller N.")


class Structured(Model):
    @property
    def shaping(self) -> Collection[str]:
        """The names whose values decide which states there are, beyond being 0 or not."""
        return ("N",)

    def types_at(self, point: Mapping[str, float]) -> tuple[str, ...]:
        return self.states

    def system(self, point: Mapping[str, float]) -> System:
        raise NotApplicable(
            "mean_field: a lattice has no rate equation, as its rates depend on where the cells "
            "are; use that of vbd, the well-mixed niche."
        )

    def space(self, point: Mapping[str, float]) -> Space:
        """Lists the states, and refuses rates that cannot be."""
        raise NotImplementedError

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        """A user's initial state, as a value for each of the space's columns."""
        raise NotImplementedError

    def count_of(self, state: Mapping[str, int]) -> int:
        return sum(state.values())
