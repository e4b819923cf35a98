"""The points of a sweep: a product of axes, or a list. Points are always in the tables' order."""

import hashlib
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from typing import Any

import numpy as np

from vbd.models.model import Model, check_bounds, check_names
from vbd.support import limits
from vbd.support.arrays import Array, Columns, Floats, Ints
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_decimal, as_integer, as_number, as_size

_RANGE_KEYS = ("start", "stop", "step", "num", "scale")
# Rates of this many states at once keep the working arrays in the processor's cache.
_BLOCK_STATES = 2**17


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

    @property
    def axes(self) -> Columns:
        """The distinct values of N and of each parameter."""
        return {"N": self.sizes} | {name: np.unique(v) for name, v in self.values.items()}

    def rows(self, index: int, rows: Ints) -> Columns:
        """The parameters of the points `rows` at `sizes[index]`."""
        if self.listed:
            rows = rows + self.counts[:index].sum()
            return {name: column[rows] for name, column in self.values.items()}
        shape = [len(axis) for axis in self.values.values()]
        indices = np.unravel_index(rows + self.skip, shape) if shape else ()
        return {name: self.values[name][i] for name, i in zip(self.values, indices, strict=True)}

    def blocks(self) -> Iterator[tuple[int, Columns, int]]:
        """N, the parameters and the number of points, a few thousand points at a time at most."""
        for index, (size, count) in enumerate(zip(self.sizes, self.counts, strict=True)):
            width = min(max(_BLOCK_STATES // size, 1), 4096)
            for start in range(0, count, width):
                rows = np.arange(start, min(start + width, count))
                yield int(size), self.rows(index, rows), len(rows)

    def take_sizes(self, start: int, stop: int) -> "Grid":
        values = self.values
        if self.listed:
            rows = slice(self.counts[:start].sum(), self.counts[:stop].sum())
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

    def digest(self) -> str:
        digest = hashlib.sha256(repr((list(self.values), self.listed, self.skip)).encode())
        for array in (self.sizes, self.counts, *self.values.values()):
            digest.update(b"%d:" % len(array) + array.tobytes())
        return digest.hexdigest()


def product_grid(model: Model, axes: Mapping[str, Any], prefix: str = "") -> Grid:
    """Every combination of the values of `axes`, each a number, a list or a range."""
    check_names(model, axes, prefix)
    names = ("N", *model.parameters)
    values = {name: _checked_axis(model, prefix + name, name, axes[name]) for name in names}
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


def checked_value(model: Model, key: str, name: str, value: object) -> float:
    """A value of N or of a parameter, reported under `key` if it is bad."""
    if name == "N":
        return as_size(key, value)
    number = as_number(key, value)
    check_bounds(model, key, name, number)
    return number


def checked_point(model: Model, point: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    """N and the parameters of one point, as numbers."""
    check_names(model, point, prefix)
    names = ("N", *model.parameters)
    return {name: checked_value(model, prefix + name, name, point[name]) for name in names}


def _checked_axis(model: Model, key: str, name: str, spec: Any) -> Array:
    axis = axis_values(key, spec, whole=name == "N")
    for value in (axis[0], axis[-1], *axis[axis != np.rint(axis)][:1]):
        checked_value(model, key, name, value)
    return axis.astype(np.int64) if name == "N" else axis


def axis_values(key: str, spec: Any, whole: bool = False) -> Floats:
    """The sorted, distinct values of a number, a list or a range.

    With `whole`, the inner values of a range given by `num` are rounded.
    """
    if isinstance(spec, Mapping):
        values = _range(key, spec, whole)
    elif isinstance(spec, np.ndarray) and spec.dtype.kind in "iuf" and np.isfinite(spec).all():
        values = spec.astype(float).ravel() + 0.0
    elif isinstance(spec, Iterable) and not isinstance(spec, str):
        if isinstance(spec, range):
            _require_length(key, len(spec))
        values = np.array([as_number(key, value) for value in spec])
    else:
        values = np.array([] if spec is None else [as_number(key, spec)])
    if not len(values):
        raise InputError(f"{key}: the axis is empty; give a number, a list or a range.")
    return np.unique(values)


def _require_length(key: str, length: float) -> None:
    limits.require(key, length, limits.AXIS_VALUES, "values", "use a larger step or a smaller num")


def _range(key: str, spec: Mapping[str, Any], whole: bool) -> Floats:
    for name in spec:
        if name not in _RANGE_KEYS:
            raise InputError(f"{key}.{name}: unknown key; {suggest(name, _RANGE_KEYS)}")
    if not {"start", "stop"} <= spec.keys() or ("step" in spec) == ("num" in spec):
        raise InputError(
            f"{key}: {shorten(dict(spec))} is not a range; give start, stop and one of step or num."
        )
    start, stop = (as_number(f"{key}.{end}", spec[end]) for end in ("start", "stop"))
    scale = str(spec.get("scale", "linear")).strip().lower()
    if scale not in ("linear", "log"):
        raise InputError(f"{key}.scale: {scale!r} is unknown; {suggest(scale, ['linear', 'log'])}")
    if "step" in spec:
        if scale == "log":
            raise InputError(f"{key}.step: a log range takes no step; give num instead.")
        return _stepped(key, start, stop, as_number(f"{key}.step", spec["step"]))

    num = as_integer(f"{key}.num", spec["num"], 1, limits.AXIS_VALUES)
    if num == 1 and start != stop:
        raise InputError(f"{key}.num: 1 value cannot include both ends; give 2 or more.")
    low, high = sorted((start, stop))
    if scale == "log":
        if low <= 0 <= high:
            raise InputError(f"{key}: a log range cannot reach from {start:g} to {stop:g}; "
                             "keep both ends on one side of 0.")  # fmt: skip
        values = np.array([float(f"{value:.13g}") for value in np.geomspace(low, high, num)])
    else:
        step = (as_decimal(high) - as_decimal(low)) / max(num - 1, 1)
        values = _decimals(as_decimal(low), step, num)
    values = np.rint(values) if whole else values
    values[0], values[-1] = low, high
    return values


def _stepped(key: str, start: float, stop: float, step: float) -> Floats:
    if step == 0 or (step < 0 and start < stop):
        raise InputError(
            f"{key}.step: {step:g} never leads from {start:g} to {stop:g}; give a step above 0."
        )
    _require_length(key, abs(stop - start) / abs(step) + 1)
    distance = as_decimal(stop) - as_decimal(start)
    signed = as_decimal(step).copy_sign(distance)
    return _decimals(as_decimal(start), signed, int(distance / signed + Decimal("1e-9")) + 1)


def _decimals(start: Decimal, step: Decimal, count: int) -> Floats:
    """start + i * step in decimal arithmetic, so that 7 steps of 0.01 make 0.07."""
    places = max(-int(number.as_tuple().exponent) for number in (start, step, Decimal(1)))
    first, stride = int(start.scaleb(places)), int(step.scaleb(places))
    if places <= 22 and abs(first) + count * abs(stride) < 2**53:
        return (first + stride * np.arange(count)) / 10.0**places
    return np.fromiter(((first + stride * i) / 10**places for i in range(count)), float, count)
