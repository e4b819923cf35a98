"""The geometry of a grid's axes, for maps and for the report's explorer."""

from typing import Any

import numpy as np
from matplotlib.ticker import LogLocator, MaxNLocator

from vbd.support.arrays import Array, Floats
from vbd.sweeps.view import View


def _unevenness(centres: Array) -> float:
    steps = np.diff(centres)
    return float(steps.max() / steps.mean())


class Scale:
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
        whole = self.values.dtype.kind == "i"
        ticks = MaxNLocator(6, integer=whole, steps=[1, 2, 5, 10]).tick_values(low, high)
        if self.logarithmic:
            subs = (1, 2, 5) if high < 300 * low else (1,)
            ticks = LogLocator(subs=subs, numticks=8).tick_values(low, high)
        shown = np.array([tick for tick in ticks if low <= tick <= high])
        return shown, [f"{tick:,.10g}" for tick in shown]


def scales(view: View) -> tuple[Scale, Scale]:
    """Those of x and y. A view with no y has one cell's worth of it."""
    axes, dots = view.grid.axes, view.grid.listed
    return Scale(axes[view.x], dots), Scale(axes[view.y] if view.y else np.zeros(1), dots)
