"""Counts as a histogram."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vbd.support.arrays import Floats, Ints


class Sample(NamedTuple):
    """`niches[i]` niches held `cells[i]` cells, in rising order."""

    cells: Ints
    niches: Ints

    @classmethod
    def of(cls, histogram: Mapping[int, int]) -> "Sample":
        cells = sorted(histogram)
        return cls(np.array(cells), np.array([histogram[count] for count in cells]))

    @classmethod
    def draw(cls, probabilities: Floats, size: int, rng: np.random.Generator) -> "Sample":
        if len(probabilities) > 20 * size:  # then one draw for each niche is the quicker
            cumulative = np.cumsum(probabilities)
            cells = cumulative.searchsorted(rng.random(size) * cumulative[-1], "right") + 1
            return cls(*np.unique(cells, return_counts=True))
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
