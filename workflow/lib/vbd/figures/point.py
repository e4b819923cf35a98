"""The figure of one solved point."""

from collections.abc import Mapping
from itertools import cycle
from textwrap import fill

import matplotlib.style
import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vbd.figures import palette, style
from vbd.figures.fonts import fit_fonts
from vbd.support.arrays import Array, Floats, Ints

_VISIBLE = 1e-4  # of a distribution's peak


def distribution(
    count: Floats, types: Mapping[str, Array], title: str, reason: str | None
) -> Figure:
    """Probabilities from 0 up, of the count and of each type. If there are none, the `reason`."""
    with matplotlib.style.context(style.RC):
        figure = style.new_figure(3.2, 5.4)
        figure.suptitle(fill(title, 70))
        ax = figure.add_subplot()
        if np.isnan(count[-1]):
            ax.set_axis_off()
            ax.text(0.5, 0.5, fill(f"There is none: {reason}.", 50), ha="center")
            return figure
        n = _shown(count)
        edges = np.append(n, n[-1] + 1) - 0.5
        ax.stairs(count[n], edges, fill=True, color=palette.NULL_COLOUR, label="The count n")
        if len(types) > 1:
            for (name, p), colour in zip(types.items(), cycle(palette.SERIES)):
                ax.plot(_shown(p), p[_shown(p)], color=colour, marker=".", label=name)
            ax.legend(ncols=1 + len(types) // 8)
        ax.set(xlabel="Number" if len(types) > 1 else "n", ylabel="Probability", ylim=(0, None))
        ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
        fit_fonts(figure)
    return figure


def _shown(p: Floats) -> Ints:
    seen = np.flatnonzero(p >= _VISIBLE * np.nanmax(p))
    return np.arange(seen[0], seen[-1] + 1)
