"""Which points of a grid a map shows, and on which axes."""

import math
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from vbd.support.arrays import Array
from vbd.support.axes import spread
from vbd.support.errors import InputError, suggest
from vbd.support.values import in_full
from vbd.support.wording import point_label
from vbd.sweeps.grid import Grid

_MOST_FACETS = 6


class Layout(Protocol):
    """The config's wishes for the axes."""

    x: str | None
    y: str | None
    facet: str | None
    slice: dict[str, float]


@dataclass(frozen=True)
class View:
    """`grid` holds the points shown. With no `y`, maps become curves."""

    grid: Grid
    x: str
    y: str | None
    facet: str | None
    held: dict[str, float]
    total: int  # points before thinning
    shape: tuple[int, ...]  # of the whole grid
    picks: tuple[Array, ...]  # the indices shown along each of its dimensions

    @property
    def note(self) -> str:
        """What a reader must know about the points that are not shown."""
        notes = [point_label(self.held)]
        if len(self.grid) < self.total:
            notes.append(f"thinned to {len(self.grid):,} of {self.total:,} points")
        hidden = [n for n, v in self.grid.axes.items() if len(v) > 1 and n not in (self.x, self.y)]
        if self.grid.listed and hidden:
            notes.append(f"the points also differ in {', '.join(hidden)}")
        return "; ".join(filter(None, notes))

    def rows(self) -> Array:
        """The rows of points.parquet that are shown."""
        return np.ravel(np.ravel_multi_index(np.ix_(*self.picks), self.shape))


def make_view(grid: Grid, options: Layout, most: int) -> View:
    """A view of about `most` points or fewer."""
    x, y, facet = _roles(grid, options)
    if grid.listed:
        return _listed_view(grid, x, y or next(name for name in grid.axes if name != x), most)
    return _product_view(grid, options, (x, y, facet), most)


def _named_axes(grid: Grid, options: Layout) -> list[str]:
    asked = {"x": options.x, "y": options.y, "facet": options.facet}
    named = [(key, name) for key, name in asked.items() if name]
    taken: list[str] = []
    for key, name in (*named, *(("slice", name) for name in options.slice)):
        if name not in grid.axes:
            raise InputError(f"figures.{key}: {name!r} is not an axis; {suggest(name, grid.axes)}")
        if name in taken:
            raise InputError(f"figures.{key}: {name!r} already has a role; name another axis.")
        if grid.listed and key in ("facet", "slice"):
            raise InputError(f"figures.{key}: a list of points is drawn whole; remove {name!r}.")
        taken.append(name)
    return taken


def _roles(grid: Grid, options: Layout) -> tuple[str, str | None, str | None]:
    """The axes for x, y and the facets."""
    axes, taken = grid.axes, _named_axes(grid, options)
    varying = [name for name in axes if len(axes[name]) > 1 and name not in taken]
    free = [name for name in varying if name != "N"]
    free[1:1] = ["N"] * ("N" in varying)  # N goes up the page
    spare = [name for name in reversed(axes) if name not in taken]
    x = options.x or (free.pop(0) if free else next(iter(spare), "N"))
    y = options.y or (free.pop(0) if free else None)
    if y and len(axes[x]) == 1:
        x, y = y, None
    y = y if y and len(axes[y]) > 1 else None
    return x, y, options.facet or (free.pop(0) if free else None)


def _listed_view(grid: Grid, x: str, y: str, most: int) -> View:
    rows = spread(np.arange(len(grid)), min(most, 20_000))
    points = grid.points(rows)
    sizes, counts = np.unique(points.sizes, return_counts=True)
    listed = Grid(sizes, counts, points.parameters, listed=True)
    return View(listed, x, y, None, {}, len(grid), (len(grid),), (rows,))


def _product_view(
    grid: Grid, options: Layout, roles: tuple[str, str | None, str | None], most: int
) -> View:
    axes, (x, y, facet) = grid.axes, roles
    shown = {name: axes[name] for name in (x, y, facet) if name}
    held = {name: _held(name, axes[name], options) for name in axes if name not in shown}
    total = math.prod(len(axis) for axis in shown.values())
    if facet:
        shown[facet] = spread(shown[facet], _MOST_FACETS)
        most //= len(shown[facet])
    if y:
        side = max(math.isqrt(most), most // len(shown[x]))
        shown[y] = spread(shown[y], min(side, 2000))
        most //= len(shown[y])
    shown[x] = spread(shown[x], min(most, 2000))
    values = {n: shown[n] if n in shown else np.array([held[n]]) for n in axes}
    picks = tuple(np.searchsorted(axes[name], values[name]) for name in axes)
    shape = tuple(len(axis) for axis in axes.values())
    sizes = values.pop("N").astype(np.int64)
    counts = np.full(len(sizes), math.prod(len(axis) for axis in values.values()))
    return View(Grid(sizes, counts, values), x, y, facet, held, total, shape, picks)


def _held(name: str, axis: Array, options: Layout) -> float:
    wanted = options.slice.get(name, axis[len(axis) // 2])
    nearest = float(axis[abs(axis - wanted).argmin()])
    if not math.isclose(nearest, wanted, rel_tol=1e-6):
        raise InputError(
            f"figures.slice.{name}: {in_full(wanted)} is not on the grid; the nearest value is "
            f"{nearest:.12g}."
        )
    return nearest
