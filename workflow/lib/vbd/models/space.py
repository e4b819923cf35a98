"""What the models with more than one coordinate have in common: a set of states at each point."""

from collections.abc import Collection, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from vbd.models.equations import System
from vbd.models.model import Model, NotApplicable, describe
from vbd.support import limits
from vbd.support.arrays import Array, Columns, Floats, Ints
from vbd.support.errors import InputError

if TYPE_CHECKING:
    from vbd.exact.network.chain import Network


# Why a point has a long-run law in place of a lifetime.
REFILLS = "the count can leave 0 again, so it has a long-run law and no extinction"
CANNOT_DIE = "the model cannot die out from its start, so it has a long-run law and no extinction"
FROM_THE_START = (
    "the model may never die out, and its long run depends on the start; that from model.start, by "
    "default one individual, is given"
)
NO_START = (
    "the model may never die out, and its long run depends on the start; ask for outcomes or "
    "transients from a state, or give reactions a model.start"
)
LASTING = (REFILLS, CANNOT_DIE, FROM_THE_START, NO_START)


class Space(NamedTuple):
    """The live states of one point. The first is where it starts from.

    If it is `lasting`, states with a count of 0 are among them, and the network has no exits.
    """

    network: "Network"
    counts: Ints
    at_limit: Array  # where a limit stops a reaction
    # The states as users see them, a column for each type or site. A symmetry may merge them.
    columns: Columns
    merged_into: Ints
    lasting: bool = False

    @property
    def refills(self) -> bool:
        return bool((self.network.rates @ (self.counts > 0))[self.counts == 0].any())

    def among(self, states: Ints, exits: Floats | None = None) -> "Space":
        """On these states alone, in their order. No symmetry may have merged any."""
        network = self.network.among(states, self.network.exits if exits is None else exits)
        columns = {name: column[states] for name, column in self.columns.items()}
        counts, at_limit, rows = self.counts[states], self.at_limit[states], np.arange(len(states))
        return Space(network, counts, at_limit, columns, rows, self.lasting)

    def reached_from(self, state: int) -> "Space":
        others = self.network.reached_from(state)
        return self.among(np.append(state, others[others != state]))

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


def require_room(network: "Network", point: Mapping[str, float]) -> None:
    fix = f"use a smaller N than at {describe(point)}"
    limits.require("N", network.fronts.megabytes, limits.ELIMINATION_MEGABYTES, "MB", fix)


class Structured(Model):
    has_start = False  # whether the user chose the state that the others are reached from

    @property
    def shaping(self) -> Collection[str]:
        """The names whose values decide which states there are, beyond being 0 or not."""
        return ("N",)

    def system(self, point: Mapping[str, float]) -> System:
        raise NotApplicable(
            "mean_field: a lattice has no rate equation, as its rates depend on where the cells "
            "are; use that of vbd, the well-mixed niche."
        )

    def space(self, point: Mapping[str, float]) -> Space:
        """Lists the states, and refuses rates that cannot be."""
        raise NotImplementedError

    def reach(self, key: str, state: Mapping[str, int], point: Mapping[str, float]) -> Space:
        """Every state that `state` leads to, itself first. Extinct ones are states, not exits."""
        raise NotImplementedError

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        """A user's initial state, as a value for each of the space's columns."""
        raise NotImplementedError

    def count_of(self, state: Mapping[str, int]) -> int:
        return sum(state.values())
