"""Experiments repeated in simulation: the test of fit, and the power to tell models apart."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vbd.fitting.parameters import Values
from vbd.fitting.problem import AnyProblem, Replicate
from vbd.fitting.search import Search
from vbd.fitting.verdicts import LEAD, aic
from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.values import as_integer

_BATCH = 5  # replicates between looks at whether there are enough
_LEAST_SPREAD = 0.1  # of a statistic; the outliers of one that a refit all but fixes mean nothing
_POWER_TOLERANCE = 1e-2  # in log-likelihood, which is little beside a lead of 4


class Bootstrap(NamedTuple):
    replicates: int = limits.DEFAULT_BOOTSTRAP
    seed: int = 1

    @classmethod
    def checked(cls, replicates: object, seed: object) -> "Bootstrap":
        return cls(
            as_integer("bootstrap", replicates, 0, limits.REPLICATES),
            as_integer("seed", seed, 0, 2**53),
        )

    def generator(self, stream: int) -> np.random.Generator:
        """Each `stream` has its own random numbers."""
        return np.random.default_rng([self.seed, stream])

    def test(
        self, problem: AnyProblem, trial: tuple[Floats, Replicate] | None
    ) -> tuple[float, Floats]:
        """How often simulated data, fitted anew, misfit as badly: in all, and by symptom.

        They are NaN if there is no `trial`.
        """
        if trial is None:
            return math.nan, np.full(len(problem.symptom_names), math.nan)
        (observed, replicate), rng, rows = trial, self.generator(problem.stream), list[Floats]()
        while len(rows) < self.replicates:
            rows.append(replicate(rng))
            # A p that is plainly large needs no more digits (Besag and Clifford, 1991).
            may_stop = len(rows) >= 2 * problem.enough_worse and not len(rows) % _BATCH
            if may_stop and p_values(observed, rows)[0] * len(rows) >= problem.enough_worse:
                break
        return p_values(observed, rows)

    def power(
        self, truth: AnyProblem, values: Values, rivals: Sequence[AnyProblem], stream: int
    ) -> Floats:
        """How often `truth` leads each rival by LEAD, in data that it makes at `values`."""
        rng, wins = self.generator(stream), np.zeros(len(rivals))
        for _ in range(self.replicates):
            data = truth.simulate(values, rng)
            own, *others = (_least_aic(problem.on(data)) for problem in (truth, *rivals))
            wins += [other - own >= LEAD for other in others]
        return wins / self.replicates


def _least_aic(problem: AnyProblem) -> float:
    return aic(Search(problem, _POWER_TOLERANCE).best.log_likelihood, len(problem.candidate.free))


def p_values(observed: ArrayLike, replicates: Sequence[ArrayLike]) -> tuple[float, Floats]:
    """How often replicates misfit as badly as the data: on their worst statistic, and on each."""
    rows = np.vstack([observed, *replicates]).clip(max=1e100)  # infinities would not tie
    each = np.empty(rows.shape)
    for index, column in enumerate(rows.T):
        nearly = column - 1e-6 * abs(column) - 1e-12  # a tie to rounding is a tie
        each[:, index] = 1 - np.searchsorted(np.sort(column), nearly) / len(rows)
    worst = each.min(axis=1)
    as_bad = worst <= worst[0]
    if worst[0] < 1.5 / len(rows):
        # Each statistic has its own worst row. Of those, the one furthest out counts as worst.
        low, middle, high = np.quantile(rows, [0.1, 0.5, 0.9], axis=0)
        distance = ((rows - middle) / np.maximum(high - low, _LEAST_SPREAD)).max(axis=1)
        as_bad &= distance >= distance[0]
    overall = each[0, 0] if rows.shape[1] == 1 else np.mean(as_bad)
    return round(float(overall), 12), each[0].round(12)
