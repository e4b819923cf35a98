"""The figure of the compare stage."""

import math
from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vbd.figures import palette, style
from vbd.figures.panel import Panel, depth_in, patches, regime_key, simulated_key
from vbd.figures.ratios import draw_ratios, ratio_bar
from vbd.figures.render import Source
from vbd.stages.compare import Entry

_EDGES = {
    "unimodal": "Unimodal to the left of each line",
    "quasi_steady": "Quasi-steady to the right of each line",
}


def comparison(source: Source, entries: Sequence[Entry]) -> Figure:
    table = source.table("comparison")
    rows = {str(label): part for label, part in table.groupby("model")}
    others = entries[1:]
    columns = 2 if len(others) == 4 else min(len(others), 3)
    lines = math.ceil(len(others) / columns)
    heights = 3.1, 2.0 * lines + 0.5
    figure = style.new_figure(sum(heights))
    top, bottom = style.rows_of(figure, *heights)
    edges = top.subplots(1, 2, sharex=True, sharey=True)
    for ax, regime in zip(edges, _EDGES, strict=True):
        handles = _draw_edges(ax, regime, entries, rows)
    top.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 4))
    for index, (label, view) in enumerate(others):
        panel = Panel(bottom.add_subplot(lines, columns, index + 1), view, rows[label])
        draw_ratios(panel)
        panel.mark_simulated()
        panel.ax.set_title(style.literal(label, 28))
    ratio_bar(bottom, bottom.axes)
    key = regime_key(others[0].view) + simulated_key(table)
    if table.log10_lifetime_ratio.isna().any():
        key += patches({"null": palette.NULL_COLOUR}, ["Too long to measure"])
    bottom.legend(handles=key, loc="outside lower center", ncols=len(key))
    style.letter([*edges, *bottom.axes[: len(others)]])
    return figure


def _draw_edges(
    ax: Axes, regime: str, entries: Sequence[Entry], rows: dict[str, pd.DataFrame]
) -> list[Line2D]:
    handles = []
    colours = ["black", *palette.SERIES]
    # The well-mixed niche comes last, so that the axes are its own and it lies on top.
    for index, (label, view) in reversed(list(enumerate(entries))):
        look: dict[str, Any] = {"colors": colours[index], "linestyles": "-" if index else "--"}
        Panel(ax, view, rows[label]).edge(depth_in(regime, rows[label]), linewidths=1.4, **look)
        name = style.literal(label, 28)
        handles.append(Line2D([], [], color=colours[index], ls=look["linestyles"], label=name))
    axes = entries[0].view.grid.axes
    ax.set(xlim=axes["phi_star"][[0, -1]], ylim=axes["N"][[0, -1]], title=_EDGES[regime])
    return handles[::-1]
