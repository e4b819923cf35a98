"""The look of every figure."""

import math
from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure, SubFigure
from matplotlib.ticker import LogFormatterSciNotation, LogLocator, NullFormatter, NullLocator

from vbd.figures import palette
from vbd.figures.fonts import fit_fonts
from vbd.support.wording import power_of_ten

WIDTH = 7.2  # inches: a journal's full page
RC = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7.5,
    "legend.title_fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "figure.titlesize": 9.5,
    "pdf.fonttype": 42,
}


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height), layout="constrained")


def rows_of(figure: Figure, *heights: float) -> list[SubFigure]:
    """Parts one above the other, each of which can have its own title and legend."""
    grid = figure.add_gridspec(len(heights), 1, height_ratios=heights)
    return [figure.add_subfigure(grid[row]) for row in range(len(heights))]


def literal(text: str, width: int = 60) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    text = text if len(text) <= width else text[: width - 1] + "…"
    # Legends leave out a label that starts with an underscore.
    return "\N{ZERO WIDTH SPACE}" * text.startswith("_") + text.replace("$", r"\$")


def line(name: str) -> dict[str, Any]:
    """The colour and the dashes of a method or of a fitted model."""
    dashes = palette.DASHES.get(name)
    return {"color": palette.colour(name), "ls": (0, dashes) if dashes else "-"}


def sequence(count: int) -> Any:
    """Colours for an ordered family of curves."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.85, count))


def letter(axes: Sequence[Axes]) -> None:
    for name, ax in zip("ABCDEFGHI", axes, strict=False):
        ax.set_title(name, loc="left", fontweight="bold", fontsize=10)


def inset(ax: Axes, bounds: tuple[float, float, float, float]) -> Axes:
    small = ax.inset_axes(bounds)
    small.tick_params(labelsize=6, length=2, pad=1)
    return small


def settle(figure: Figure) -> None:
    """Fix the layout, which savefig would otherwise work out again, by drawing, for each format."""
    for ax in (axes for parent in figure.axes for axes in (parent, *parent.child_axes)):
        for axis in (ax.xaxis, ax.yaxis):
            # Matplotlib's own labels of powers are mathematics, and slower than the whole plot.
            if isinstance(axis.get_major_formatter(), LogFormatterSciNotation):
                _label_powers(axis)
    fit_fonts(figure)
    if engine := figure.get_layout_engine():
        engine.execute(figure)
    figure.set_layout_engine(None)


def _label_powers(axis: Axis) -> None:
    low, high = sorted(axis.get_view_interval())
    axis.set_minor_formatter(NullFormatter())
    if high > 3e3 * low:
        axis.set_minor_locator(NullLocator())
    if high < 30 * low:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5) if high > 4 * low else range(1, 10)))
    plain = low >= 1e-3 and high < 1e4
    axis.set_major_formatter(lambda x, _: f"{x:g}" if plain else power_of_ten(math.log10(x)))
