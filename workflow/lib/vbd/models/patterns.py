"""The patterns of filled sites of a small lattice, with those that a symmetry relates as one."""

from functools import lru_cache
from typing import Protocol

import numpy as np
from scipy.sparse import csr_array, hstack

from vbd.exact.network.chain import Network
from vbd.models.space import Space
from vbd.support.arrays import Array, Ints


class Neighbourhood(Protocol):
    """What is needed of a `Lattice`."""

    def __hash__(self) -> int: ...
    def sites(self, size: int) -> tuple[Ints, Ints]: ...
    def symmetries(self, size: int) -> Ints: ...
    def site_names(self, size: int) -> list[str]: ...


@lru_cache(4)
def _orbits(model: Neighbourhood, size: int) -> tuple[Array, Ints, Ints]:
    """Which sites each pattern fills, one pattern of each orbit, and each pattern's orbit.

    A pattern is a number with a bit for each site. The empty one is in the orbit -1.
    """
    patterns, half = np.arange(2**size), size // 2
    filled = np.unpackbits(patterns.astype("<u4")[:, None].view(np.uint8), 1, size, "little")
    least = patterns
    for symmetry in model.symmetries(size):
        # The image of a pattern is the sum of those of its two halves.
        low, high = filled[: 2**half] @ 2**symmetry, filled[:: 2**half] @ 2**symmetry
        least = np.minimum(least, (high[:, None] + low).ravel())
    chosen, orbits = np.unique(least, return_inverse=True)
    return filled.view(np.int8), chosen[1:], orbits - 1


def pattern_space(model: Neighbourhood, size: int, division: float, motility: float) -> Space:
    filled, chosen, orbits = _orbits(model, size)
    first, there = model.sites(size)
    here = np.repeat(np.arange(size), np.diff(first))
    share, cells, pattern = 1 / np.diff(first)[here], filled[chosen], chosen[:, None]
    can_enter = cells[:, here] > cells[:, there]
    # A column for each loss, each division and each move.
    rates = np.hstack([cells, can_enter * (division * share), can_enter * (motility * share)])
    flipped = np.concatenate([2 ** np.arange(size), 2**there, 2**there + 2**here])
    targets = orbits[pattern ^ flipped]
    inside = (rates > 0) & (targets >= 0) & (targets != orbits[pattern])
    count = cells.sum(axis=1, dtype=np.int64)
    network = Network.of(
        np.append(0, np.cumsum(inside.sum(axis=1))),
        targets[inside],
        rates[inside],
        (count == 1).astype(float),
        count[None],
    )
    columns = dict(zip(model.site_names(size), filled[1:].T, strict=True))
    return Space(network, count, np.zeros(len(count), bool), columns, orbits[1:])


def with_empty(space: Space) -> Space:
    """The empty pattern as a last state, in place of the exits."""
    size, counts = len(space.counts) + 1, np.append(space.counts, 0)
    rates = hstack([space.network.rates, csr_array(space.network.exits[:, None])], "csr")
    rates.resize(size, size)
    network = Network(rates, np.zeros(size), counts[None])
    return Space(network, counts, counts < 0, {}, np.arange(size), lasting=True)
