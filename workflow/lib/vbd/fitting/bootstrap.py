"""The one bootstrap of every fit: seeded replicates, and the test of fit that they give."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.values import as_integer


class Bootstrap(NamedTuple):
    replicates: int = limits.DEFAULT_BOOTSTRAP
    seed: int = 1

    @classmethod
    def checked(cls, replicates: object, seed: object) -> "Bootstrap":
        return cls(
            as_integer("bootstrap", replicates, 0, limits.REPLICATES),
            as_integer("seed", seed, 0, 2**53),
        )

    def run(self, stream: int, replicate: Callable[[np.random.Generator], ArrayLike]) -> Floats:
        """A row for each call of `replicate`. Each `stream` has its own random numbers."""
        rng = np.random.default_rng([self.seed, stream])
        return np.array([np.atleast_1d(replicate(rng)) for _ in range(self.replicates)], float)


def p_values(observed: Sequence[float], replicates: Floats) -> tuple[float, Floats]:
    """How often replicates misfit as badly as the data: on their worst statistic, and on each.

    A larger statistic is a worse fit. With no replicates, every p is NaN.
    """
    if not len(replicates):
        return np.nan, np.full(len(observed), np.nan)
    rows = np.vstack([observed, replicates])
    each = np.empty(rows.shape)
    for index, column in enumerate(rows.T):
        nearly = column - 1e-6 * abs(column) - 1e-12  # a tie to rounding is a tie
        each[:, index] = 1 - np.searchsorted(np.sort(column), nearly) / len(rows)
    worst = each.min(axis=1)
    overall = each[0, 0] if len(observed) == 1 else np.mean(worst <= worst[0])
    return round(float(overall), 12), each[0].round(12)
