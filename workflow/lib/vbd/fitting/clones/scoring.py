"""How a clone of m cells, in a niche of n, is written down."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vbd.support.arrays import Floats


class Cells(NamedTuple):
    """As 1, 2, ... cells, and last as `width` or more."""

    width: int

    def of_sizes(self, rows: Floats) -> Floats:
        """Each row has probabilities by m."""
        scores, exact = np.zeros((len(rows), self.width)), min(self.width - 1, rows.shape[1])
        scores[:, :exact], scores[:, -1] = rows[:, :exact], rows[:, exact:].sum(axis=1)
        return scores


class Parts(NamedTuple):
    """As 1 to `width` parts of the niche."""

    width: int

    def of_sizes(self, rows: Floats) -> Floats:
        return rows @ in_parts(self.width, rows.shape[1])

    def of_joints(self, joints: Floats) -> Floats:
        """Each has probabilities by n and m."""
        return joints.reshape(len(joints), -1) @ _in_parts_by_total(self.width, joints.shape[1])


class Takeover(NamedTuple):
    """As under `least` cells, or else as sharing its niche, or as filling it."""

    least: int
    width: int = 3

    def of_sizes(self, rows: Floats) -> Floats:
        return rows @ self._kinds(rows.shape[1], rows.shape[1])

    def of_joints(self, joints: Floats) -> Floats:
        places = joints.shape[1]
        return np.tensordot(joints, [self._kinds(n + 1, places) for n in range(places)])

    def _kinds(self, cells: int, places: int) -> Floats:
        m = np.arange(1, places + 1)
        return np.eye(self.width)[np.where(m < self.least, 0, 1 + (m == cells))]


Scoring = Cells | Parts | Takeover


@lru_cache(256)
def in_parts(parts: int, cells: int) -> Floats:
    """The chance that m of `cells` cells are scored as b of `parts` parts, by m and b."""
    if cells >= parts:
        return _overlaps(parts, cells)
    # The convention of the published fits: only a niche that is full is scored as full.
    chances = np.zeros((cells, parts))
    chances[:-1, :-1], chances[-1, -1] = _overlaps(parts - 1, cells - 1), 1.0
    return chances


def _overlaps(parts: int, cells: int) -> Floats:
    """The share of the m-th cell's arc that lies in the b-th part."""
    m, b = np.arange(cells)[:, None], np.arange(parts)
    lengths = np.minimum((m + 1) * parts, (b + 1) * cells) - np.maximum(m * parts, b * cells)
    return np.maximum(lengths, 0) / parts


@lru_cache(64)
def _in_parts_by_total(parts: int, places: int) -> Floats:
    chances = np.zeros((places, places, parts))
    for cells in range(1, places + 1):
        chances[cells - 1, :cells] = in_parts(parts, cells)
    return chances.reshape(-1, parts)
