"""The figure of the joint stage."""

from collections.abc import Sequence
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vbd.figures import palette, style
from vbd.figures.render import Source
from vbd.stages.transients.figures import rows_at
from vbd.support.wording import point_label

_DEPTH = 1e-6


def joint(source: Source, point: dict[str, float], types: Sequence[str], law: str) -> Figure:
    rows = rows_at(source.table("joint"), point).dropna(subset="probability")
    pairs = list(combinations(types, 2))[:3]
    figure = style.new_figure(3.0 if len(pairs) < 2 else 5.4)
    figure.suptitle(f"The {law} distribution at {point_label(point)}")
    if rows.empty:
        (ax := figure.add_subplot()).set_axis_off()
        ax.text(0.5, 0.5, "There is no single one at this point.", ha="center")
        return figure
    shape = (2, 2) if len(pairs) > 1 else (1, len(pairs) + 1)
    *maps, alone = axes = list(figure.subplots(*shape, squeeze=False).ravel())
    style.letter(axes)
    sums = [rows.groupby(list(pair)).probability.sum() for pair in pairs]
    peak = max((part.max() for part in sums), default=1.0)
    scale: dict[str, Any] = {"norm": LogNorm(_DEPTH * peak, peak), "cmap": source.colormap}
    for ax, part in zip(maps, sums, strict=True):
        _draw_pair(ax, part[part >= _DEPTH * peak], scale)
    if maps:
        figure.colorbar(
            ScalarMappable(**scale), ax=maps[min(1, len(maps) - 1)], label="Joint probability"
        )
    for index, name in enumerate(types):
        part = rows.groupby(name).probability.sum()
        part = part[part >= 1e-4 * part.max()]
        colour = palette.SERIES[index % len(palette.SERIES)]
        alone.plot(part.index, part, color=colour, marker=".", label=name)
    alone.set(xlabel="Number", ylabel="Probability", ylim=(0, None))
    alone.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    alone.legend(ncols=1 + len(types) // 8)
    return figure


def _draw_pair(ax: Axes, probability: pd.Series, scale: dict[str, Any]) -> None:
    x, y = (probability.index.get_level_values(level).to_numpy(int) for level in (0, 1))
    matrix = np.full((np.ptp(y) + 1, np.ptp(x) + 1), np.nan)
    matrix[y - y.min(), x - x.min()] = probability
    edges = (np.arange(v.min(), v.max() + 2) - 0.5 for v in (x, y))
    ax.pcolormesh(*edges, matrix, rasterized=True, **scale)
    for axis, name in zip((ax.xaxis, ax.yaxis), probability.index.names, strict=True):
        axis.set_label_text(str(name))
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
