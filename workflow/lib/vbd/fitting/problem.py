"""What the engine needs to know of a model and some data. Each design defines it."""

import math
from abc import abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import Any, Generic, Self, TypeVar

import numpy as np

from vbd.fitting.candidate import Candidate
from vbd.fitting.optimizer import FAIR, REFIT, ROUGH, Surface, maximize
from vbd.fitting.parameters import Derived, Estimate, Parameter, Values, best_of
from vbd.support.arrays import Floats

M = TypeVar("M")
D = TypeVar("D")

Replicate = Callable[[np.random.Generator], Floats]
_SMOOTH_IN_A_REPLICATE = 60  # from here on, a fraction of N changes no test


class Problem(Surface, Generic[M, D]):
    """Calling it gives the log-likelihood of some values."""

    # Whether each N is fitted apart, as it must be if the likelihood is not smooth in a real N.
    by_size = False
    # If the profile of N is jagged, the longest distance from one tooth to the next.
    period = 0
    jagged_up_to = math.inf  # the N above which the teeth are too small, or too dear, to look for
    tolerance = FAIR  # of its profiles
    symptom_names: Sequence[str] = ("misfit",)
    stream = 0  # of the bootstrap's random numbers
    enough_worse = math.inf  # replicates that misfit more than the data, to end the bootstrap early

    def __init__(self, chosen: Candidate[M], data: D) -> None:
        self.candidate, self.data = chosen, data

    @abstractmethod
    def starts(self, held: Values) -> Iterable[Values]:
        """Values from each of which to search, with these that are `held`."""

    @abstractmethod
    def simulate(self, values: Values, rng: np.random.Generator) -> D:
        """Other data, collected as these were."""

    @abstractmethod
    def on(self, data: D) -> Self:
        """The same model with other data."""

    def symptoms(self, values: Values) -> Floats:
        """The statistics of the test of fit, one for each of `symptom_names`. Larger is worse."""
        raise NotImplementedError

    def derived(self) -> list[Derived]:
        return []

    def bounds_at(self, values: Values) -> list[Parameter]:
        """The free parameters, with the bounds that can be afforded near these values."""
        return self.candidate.free

    def free_at(self, held: Values) -> list[Parameter]:
        """What is searched for when these are held."""
        return [parameter for parameter in self.bounds_at(held) if parameter.name not in held]

    def maximum(self, held: Values, near: Sequence[Values], tolerance: float) -> Estimate:
        """With some values held. `near` are the maxima of problems that differ little."""
        if not (free := self.free_at(held)):
            return maximize(self, [], held, tolerance)
        starts = list(self.starts(held))
        if near:
            starts = [max([*starts, *(values | held for values in near)], key=self)]
        found = best_of(*(maximize(self, free, s, max(tolerance, self.tolerance)) for s in starts))
        if tolerance >= self.tolerance:
            return found
        polished = maximize(self, free, found.values, tolerance)
        return polished._replace(converged=polished.converged or found.converged)

    def refit(self, values: Values) -> Values:
        """Quickly, from the estimates of the data that these were simulated from."""
        free = (
            self.candidate.free if self.tolerance >= ROUGH else for_replicates(self.candidate.free)
        )
        return maximize(self, free, values, max(REFIT, 10 * self.tolerance)).values

    def trial(self, values: Values, replicates: int) -> tuple[Floats, Replicate] | None:
        """The data's symptoms, and how to get those of a replicate. None if there is no test."""

        def replicate(rng: np.random.Generator) -> Floats:
            drawn = self.on(self.simulate(values, rng))
            return drawn.symptoms(drawn.refit(values))

        return self.symptoms(values), replicate


def for_replicates(free: Sequence[Parameter]) -> list[Parameter]:
    return [replace(p, smooth_from=max(p.smooth_from, _SMOOTH_IN_A_REPLICATE)) for p in free]


AnyProblem = Problem[Any, Any]
