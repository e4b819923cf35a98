"""The geometry of a grid's axes, for maps and for the report's explorer."""

import math
from typing import Any

import numpy as np

from vbd.support.arrays import Array, Floats
from vbd.sweeps.view import View


def _unevenness(centres: Array) -> float:
    steps = np.diff(centres)
    return float(steps.max() / steps.mean())


class AxisScale:
    """Linear or logarithmic, whichever spaces `values` more evenly.

    A few irregular values get equal cells instead, each labelled, so that none is a sliver.
    """

    def __init__(self, values: Array, dots: bool = False) -> None:
        self.values = values
        spans_decades = len(values) > 2 and 0 < 10 * values[0] <= values[-1]
        self.logarithmic = spans_decades and _unevenness(np.log(values)) < _unevenness(values)
        steps = np.diff(np.log(values) if self.logarithmic else values)
        uneven = len(values) <= 2 or steps.max() > 3 * steps.min()
        self.ordinal = uneven and len(values) <= 10 and not dots
        self.logarithmic &= not self.ordinal

    def place(self, values: Any) -> Array:
        """Where values of the axis are drawn."""
        return self.values.searchsorted(values) if self.ordinal else np.asarray(values)

    @property
    def edges(self) -> Floats:
        """Halfway between neighbours."""
        centres = self.place(self.values).astype(float)
        if len(centres) == 1:
            return centres[0] + np.array([-0.5, 0.5])
        centres = np.log(centres) if self.logarithmic else centres
        halves = np.diff(centres) / 2
        first, last = np.minimum(halves[[0, -1]], np.median(halves))
        edges = np.concatenate([[centres[0] - first], centres[:-1] + halves, [centres[-1] + last]])
        return np.exp(edges) if self.logarithmic else edges

    def ticks(self) -> tuple[Array, list[str]]:
        """Their places and their labels."""
        if self.ordinal or len(self.values) <= 4:
            return self.place(self.values), [f"{value:,.10g}" for value in self.values]
        low, high = self.edges[[0, -1]]
        ticks = (
            _decades(low, high)
            if self.logarithmic
            else round_steps(low, high, self.values.dtype.kind == "i")
        )
        shown = np.array([tick for tick in ticks if low <= tick <= high])
        return shown, [f"{tick:,.10g}" for tick in shown]


# Not Matplotlib's locators, which the report would have to wait for.
def round_steps(low: float, high: float, whole: bool = False) -> list[float]:
    """Up to seven multiples of 1, 2 or 5 times a power of ten."""
    unit = 10 ** math.floor(math.log10((high - low) / 6))
    step = max(next(m * unit for m in (1, 2, 5, 10) if m * unit * 6.5 >= high - low), whole)
    return [float(f"{k * step:.12g}") for k in range(math.ceil(low / step), int(high // step) + 2)]


def _decades(low: float, high: float) -> list[float]:
    powers = range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    multiples = (1, 2, 5) if high < 300 * low else (1,)
    return [m * 10.0**power for power in powers[:: len(powers) // 9 + 1] for m in multiples]


def scales(view: View) -> tuple[AxisScale, AxisScale]:
    """Those of x and y. A view with no y has one cell's worth of it."""
    axes, dots = view.grid.axes, view.grid.listed
    return AxisScale(axes[view.x], dots), AxisScale(axes[view.y] if view.y else np.zeros(1), dots)
