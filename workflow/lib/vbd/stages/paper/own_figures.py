"""Three figures of our own on the paper's model."""

import textwrap

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vbd.approximations.methods import DEFAULT_METHODS, ROUNDING
from vbd.figures import palette, style
from vbd.figures.panel import regime_key
from vbd.figures.render import Source
from vbd.stages.paper.figures import grid_panel
from vbd.stages.paper.settings import Paper
from vbd.stages.sweep import Shown, maps


def uniform_comparison(source: Source, paper: Paper, shown: Shown) -> Figure:
    figure, scale = style.new_figure(5.6), maps.colour_scale(source)
    upper, lower = style.rows_of(figure, 1.15, 1)
    axes, curves = list(upper.subplots(1, 2)), lower.subplots()
    points, both = maps.read_points(source.files["grid_points"], shown), source.table("uniform")
    for ax, column in zip(axes, ("best_of_five", "uniform"), strict=True):
        rows = points.assign(hellinger=both[column], null_reason="")
        maps.draw_hellinger(grid_panel(shown, ax, rows), column, scale)
        ax.set_title(f"{column.replace('_', ' ').capitalize()}: at most {both[column].max():.3f}")
    closer = (both.uniform < np.maximum(both.best_of_five, ROUNDING)).mean()
    share = f"{closer:.1%} of {len(both):,} points"
    upper.suptitle(f"Uniform is the closer, or exact to rounding, at {share}")
    if shown.view.y:
        maps.distance_bar(upper, axes, scale)
    scores = source.table("approximations")
    for method in (*DEFAULT_METHODS, "uniform"):
        rows, width = scores[scores.method == method], 2 if method == "uniform" else 1
        label = palette.label(method)
        curves.plot(rows.phi_star, rows.hellinger, lw=width, label=label, **style.line(method))
    curves.set(xlabel="φ*", ylabel=maps.HELLINGER, title=f"N = {paper.N}", yscale="log")
    curves.set(xlim=(0, 1), ylim=(1e-12, 2))
    handles = curves.get_legend_handles_labels()[0] + regime_key(shown.view)
    lower.legend(handles=handles, loc="outside lower center", ncols=4)
    style.letter([*axes, curves])
    return figure


def expansion_order(source: Source, paper: Paper) -> Figure:
    scores = source.table("orders")
    scores["order"] = scores.method.str.removeprefix("sse").replace("", "2").astype(int)
    figure = style.new_figure(3.2)
    axes = figure.subplots(1, 3, sharey=True)
    for ax, (_, phi) in zip(axes, paper.regimes, strict=True):
        groups = list(scores[scores.phi_star == phi].sort_values("order").groupby("N"))
        for (size, rows), colour in zip(groups, style.sequence(len(groups)), strict=True):
            ax.plot(rows.order, rows.hellinger, "o-", color=colour, label=f"N = {size:,}")
        ax.set(xlabel="Order K, in powers of 1/√N", title=f"φ* = {phi:g}", xticks=range(9))
    axes[0].set(ylabel=maps.HELLINGER, yscale="log")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    style.letter(list(axes))
    return figure


def niche_lifetimes(source: Source, paper: Paper) -> Figure:
    niches, table = paper.niches, source.table("niches")
    columns = min(len(niches), 2)
    lines = -(-len(niches) // columns)
    figure = style.new_figure(3.3 * lines, style.WIDTH * (0.3 + 0.35 * columns))
    axes = [figure.add_subplot(lines, columns, i + 1) for i in range(len(niches))]
    for ax, niche in zip(axes, niches, strict=True):
        rows = table[table.niche == niche.name]
        period = " to ".join(niche.division_period)
        ax.set_title(f"{textwrap.fill(style.literal(niche.name), 30)}\ndivision every {period}")
        _lifetimes(ax, rows)
    style.letter(axes)
    return figure


def _lifetimes(ax: Axes, rows: pd.DataFrame) -> None:
    groups = list(rows.groupby("cells"))
    for (cells, part), colour in zip(groups, style.sequence(len(groups)), strict=True):
        steady = part.regime == "quasi_steady"
        low, high = part.log10_years_low, part.log10_years_high
        ax.plot(part.phi_star, low, color=colour, ls=":", lw=1)
        ax.plot(part.phi_star, low.where(steady), color=colour, label=f"{cells:,} cells")
        ax.fill_between(part.phi_star, low, high, color=colour, alpha=0.3, lw=0)
    ax.axhline(np.log10(80), color="#D55E00", lw=0.8, ls="--", label="80 years")
    ax.plot([], [], color="#555555", ls=":", lw=1, label="Not quasi-steady")
    ticks = [0.01, 0.1, 0.5, 0.9, 0.99]
    ax.set(xlabel="φ*", ylabel="log₁₀ extinction time in years", xscale="logit")
    ax.set_xticks(ticks, labels=map(str, ticks))
    ax.set_xticks([], minor=True)
    shift = (rows.log10_days_low - rows.log10_years_low).mean()
    days = ax.secondary_yaxis("right", functions=(lambda y: y + shift, lambda d: d - shift))
    days.set_ylabel("log₁₀ extinction time in days")
    ax.legend(loc="upper left")
