"""Snapshots of a model with several types of cell, a cell cycle, or sites."""

import math

import numpy as np

from vbd.fitting.listing import LongRun, long_run
from vbd.fitting.observation import COUNTINGS
from vbd.fitting.parameters import Values
from vbd.fitting.snapshot.problem import Longevity, OfChain
from vbd.fitting.snapshot.sample import Combinations, Sample
from vbd.models.lattice import Lattice
from vbd.support.arrays import Floats, Ints


class OfNetwork(OfChain):
    tolerance = 1e-4

    @property
    def period(self) -> int:  # type: ignore[override]
        """A sheet has only square numbers of sites."""
        return 7 if isinstance(self.candidate.model, Lattice) else 0

    def __call__(self, values: Values) -> float:
        found, data = long_run(self.candidate.model, values), self.data
        if found is None:
            return -math.inf
        numbers, niches = data.by_type[1:] if data.by_type else (data.cells[:, None], data.niches)
        states, rows = np.unique(self._seen(found), axis=0, return_inverse=True)
        law, counting = np.bincount(rows, found.probabilities), self.candidate.request.counting
        # The first row is that of a niche in which nothing is seen.
        chances = np.ones((len(numbers) + 1, len(states)))
        for seen, true in zip(np.pad(numbers, ((1, 0), (0, 0))).T, states.T, strict=True):
            table = COUNTINGS[counting].chances(seen[:, None], np.arange(true.max() + 1), values)
            chances *= table[:, true]
        with np.errstate(divide="ignore", invalid="ignore"):
            height = np.log(chances[1:] @ law / ((1 - chances[0]) @ law)) @ niches
        return -math.inf if math.isnan(height) else float(height)

    def _seen(self, found: LongRun) -> Ints:
        """What is counted of each state, in a column for each type that was told apart."""
        types = self.data.by_type.types if self.data.by_type else ()
        return np.transpose([found.columns[name] for name in types] or [found.counts])

    def true_law(self, values: Values) -> Floats | None:
        if (found := long_run(self.candidate.model, values)) is None:
            return None
        law = np.bincount(self._seen(found).sum(axis=1), found.probabilities)[1:].astype(float)
        return law / law.sum()

    def simulate(self, values: Values, rng: np.random.Generator) -> Sample:
        found = long_run(self.candidate.model, values)
        if found is None or self.data.by_type is None:
            return super().simulate(values, rng)
        counting, seen = COUNTINGS[self.candidate.request.counting], self._seen(found)
        drawn = seen[:0]
        while len(drawn) < self.data.size:
            true = seen[rng.choice(len(seen), self.data.size, p=found.probabilities)]
            more = counting.draw(true, values, rng).astype(int)
            drawn = np.vstack([drawn, more[more.any(axis=1)]])[: self.data.size]
        numbers, niches = np.unique(drawn, axis=0, return_counts=True)
        cells, totals = np.unique(drawn.sum(axis=1), return_counts=True)
        return Sample(cells, totals, Combinations(self.data.by_type.types, numbers, niches))

    def fate(self, values: Values, alpha: float) -> Longevity:
        found = long_run(self.candidate.model, values)
        return Longevity(found.log10_extinction_time if found else math.nan, None)
