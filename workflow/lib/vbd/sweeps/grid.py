"""The points of a sweep: a product of axes, or a list. Points are always in the tables' order."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vbd.models.model import Bounds, Model, checked_value, complete
from vbd.support import limits
from vbd.support.arrays import Array, Columns, Floats, Ints, Points
from vbd.support.axes import axis_values, spread

# Rates of this many states at once keep the working arrays in the processor's cache.
_BLOCK_STATES = 2**17
_BLOCK_POINTS = 4096


@dataclass(frozen=True, eq=False)
class Grid:
    """`counts[i]` points at N = `sizes[i]`.

    If `listed`, `values` has a row for every point. Otherwise it holds the axes, and each N has
    their product from row `skip` on.
    """

    sizes: Ints
    counts: Ints
    values: Columns
    listed: bool = False
    skip: int = 0

    def __len__(self) -> int:
        return int(self.counts.sum())

    @cached_property
    def axes(self) -> Columns:
        """The distinct values of N and of each parameter."""
        return {"N": self.sizes} | {name: np.unique(v) for name, v in self.values.items()}

    @cached_property
    def _starts(self) -> Ints:
        """The first row of each N, and then the number of points."""
        return np.concatenate([[0], np.cumsum(self.counts)])

    def points(self, rows: Ints) -> Points:
        """Those in these rows of the `points` table."""
        index = self._starts.searchsorted(rows, "right") - 1
        places: Any = [rows] * len(self.values)
        if self.values and not self.listed:
            shape = [len(axis) for axis in self.values.values()]
            places = np.unravel_index(rows - self._starts[index] + self.skip, shape)
        columns = zip(self.values.items(), places, strict=True)
        return Points(self.sizes[index], {name: axis[at] for (name, axis), at in columns})

    def blocks(self) -> Iterator[Points]:
        """All points in order, a few thousand at a time at most."""
        index, starts = 0, self._starts
        while index < len(self.sizes):
            # Short rows share a block, because each block has its own set-up to pay for.
            rows = starts[index + 1 : index + 1 + _BLOCK_POINTS] - starts[index]
            fits = (rows * self.sizes[index:][: len(rows)] <= _BLOCK_STATES) & (
                rows <= _BLOCK_POINTS
            )
            after = index + max(int(fits.sum()), 1)
            width = min(max(_BLOCK_STATES // self.sizes[after - 1], 1), _BLOCK_POINTS)
            for start in range(starts[index], starts[after], width):
                yield self.points(np.arange(start, min(start + width, starts[after])))
            index = after

    def sample(self, sizes: int, most: Callable[[int], int]) -> Iterator[Points]:
        """For about `sizes` values of N, `most(N)` points each, with the first and the last."""
        for index in spread(np.arange(len(self.sizes)), sizes):
            count = min(self.counts[index], most(int(self.sizes[index])))
            rows = np.linspace(0, self.counts[index] - 1, count).astype(np.int64)
            yield self.points(self._starts[index] + rows)

    def corners(self) -> Iterator[Points]:
        """Up to 64 points with an extreme value on every axis. A list has none."""
        ends = [np.unique(axis[[0, -1]]).tolist() for axis in self.axes.values()]
        for corner in itertools.islice(itertools.product(*ends), 0 if self.listed else 64):
            yield Points.one(dict(zip(self.axes, corner, strict=True)))

    def take_sizes(self, start: int, stop: int) -> "Grid":
        values = self.values
        if self.listed:
            rows = slice(self._starts[start], self._starts[stop])
            values = {name: column[rows] for name, column in values.items()}
        return Grid(self.sizes[start:stop], self.counts[start:stop], values, self.listed)

    def take_rows(self, start: int, stop: int) -> "Grid":
        """Part of a grid that has one N."""
        counts = np.array([stop - start])
        if self.listed or not self.values:
            values = {name: column[start:stop] for name, column in self.values.items()}
            return replace(self, counts=counts, values=values)
        (name, axis), *others = self.values.items()
        stride = math.prod(len(other) for _, other in others)
        values = self.values | {name: axis[start // stride : -(-stop // stride)]}
        return replace(self, counts=counts, values=values, skip=start % stride)


def product_grid(model: Model, axes: Mapping[str, Any], prefix: str = "") -> Grid:
    """Every combination of the values of `axes`, each a number, a list or a range."""
    specs = complete(model, axes, prefix)
    values = {name: _checked_axis(model, prefix + name, name, specs[name]) for name in specs}
    sizes = values.pop("N")
    count = math.prod(len(axis) for axis in values.values())
    limits.require("grid", count * len(sizes), limits.POINTS, "points", "use coarser axes")
    return Grid(sizes, np.full(len(sizes), count), values)


def listed_grid(model: Model, points: Mapping[str, Floats]) -> Grid:
    """The distinct rows of the checked columns `points`."""
    axes = {name: np.unique(points[name]) for name in ("N", *model.parameters)}
    table = np.unique(np.column_stack([points[name] for name in axes]), axis=0)
    if len(table) == math.prod(len(axis) for axis in axes.values()):
        return product_grid(model, axes)
    sizes, counts = np.unique(table[:, 0].astype(np.int64), return_counts=True)
    values = {name: table[:, i + 1].copy() for i, name in enumerate(model.parameters)}
    return Grid(sizes, counts, values, listed=True)


def _checked_axis(model: Model, key: str, name: str, spec: Any) -> Array:
    whole = name == "N" or model.bounds.get(name, Bounds()).whole
    axis = axis_values(key, spec, whole)
    doubtful = axis[axis != np.rint(axis)] if whole else ()
    if name == "N" and model.has_gaps_in_size:
        doubtful = axis
    for value in (axis[0], axis[-1], *doubtful):
        checked_value(model, key, name, value)
    axis = np.unique(np.rint(axis)) if whole else axis
    return axis.astype(np.int64) if name == "N" else axis


def one_point(point: Mapping[str, float]) -> Grid:
    """The grid of a checked point."""
    sizes, parameters = Points.one(point)
    return Grid(sizes, np.ones(1, np.int64), parameters)
