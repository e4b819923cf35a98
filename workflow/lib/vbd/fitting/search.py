"""The greatest likelihood of a problem, and the greatest at each N that matters."""

import math

from vbd.fitting.optimizer import FINE, ROUGH, best_whole, ladder, maximize
from vbd.fitting.parameters import Estimate, best_of
from vbd.fitting.problem import AnyProblem

FALL = 10.0  # below the best log-likelihood, where an N is too unlikely to look beyond
_WORTH_POLISH = 0.1  # a rough maximum that is this near the best may yet be it


class Search:
    def __init__(self, problem: AnyProblem, tolerance: float = FINE) -> None:
        self.problem = problem
        self.size = problem.candidate.find("N") if problem.by_size else None
        self.found: dict[int, Estimate] = {}  # by N, if each is fitted apart
        self.scanned = self.found  # those that the search itself tried
        if self.size is None:
            self.best = problem.maximum(problem.candidate.held, [], tolerance)
            return
        self._tolerance = max(tolerance, ROUGH if problem.period else problem.tolerance)
        self._scan(int(self.size.low), int(self.size.high))
        floor = self._peak - _WORTH_POLISH
        near = sorted((n for n in self.found if self.height(n) >= floor), key=self.height)
        for size in near[-3:] if tolerance < self._tolerance else ():
            held = problem.candidate.held | {"N": size}
            self.found[size] = problem.maximum(held, [self.found[size].values], tolerance)
        self.scanned = dict(self.found)
        # Of maxima that are equal to rounding, the one with the least N.
        self.best = self.found[min(n for n in self.found if self.height(n) >= self._peak - 1e-7)]

    @property
    def _peak(self) -> float:
        return best_of(*self.found.values()).log_likelihood

    def _scan(self, low: int, high: int) -> None:
        period = self.problem.period
        first = min(low + period, high)
        rungs = [*range(low, first), *ladder(self.height, first, high, FALL)]
        best_whole(self.height, rungs)
        # Wherever one tooth of a jagged profile is high, its neighbours may be higher.
        while period:
            floor = self._peak - FALL
            high_ones = [n for n in self.found if self.height(n) > floor]
            around = {m for n in high_ones for m in range(n - period, n + period + 1)}
            last = int(min(high, self.problem.jagged_up_to))
            untried = sorted(around.intersection(range(low, last + 1)) - self.found.keys())
            if not untried:
                break
            for size in untried:
                self.at(size)

    def at(self, size: int) -> Estimate:
        """The maximum at one N."""
        if size not in self.found:
            possible = [n for n, each in self.found.items() if math.isfinite(each.log_likelihood)]
            near = sorted(possible, key=lambda other: abs(other - size))[:1]
            self.found[size] = self.problem.maximum(
                self.problem.candidate.held | {"N": size},
                [self.found[other].values for other in near],
                self._tolerance,
            )
        return self.found[size]

    def height(self, size: float) -> float:
        return self.at(int(size)).log_likelihood

    def resume(self, higher: Estimate) -> None:
        """From a point above the maximum that was found."""
        held = self.problem.candidate.held | ({"N": higher.values["N"]} if self.size else {})
        self.best = maximize(self.problem, self.problem.free_at(held), higher.values)
        if self.size:
            self.found[int(held["N"])] = self.best
