"""Counts as a histogram."""

from typing import NamedTuple

import numpy as np

from vbd.inputs.counts import Counts
from vbd.support.arrays import Floats, Ints


class Combinations(NamedTuple):
    types: tuple[str, ...]
    numbers: Ints  # a row for each combination, and a column for each type
    niches: Ints


class Sample(NamedTuple):
    """`niches[i]` niches held `cells[i]` cells, in rising order."""

    cells: Ints
    niches: Ints
    # If cell types were told apart, the same for each combination of their numbers.
    by_type: "Combinations | None" = None
    zeros: int = 0  # niches that were left out
    empty_cells: int = 0

    @classmethod
    def of(cls, counts: Counts) -> "Sample":
        cells, by_type = sorted(counts.niches), None
        if counts.types:
            found = counts.combinations
            by_type = Combinations(counts.types, np.array(list(found)), np.array([*found.values()]))
        niches = np.array([counts.niches[count] for count in cells])
        return cls(np.array(cells), niches, by_type, counts.zeros, counts.empty_cells)

    @classmethod
    def draw(cls, probabilities: Floats, size: int, rng: np.random.Generator) -> "Sample":
        if len(probabilities) > 20 * size:  # then one draw for each niche is the quicker
            cumulative = np.cumsum(probabilities)
            cells = cumulative.searchsorted(rng.random(size) * cumulative[-1], "right") + 1
            distinct, niches = np.unique(cells, return_counts=True)
            return cls(distinct, niches)
        niches = rng.multinomial(size, probabilities / probabilities.sum())
        return cls(np.flatnonzero(niches) + 1, niches[niches > 0])

    @property
    def size(self) -> int:
        return int(self.niches.sum())

    @property
    def mean(self) -> float:
        return float(self.cells @ self.niches / self.size)

    @property
    def variance(self) -> float:
        return float((self.cells - self.mean) ** 2 @ self.niches / self.size)

    def histogram(self, length: int) -> Floats:
        """Niches with 1..length cells."""
        return np.bincount(self.cells - 1, self.niches, length)[:length].astype(float)
