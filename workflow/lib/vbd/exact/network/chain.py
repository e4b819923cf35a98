"""A chain's live states and the rates between them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components, dijkstra

from vbd.exact.network.dissection import Fronts, dissect
from vbd.exact.network.elimination import eliminate
from vbd.exact.network.factors import Factors
from vbd.exact.network.scaled import Scaled
from vbd.support.arrays import Array, Floats, Ints


@dataclass
class Network:
    rates: csr_array  # from row to column: positive, off the diagonal, each pair once
    exits: Floats  # the rate of extinction from each state
    coordinates: Ints  # rows of numbers from 0 up that change little in any one transition

    @classmethod
    def of(
        cls, first: Array, targets: Array, rates: Floats, exits: Floats, coordinates: Ints
    ) -> "Network":
        """State i has the transitions from first[i] to first[i + 1]; a target may repeat."""
        indices = targets.astype(np.int32), first.astype(np.int32)
        matrix = csr_array((rates, *indices), shape=(len(exits), len(exits)))
        matrix.sum_duplicates()
        return cls(matrix, exits, coordinates)

    def __len__(self) -> int:
        return len(self.exits)

    @cached_property
    def sources(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.rates.indptr))

    @cached_property
    def outflow(self) -> Floats:
        return self.exits + np.bincount(self.sources, self.rates.data, len(self))

    @cached_property
    def fronts(self) -> Fronts:
        return dissect(self.sources, self.rates.indices, self.coordinates)

    def factors(self) -> Factors:
        return eliminate(self.fronts, Scaled.of(self.rates.data), Scaled.of(self.exits))

    @cached_property
    def classes(self) -> Array:
        """A label from 0 up for each state, the same for states that lead to each other."""
        return connected_components(self.rates, connection="strong")[1]

    @cached_property
    def leaks(self) -> Floats:
        """The rate at which each state leaves its class, by extinction too."""
        if not self.classes.any():
            return self.exits
        crossing = self.classes[self.sources] != self.classes[self.rates.indices]
        return self.exits + np.bincount(self.sources, self.rates.data * crossing, len(self))

    def trapped(self) -> Ints:
        """The states of the classes that are never left."""
        return np.flatnonzero(np.bincount(self.classes, self.leaks)[self.classes] == 0)

    def reached_from(self, state: int) -> Ints:
        """In rising order, and with the state itself."""
        return np.sort(breadth_first_order(self.rates, state, return_predecessors=False))

    def reached_from_any(self, chosen: Array) -> Array:
        """Whether each state is `chosen` or follows from one that is."""
        return _closure(self.rates, chosen)

    def leading_to(self, chosen: Array) -> Array:
        return _closure(self.rates.T, chosen)

    def among(self, states: Ints, exits: Floats) -> "Network":
        """The chain on `states` alone, with their entries of `exits`."""
        return Network(self.rates[states][:, states], exits[states], self.coordinates[:, states])


def _closure(rates: csr_array, chosen: Array) -> Array:
    if not (chosen @ rates)[~chosen].any():
        return chosen
    return np.isfinite(dijkstra(rates, indices=np.flatnonzero(chosen), min_only=True))
