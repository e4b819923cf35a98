"""The maps of a sweep."""

import math
import textwrap
from typing import Any

import matplotlib as mpl
import numpy as np
import pandas as pd
from matplotlib.cm import ScalarMappable
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure

from vbd.figures import palette, style
from vbd.figures.layers import Layer, stationary_layer, time_layer
from vbd.figures.panel import Panel, patches, regime_key, regime_patches, simulated_key
from vbd.figures.ratios import LIFETIMES, Ratios, draw_ratios, ratio_bar
from vbd.figures.render import Source
from vbd.models.space import LASTING
from vbd.stages.sweep import Shown
from vbd.support.arrays import Floats
from vbd.support.wording import symbol, threshold_label
from vbd.sweeps.view import View
from vbd.tables.io import take_rows

HELLINGER = "Hellinger distance"
_COLUMNS = "regime best_method solver log10_extinction_time log10_rise log10_alpha".split()


def read_points(path: str, shown: Shown, *more: str) -> pd.DataFrame:
    """The points shown, with the columns that maps use."""
    columns = [*shown.view.grid.axes, *_COLUMNS, *more]
    return take_rows(path, shown.view.rows(), columns).to_pandas(use_threads=False)


def read_scores(path: str, shown: Shown, method: str) -> pd.DataFrame:
    rows = shown.view.rows() * len(shown.methods) + shown.methods.index(method)
    return take_rows(path, rows, ["hellinger", "null_reason"]).to_pandas(use_threads=False)


def regime_title(shown: Shown) -> str:
    return threshold_label(shown.alpha).replace("λ1", "λ₁")


def _panels(shown: Shown, rows: pd.DataFrame, title: str) -> list[Panel]:
    view = shown.view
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
    for panel in panels:
        panel.mark_simulated()
    handles = handles + simulated_key(pd.concat([panel.rows for panel in panels]))
    if handles:
        figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 4))
    return figure


def _why_null(rows: pd.DataFrame, otherwise: str) -> str:
    return "No extinction" if rows.null_reason.isin(LASTING).any() else otherwise


def phase_diagram(source: Source, shown: Shown) -> Figure:
    rows = read_points(source.files["points"], shown, "null_reason")
    panels = _panels(shown, rows, f"Regimes: quasi-steady where {regime_title(shown)}")
    undecided = _null_key(rows.regime, _why_null(rows, "Undecided"))
    if shown.view.y is None:
        for panel in panels:
            panel.curve(-panel.rows.log10_extinction_time, color="black")
            panel.curve(panel.rows.log10_alpha, color="#555555", ls=":", lw=1, ms=0)
            panel.ax.set_ylabel("log₁₀ λ₁")
        return _finish(panels, regime_key(shown.view) + undecided)
    for panel in panels:
        panel.regimes()
    return _finish(panels, regime_patches() + undecided)


def best_method(source: Source, shown: Shown) -> Figure:
    rows = read_points(source.files["points"], shown)
    colours = {name: palette.colour(name) for name in sorted(rows.best_method.dropna().unique())}
    panels = _panels(shown, rows, "Method with the least Hellinger distance")
    if shown.view.y is None:
        return _all_distances(source, shown, panels)
    for panel in panels:
        panel.categories("best_method", colours, palette.NULL_COLOUR)
        panel.boundaries()
    handles = patches(colours, [palette.label(name) for name in colours])
    handles += _null_key(rows.best_method, "None applies")
    return _finish(panels, handles + regime_key(shown.view))


def _all_distances(source: Source, shown: Shown, panels: list[Panel]) -> Figure:
    """Along one axis, the best method is the lowest curve."""
    for method in shown.methods:
        distance = read_scores(source.files["approximations"], shown, method).hellinger
        for panel in panels:
            _distance_curve(panel, distance[panel.rows.index], method)
    return _finish(panels, panels[0].ax.get_legend_handles_labels()[0] + regime_key(shown.view))


def _distance_curve(panel: Panel, distance: pd.Series, method: str) -> None:
    # Below 1e-15 a distance is rounding.
    panel.curve(distance.clip(lower=1e-15), label=palette.label(method), **style.line(method))
    least = min(np.nan_to_num(line.get_ydata(), nan=1.0).min() for line in panel.ax.lines)
    panel.ax.set_ylim(least / 10, 1.5)
    panel.ax.set(yscale="log", ylabel=HELLINGER)


def _null_key(values: pd.Series, label: str = "Does not apply") -> list[Any]:
    return patches({"null": palette.NULL_COLOUR}, [label]) if values.isna().any() else []


def colour_scale(source: Source, norm: Normalize | None = None) -> dict[str, Any]:
    """The scale of Hellinger distances, unless another `norm` is given."""
    cmap = mpl.colormaps[source.colormap].with_extremes(bad=palette.NULL_COLOUR)
    return {"cmap": cmap, "norm": norm or LogNorm(palette.LEAST_DISTANCE, 1, clip=True)}


def draw_hellinger(panel: Panel, method: str, scale: dict[str, Any]) -> None:
    distance = panel.rows.hellinger
    if panel.view.y is None:
        _distance_curve(panel, distance, method)
    else:
        panel.colour(distance.clip(lower=palette.LEAST_DISTANCE), by_regime=True, **scale)
        panel.boundaries()
    if distance.isna().all():
        reason = textwrap.fill(f"Does not apply: {panel.rows.null_reason.iloc[0]}", 30)
        box = {"facecolor": "white", "edgecolor": "none"}
        panel.ax.text(0.5, 0.5, reason, ha="center", transform=panel.ax.transAxes, bbox=box)


def hellinger(source: Source, shown: Shown, method: str) -> Figure:
    scores = read_scores(source.files["approximations"], shown, method)
    rows = read_points(source.files["points"], shown).join(scores)
    panels = _panels(shown, rows, f"{palette.label(method)} against the model's distribution")
    scale, view = colour_scale(source), shown.view
    for panel in panels:
        draw_hellinger(panel, method, scale)
    figure = _finish(panels, regime_key(view) + (_null_key(rows.hellinger) if view.y else []))
    if view.y:
        distance_bar(figure, figure.axes, scale)
    return figure


def distance_bar(figure: Any, axes: Any, scale: dict[str, Any], **options: Any) -> None:
    bar = figure.colorbar(
        ScalarMappable(**scale), ax=axes, label=HELLINGER, extend="min", **options
    )
    ticks = np.geomspace(palette.LEAST_DISTANCE, 1, 5)
    bar.set_ticks(ticks.tolist(), labels=[f"{tick:g}" for tick in ticks])
    bar.minorticks_off()


def extinction_time(source: Source, shown: Shown) -> Figure:
    rows = read_points(source.files["points"], shown, "null_reason")
    times, curve = rows.log10_extinction_time.to_numpy(float), shown.view.y is None
    title, missing = "Mean time to extinction, 1/λ₁", _why_null(rows, "Too long to measure")
    return layer_map(
        source, shown, time_layer(title, "Lifetime", times, shown.days, curve, missing)
    )


def stationary_mean(source: Source, shown: Shown) -> Figure:
    means = read_points(source.files["points"], shown, "stationary_mean").stationary_mean
    return layer_map(source, shown, stationary_layer(means.to_numpy(float)))


def layer_map(source: Source, shown: Shown, layer: Layer) -> Figure:
    """With lines of equal value, and the regimes' edges."""
    rows, view = read_points(source.files["points"], shown), shown.view
    panels = _panels(shown, rows, style.literal(layer.title))
    scale, ticks = colour_scale(source, Normalize(0, 1)), dict(layer.scale.ticks())
    for panel in panels:
        values = layer.values[panel.rows.index]
        if view.y is None:
            panel.curve(values, color="black")
            low, high = panel.ax.get_ylim()
            if len(inside := [tick for tick in ticks if low <= tick <= high]) < 2:
                inside = list(ticks)
            panel.ax.set_yticks(inside, [ticks[tick] for tick in inside])
            panel.ax.set_ylabel(layer.label)
        else:
            panel.colour(layer.scale.share(values), by_regime=True, **scale)
            panel.levels(values, ticks)
            panel.boundaries()
    figure = _finish(panels, _edges_and_nulls(rows, view, layer.values, layer.missing))
    if view.y:
        bar = figure.colorbar(ScalarMappable(**scale), ax=figure.axes, label=layer.label)
        bar.set_ticks(layer.scale.share(list(ticks)).tolist(), labels=list(ticks.values()))
    return figure


def _edges_and_nulls(rows: pd.DataFrame, view: View, values: Floats, missing: str) -> list[Any]:
    edges = regime_key(view) if rows.regime.notna().any() else []
    return edges + (_null_key(pd.Series(values), missing) if view.y else [])


def lifetime_ratio(source: Source, shown: Shown) -> Figure:
    rows = read_points(source.files["points"], shown, "log10_lifetime_ratio")
    values = rows.log10_lifetime_ratio.to_numpy(float)
    return ratio_map(source, shown, LIFETIMES.label, values, LIFETIMES, "Too long to measure")


def ratio_map(
    source: Source, shown: Shown, title: str, log10_values: Floats, ratios: Ratios, missing: str
) -> Figure:
    rows = read_points(source.files["points"], shown).assign(_ratio=log10_values)
    panels = _panels(shown, rows, style.literal(title))
    for panel in panels:
        draw_ratios(panel, "_ratio", ratios)
    figure = _finish(panels, _edges_and_nulls(rows, shown.view, log10_values, missing))
    if shown.view.y:
        ratio_bar(figure, figure.axes, ratios)
    return figure
