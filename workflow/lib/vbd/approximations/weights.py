"""What every method is given, and what it fills in."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vbd.exact.solver import Exact, solve_chains
from vbd.models.fixed_point import FixedPoint
from vbd.models.model import Model, rates
from vbd.support.arrays import Columns, Floats, Ints


class Chains:
    """`count` points of one model that share N."""

    def __init__(
        self, model: Model, size: int, parameters: Columns, count: int, spectrum: int = 0
    ) -> None:
        self.model, self.size, self.parameters, self.count = model, size, parameters, count
        self.birth, self.death = rates(model, size, parameters)
        self._spectrum = spectrum

    @cached_property
    def exact(self) -> Exact:
        return solve_chains(self.birth, self.death, self.count, max(self._spectrum, 2))

    @cached_property
    def fixed_point(self) -> FixedPoint:
        """Only for models that scale with N."""
        assert self.model.per_capita is not None
        return FixedPoint(self.model.per_capita, self.parameters, self.count)


class Weights(NamedTuple):
    """Unnormalized weights factor * exp(exponent), one row for each point.

    A method fills the states window[p, 0] <= i < window[p, 1], which must hold every weight
    within exp(-depth[p]) of the largest. It also fills i = 0, which the flux estimate needs
    however small it is. It leaves the window empty where it does not apply.
    """

    factor: Floats
    exponent: Floats
    window: Ints
    depth: Floats

    @classmethod
    def empty(cls, size: int, depth: Floats) -> "Weights":
        factor, exponent = np.empty((2, len(depth), size))
        return cls(factor, exponent, np.zeros((len(depth), 2), np.int64), depth)
