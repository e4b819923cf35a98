"""The maps of a sweep."""

import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize, SymLogNorm
from matplotlib.figure import Figure

from vbd.figures import style
from vbd.figures.panel import Panel, patches, regime_key
from vbd.figures.render import Source
from vbd.support.wording import REGIME_LABELS, symbol
from vbd.tables.io import read_rows

HELLINGER = "Hellinger distance"
_FLOOR = 1e-4  # of the colour scale, which all methods share
_TIME = "log$_{10}$ mean extinction time"


def read_points(source: Source, prefix: str = "") -> pd.DataFrame:
    """The points shown, with the columns that maps use."""
    assert source.view
    columns = [*source.view.grid.axes, "regime", "best_method", "log10_extinction_time"]
    return read_rows(source.files[f"{prefix}points"], source.view.rows(), columns)


def read_scores(source: Source, method: str, prefix: str = "") -> pd.DataFrame:
    assert source.view
    methods = source.config.methods
    rows = source.view.rows() * len(methods) + methods.index(method)
    return read_rows(source.files[f"{prefix}approximations"], rows, ["hellinger", "null_reason"])


def _panels(source: Source, rows: pd.DataFrame, title: str) -> list[Panel]:
    view = source.view
    assert view
    groups = list(rows.groupby(view.facet)) if view.facet else [(None, rows)]
    columns = min(len(groups), 2 if len(groups) == 4 else 3)
    lines = math.ceil(len(groups) / columns)
    height = 3.3 if len(groups) == 1 else 2.3
    figure = style.new_figure(height * lines + 1, 5.4 if len(groups) == 1 else style.WIDTH)
    note = textwrap.fill(view.note, 70)
    figure.suptitle(f"{title}\n{note}" if note else title)
    panels = []
    for index, (value, part) in enumerate(groups):
        ax = figure.add_subplot(lines, columns, index + 1)
        if view.facet:
            ax.set_title(f"{symbol(view.facet)} = {value:.10g}")
        panels.append(Panel(ax, view, part))
        if view.y is None:
            panels[-1].bands()
    return panels


def _finish(panels: list[Panel], handles: list[Any]) -> Figure:
    figure = panels[0].ax.figure
    assert isinstance(figure, Figure)
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 3))
    return figure


def regime_patches() -> list[Any]:
    return patches(style.REGIME_COLOURS, list(REGIME_LABELS.values()))


def phase_diagram(source: Source) -> Figure:
    title = f"Regimes (quasi-steady where $\\lambda_1$ ≤ {source.config.alpha:g})"
    panels = _panels(source, read_points(source), title)
    if panels[0].view.y is None:
        for panel in panels:
            panel.curve(-panel.rows.log10_extinction_time, color="black")
            panel.ax.axhline(math.log10(source.config.alpha), color="#555555", ls=":", lw=1)
            panel.ax.set_ylabel(r"log$_{10}\,\lambda_1$")
        return _finish(panels, regime_key(panels[0].view))
    for panel in panels:
        panel.categories("regime", style.REGIME_COLOURS, style.NULL_COLOUR)
    return _finish(panels, regime_patches())


def best_method(source: Source) -> Figure:
    rows = read_points(source)
    colours = {
        name: style.method_colour(name) for name in sorted(rows.best_method.dropna().unique())
    }
    panels = _panels(source, rows, "Method with the least Hellinger distance")
    if panels[0].view.y is None:
        return _all_distances(source, panels)
    for panel in panels:
        panel.categories("best_method", colours, style.NULL_COLOUR)
        panel.boundaries()
    handles = patches(colours, [style.method_label(name) for name in colours])
    handles += _null_key(rows.best_method, "None applies")
    return _finish(panels, handles + regime_key(panels[0].view))


def _all_distances(source: Source, panels: list[Panel]) -> Figure:
    """Along one axis, the best method is the lowest curve."""
    for method in source.config.methods:
        distance = read_scores(source, method).hellinger
        for panel in panels:
            _distance_curve(panel, distance[panel.rows.index], method)
    return _finish(panels, panels[0].ax.get_legend_handles_labels()[0] + regime_key(panels[0].view))


def _distance_curve(panel: Panel, distance: pd.Series, method: str) -> None:
    # Below 1e-15 a distance is rounding.
    panel.curve(distance.clip(lower=1e-15), label=style.method_label(method), **style.line(method))
    least = min(np.nan_to_num(line.get_ydata(), nan=1.0).min() for line in panel.ax.lines)
    panel.ax.set_ylim(least / 10, 1.5)
    panel.ax.set(yscale="log", ylabel=HELLINGER)


def _null_key(values: pd.Series, label: str = "Does not apply") -> list[Any]:
    return patches({"null": style.NULL_COLOUR}, [label]) if values.isna().any() else []


def colour_scale(source: Source, norm: Normalize | None = None) -> dict[str, Any]:
    """The scale of Hellinger distances, unless another `norm` is given."""
    cmap = mpl.colormaps[source.config.figures.colormap].with_extremes(bad=style.NULL_COLOUR)
    return {"cmap": cmap, "norm": norm or LogNorm(_FLOOR, 1, clip=True)}


def draw_hellinger(panel: Panel, method: str, scale: dict[str, Any]) -> None:
    distance = panel.rows.hellinger
    if panel.view.y is None:
        _distance_curve(panel, distance, method)
    else:
        panel.colour(distance.clip(lower=_FLOOR), by_regime=True, **scale)
        panel.boundaries()
    if distance.isna().all():
        reason = textwrap.fill(f"Does not apply: {panel.rows.null_reason.iloc[0]}", 30)
        box = {"facecolor": "white", "edgecolor": "none"}
        panel.ax.text(0.5, 0.5, reason, ha="center", transform=panel.ax.transAxes, bbox=box)


def hellinger(source: Source, method: str) -> Figure:
    rows = read_points(source).join(read_scores(source, method))
    panels = _panels(source, rows, f"{style.method_label(method)} against the exact distribution")
    scale, view = colour_scale(source), panels[0].view
    for panel in panels:
        draw_hellinger(panel, method, scale)
    figure = _finish(panels, regime_key(view) + (_null_key(rows.hellinger) if view.y else []))
    if view.y:
        figure.colorbar(ScalarMappable(**scale), ax=figure.axes, label=HELLINGER, extend="min")
    return figure


def extinction_time(source: Source) -> Figure:
    rows = read_points(source)
    low, high = rows.log10_extinction_time.min(), rows.log10_extinction_time.max()
    # The logarithm itself grows like N, and would otherwise hide the regimes' edges.
    wide = high > 20 and low < high / 10
    norm = SymLogNorm(1, 0.5, vmin=low, vmax=high) if wide else Normalize(low, high + 1e-9)
    panels = _panels(source, rows, "Mean time to extinction, $1/\\lambda_1$")
    scale, view = colour_scale(source, norm), panels[0].view
    for panel in panels:
        _draw_time(panel, scale)
    figure = _finish(panels, regime_key(view))
    if view.y:
        ticks = [t for k in range(9) for t in (10**k, 3 * 10**k) if low <= t <= high]
        bar = figure.colorbar(ScalarMappable(**scale), ax=figure.axes, label=_TIME)
        if wide:
            bar.set_ticks(ticks, labels=[f"{tick:,}" for tick in ticks])
    return figure


def _draw_time(panel: Panel, scale: dict[str, Any]) -> None:
    if panel.view.y is None:
        panel.curve(panel.rows.log10_extinction_time, color="black")
        panel.ax.set_ylabel(_TIME)
    else:
        panel.colour(panel.rows.log10_extinction_time, by_regime=True, **scale)
        panel.boundaries()
