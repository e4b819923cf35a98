"""Niches that are each counted once: a sample from the law that a model settles in."""

import math
from abc import abstractmethod
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple, Self, TypeVar

import numpy as np
from scipy.sparse import csr_array

from vbd.fitting.observation import COUNTINGS, bands
from vbd.fitting.parameters import Derived, Parameter, Scale, Values
from vbd.fitting.problem import Problem
from vbd.fitting.snapshot.candidate import candidate
from vbd.fitting.snapshot.sample import Sample
from vbd.fitting.snapshot.sums import anderson_darling
from vbd.models.model import Model
from vbd.support.arrays import Floats

M = TypeVar("M")
_DEPTH = 60.0  # chances of a count below exp(-60) of its likeliest are left out
_TRIED = 15  # values for each parameter, of which the best is where a search starts


class Snapshot(Problem[M, Sample]):
    tolerance = 1e-8

    @abstractmethod
    def probabilities(self, values: Values) -> Floats:
        """Of the counts 1, 2, ..., given that a niche shows a cell."""

    def simulate(self, values: Values, rng: np.random.Generator) -> Sample:
        if getattr(self, "_drawn_at", None) != values:
            self._drawn_at, self._law = values, self.probabilities(values)
        return Sample.draw(self._law, self.data.size, rng)

    def on(self, data: Sample) -> Self:
        return type(self)(candidate(self.candidate.request, data), data)

    def symptoms(self, values: Values) -> Floats:
        return np.array([anderson_darling(self.probabilities(values), *self.data[:2])])


class Longevity(NamedTuple):
    log10_extinction_time: float
    regime: str | None


class OfChain(Snapshot[Model]):
    """The quasi-stationary law, or for a model that does not die out the stationary one."""

    by_size = True

    @abstractmethod
    def true_law(self, values: Values) -> Floats | None:
        """Of the true counts 1, 2, ...; None if these values make no model."""

    @abstractmethod
    def fate(self, values: Values, alpha: float) -> Longevity: ...

    def probabilities(self, values: Values) -> Floats:
        law = self.true_law(values)
        if law is None or "detection" not in values:
            return np.ones(1) if law is None else law
        size = 2 ** len(law).bit_length()
        seen = thinning(values["detection"], size) @ np.pad(law, (0, size - len(law)))
        return np.trim_zeros(seen, "b") / seen.sum()

    def missed_heights(self, laws: Floats, below: int, values: Values) -> Floats:
        """The log-likelihood if cells are missed. Each row of `laws` is on below + 1, ... cells."""
        seen, cells = values["detection"], self.data.cells
        if not hasattr(self, "_chances"):
            reach = COUNTINGS["binomial"].band(cells[-1:].astype(float), values, _DEPTH)[1].item()
            self._chances = thinning(seen, 2 ** int(reach).bit_length())[cells - 1].toarray()
        chances = self._chances[:, below : below + laws.shape[1]]
        visible = laws @ (1 - (1 - seen) ** np.arange(below + 1.0, below + laws.shape[1] + 1))
        with np.errstate(divide="ignore"):
            logs = np.log(laws[:, : chances.shape[1]] @ chances.T / visible[:, None])
        return logs @ self.data.niches

    def derived(self) -> list[Derived]:
        """The lifetime, by way of the first parameter, which is one of births."""
        reals = [parameter.name for parameter in self.candidate.free if not parameter.whole]
        via = reals[0] if reals else "N"
        return [Derived("log10_extinction_time", self._lifetime, via, None, floor=-math.inf)]

    def _lifetime(self, values: Values) -> float:
        return self.fate(values, 1.0).log10_extinction_time

    def starts(self, held: Values) -> Iterator[Values]:
        free, rng = self.free_at(held), np.random.default_rng(0)
        spans = np.reshape([_likely_span(p, float(self.data.cells[-1])) for p in free], (-1, 2))
        rows = rng.uniform(spans[:, 0], spans[:, 1], (_TRIED * len(free) or 1, len(free))).tolist()
        tried = (
            held | {p.name: p.nearest(u) for p, u in zip(free, row, strict=True)} for row in rows
        )
        ranked = sorted(tried, key=self, reverse=True)
        yield from ranked[: max(1, 2 * len(free) - 2)]


def _likely_span(parameter: Parameter, largest: float) -> tuple[float, float]:
    """Coordinates that hold the ratios of rates, and the sizes, that such counts could show."""
    ends = {Scale.BELOW_ONE: (0.0, 0.97), Scale.SIGNED: (-1.0, 1.0)}
    low, high = map(parameter.coordinate, ends.get(parameter.scale, (0.3 / largest, 3 * largest)))
    return (low, high) if low < high else parameter.span


@lru_cache(4)
def thinning(seen: float, size: int) -> csr_array:
    """The chance of seeing y of n cells, by y and n, both from 1 to `size`."""
    counts = np.arange(1.0, size + 1)
    first, offsets, chances = bands(
        COUNTINGS["binomial"], counts, counts, {"detection": seen}, _DEPTH
    )
    columns = np.arange(offsets[-1]) + np.repeat(first - offsets[:-1], np.diff(offsets))
    return csr_array((chances, columns, offsets), shape=(size, size))
