"""What a point of a model with several coordinates costs, from its true states."""

import itertools
import math
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from vbd.models.model import describe
from vbd.models.space import Space, Structured, TooManyStates
from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.axes import spread
from vbd.support.errors import InputError
from vbd.sweeps.grid import Grid

if TYPE_CHECKING:
    from vbd.exact.network.chain import Network


class Cost(NamedTuple):
    states: int
    seconds: float
    megabytes: float
    lasting: bool = False


_SIZES: dict[object, Cost] = {}
# An axis such as K in K - S may give each of its values other states. This many stand for all.
_MOST_SHAPES = 32


def size_at(model: Structured, point: Mapping[str, float]) -> Cost:
    """Points that differ only in the sizes of their rates share their states."""
    key = model, *(value if name in model.shaping else value == 0 for name, value in point.items())
    if key not in _SIZES:
        space = checked_space(model, point)
        size = size_of(space.network)
        # Classes of states that do not lead to each other are solved one by one.
        seconds = size.seconds * (3 if space.network.classes.any() else 1)
        _SIZES[key] = size._replace(seconds=seconds, lasting=space.lasting)
    return _SIZES[key]


def size_of(network: "Network") -> Cost:
    fronts = network.fronts  # the constants are fitted to the benchmarks
    seconds = 2e-3 + 7e-8 * fronts.entries + 8e-11 * fronts.products
    return Cost(len(network), seconds, fronts.megabytes + 6e-4 * len(network))


def shapes(model: Structured, grid: Grid) -> Iterator[tuple[dict[str, float], float]]:
    """One point for each set of states in `grid`, with about the number of points that have it."""
    if grid.listed:
        yield from _listed_shapes(model, grid)
        return
    # From the axes alone, since the grid may be far too large to walk.
    groups = [_groups(axis, name in model.shaping) for name, axis in grid.values.items()]
    for size, count in zip(grid.sizes.tolist(), grid.counts.tolist(), strict=True):
        for chosen in itertools.product(*groups):
            point = dict(zip(grid.values, (value for value, _ in chosen), strict=True))
            yield {"N": size} | point, count * math.prod(share for _, share in chosen)


def _groups(axis: Floats, shaping: bool) -> list[tuple[float, float]]:
    """The values that stand for an axis, each with its share of it."""
    if shaping:
        last = spread(np.arange(len(axis)), _MOST_SHAPES)
        rows, counts = last, np.diff(last, prepend=-1)
    else:
        _, rows, counts = np.unique(axis == 0, return_index=True, return_counts=True)
    return list(zip(axis[rows].tolist(), (counts / len(axis)).tolist(), strict=True))


def _listed_shapes(model: Structured, grid: Grid) -> Iterator[tuple[dict[str, float], float]]:
    for points in grid.blocks():
        marks = [v if name in model.shaping else v == 0 for name, v in points.keys.items()]
        _, rows, counts = np.unique(marks, axis=1, return_index=True, return_counts=True)
        for row, count in zip(rows, counts, strict=True):
            yield {name: column[row].item() for name, column in points.keys.items()}, int(count)


def checked_space(model: Structured, point: Mapping[str, float]) -> Space:
    states, space = _attempt(model, point)
    if space is None:
        raise InputError(_too_large(model, point, states))
    return space


def _attempt(model: Structured, point: Mapping[str, float]) -> tuple[int | None, Space | None]:
    """The number of states if they could be listed, and the space if it can be solved."""
    try:
        space = model.space(point)
    except TooManyStates:
        return None, None
    fits = space.network.fronts.megabytes <= limits.ELIMINATION_MEGABYTES
    return len(space.network), space if fits else None


def _too_large(model: Structured, point: Mapping[str, float], states: int | None) -> str:
    low, high = 0, int(point["N"])
    counted: dict[int, int] = {}
    while high - low > max(1, low // 12):
        size, fits = min(2 * low + 1, (low + high) // 2), True
        with suppress(InputError):  # a small N may not suit the model's start
            found, space = _attempt(model, {**point, "N": size})
            fits = space is not None
            counted |= {size: found} if found else {}
        low, high = (size, high) if fits else (low, size)
    number = f"{states:,}" if states else _extrapolated(counted, point["N"])
    fix = "lower model.limits or use fewer types"
    if low in counted:
        fix = f"N = {low} ({counted[low]:,} states) would fit"
    return (
        f"N: {number} states at {describe(point)} are too many; the limits are "
        f"{limits.STATES:,} states and {limits.ELIMINATION_MEGABYTES:,} MB to solve them, so {fix}."
    )


def _extrapolated(counted: Mapping[int, int], size: float) -> str:
    """States grow as (N + shift)^power; the shift is the one that makes that line straightest."""
    sizes, logs = np.array(list(counted), float), np.log(list(counted.values()))
    if len(sizes) < 4:
        return f"over {limits.STATES:,}"
    shifts = np.linspace(0, 20, 401)
    lines = [np.polyfit(np.log(sizes + s), logs, 1, full=True, w=sizes) for s in shifts]
    best = int(np.argmin([line[1].sum() for line in lines]))
    log_states = float(np.polyval(lines[best][0], math.log(size + shifts[best])))
    estimate = float(f"{max(math.exp(min(log_states, 700)), limits.STATES):.3g}")
    return f"about {estimate:,.0f}" if estimate < 1e12 else f"about {estimate:.1g}"
