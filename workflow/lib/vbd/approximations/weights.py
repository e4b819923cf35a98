"""What every method is given, and what it fills in."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vbd.exact.solver import Exact, solve_chains
from vbd.models.fixed_point import FixedPoint
from vbd.models.one_step import OneStep, rates
from vbd.support.arrays import Floats, Ints, Points


class Chains:
    """Points of one model. Arrays over states have `width` columns, of which `sizes` count."""

    def __init__(self, model: OneStep, points: Points, spectrum: int = 0) -> None:
        self.model, (self.sizes, self.parameters) = model, points
        self.birth, self.death, self.blocked = rates(model, *points)
        self.count, self.width = len(self.sizes), self.birth.shape[1]
        self._spectrum = spectrum

    @cached_property
    def exact(self) -> Exact:
        return solve_chains(self.birth, self.death, self.sizes, max(self._spectrum, 2))

    @cached_property
    def fixed_point(self) -> FixedPoint:
        """Only for models that scale with N."""
        assert self.model.per_capita is not None
        return FixedPoint(self.model.per_capita, self.parameters, self.count)


class Weights(NamedTuple):
    """Unnormalized weights factor * exp(exponent), one row for each point.

    A method fills the states start[p] <= i < stop[p] <= sizes[p], which must hold every weight
    within exp(-depth[p]) of the largest. It also fills i = 0, which the flux estimate needs
    however small it is. It leaves that window empty where it does not apply.
    """

    factor: Floats
    exponent: Floats
    start: Ints
    stop: Ints
    sizes: Ints
    depth: Floats

    @classmethod
    def empty(cls, sizes: Ints, depth: Floats) -> "Weights":
        factor, exponent = np.empty((2, len(sizes), sizes.max()))
        start, stop = np.zeros((2, len(sizes)), np.int64)
        return cls(factor, exponent, start, stop, sizes, depth)
