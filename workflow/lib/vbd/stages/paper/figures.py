"""The paper's five figures from our tables."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vbd.approximations.methods import DEFAULT_METHODS
from vbd.figures import palette, style
from vbd.figures.panel import Panel, regime_key, regime_patches
from vbd.figures.render import Source
from vbd.stages.paper import sketches
from vbd.stages.paper.settings import MAPS, Paper
from vbd.stages.sweep import Shown, maps
from vbd.stages.transients.figures import TIME, draw_paths, draw_snapshots, occupied
from vbd.support.wording import REGIME_LABELS, point_label

_LAMBDA = "λ₁"
_LOG_LAMBDA = "log₁₀ λ₁"


def _regime_title(source: Source, phi: float) -> str:
    """The regime that the point is in, which at another N need not be the one it stands for."""
    point = source.table("panel_points").set_index("phi_star").loc[phi]
    return f"{REGIME_LABELS[point.regime]}\n{point_label({'N': point.N, 'phi_star': phi})}"


def grid_panel(shown: Shown, ax: Axes, rows: pd.DataFrame) -> Panel:
    """The sweep's map, at its first facet if it has any."""
    view = shown.view
    if view.facet:
        rows = rows[rows[view.facet] == rows[view.facet].iloc[0]]
    panel = Panel(ax, view, rows)
    if view.y is None:
        panel.bands()
    return panel


def figure1(source: Source, paper: Paper) -> Figure:
    sample, curves = paper.figure1, source.table("sample_transients")
    figure = style.new_figure(3.3)
    sketch, ax = figure.subplots(1, 2, width_ratios=[1, 2.2])
    sketches.niche(sketch)
    draw_paths(ax, source.table("paths"), sample.until)
    ax.plot(curves.time, curves.mean_field, color="black", label="Rate equation (logistic)")
    label = f"Mean of {sample.runs:,} runs"
    ax.plot(curves.time, curves.simulated_mean, color="#0072B2", lw=2.2, label=label)
    point = point_label({"N": sample.N, "phi_star": sample.phi_star})
    ax.set(xlabel=TIME, ylabel="Stem cells n", title=f"{point}, from n = {sample.initial}")
    ax.set(xlim=(0, sample.until), ylim=(-0.02 * sample.N, 1.08 * sample.N))
    ax.yaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.legend(loc="upper right", ncols=2)
    style.letter([sketch, ax])
    return figure


def figure2(source: Source, paper: Paper, shown: Shown) -> Figure:
    figure = style.new_figure(8.2)
    chain, rates, *panels, phases = axes = figure.subplots(3, 2).ravel()
    sketches.chain(chain)
    _rates(rates, source.table("points"))
    rates.set_title(f"N = {paper.N}")
    snapshots = source.table("transient_distributions")
    for ax, (_, phi) in zip(panels, paper.regimes, strict=True):
        _transient(ax, snapshots[snapshots.phi_star == phi])
        ax.set_title(_regime_title(source, phi))
    panel = grid_panel(shown, phases, maps.read_points(source.files["grid_points"], shown))
    panel.regimes()
    phases.legend(handles=regime_patches(), loc="upper right", frameon=True, framealpha=1)
    phases.set_title(f"Quasi-steady where {maps.regime_title(shown)}")
    style.letter(list(axes))
    return figure


def _rates(ax: Axes, points: pd.DataFrame) -> None:
    ax.plot(points.phi_star, 10**points.log10_lambda1, color="#0072B2")
    ax.set(xlabel="φ*", xlim=(0, 1))
    ax.set_ylabel(_LAMBDA, color="#0072B2")
    twin = ax.twinx()
    gap = 1 - 10 ** (points.log10_lambda1 - points.log10_lambda2)
    twin.plot(points.phi_star, gap, color="#D55E00", ls="--")
    twin.set_ylabel("(λ₂ − λ₁)/λ₂", color="#D55E00")
    twin.spines.right.set_visible(True)
    small = style.inset(ax, (0.52, 0.27, 0.42, 0.52))
    small.plot(points.phi_star, points.log10_lambda1, color="#0072B2", lw=1)
    small.set_ylabel(_LOG_LAMBDA, fontsize=6.5, labelpad=1)
    small.set_xlabel("φ*", fontsize=6.5, labelpad=0)


def _transient(ax: Axes, rows: pd.DataFrame) -> None:
    draw_snapshots(ax, rows, "probability", lw=1.2)
    reach = occupied(rows, "probability")[1]
    ax.set(xlabel="n", ylabel="P(n, τ)", yscale="log", ylim=(1e-4, 2))
    ax.set_xlim(-0.04 * reach, 1.9 * reach)
    ax.set_xticks([tick for tick in ax.get_xticks() if 0 <= tick <= min(rows.N.max(), 1.9 * reach)])
    ax.legend(loc="lower right", fontsize=6.5, labelspacing=0.2, handlelength=1.2)
    small = style.inset(ax, (0.66, 0.62, 0.33, 0.31))
    draw_snapshots(small, rows, "survivor_probability", lw=0.8)
    small.set_xlim(0, reach)
    small.set_title("Survivors", fontsize=6.5, pad=2)


def _method_curves(ax: Axes, scores: pd.DataFrame, values: Any, methods: Any, **look: Any) -> None:
    for method in methods:
        rows = scores.method == method
        label = palette.label(method)
        ax.plot(scores.phi_star[rows], values[rows], label=label, **style.line(method), **look)


def figure3(source: Source, paper: Paper) -> Figure:
    figure = style.new_figure(5.8)
    *panels, distance = axes = figure.subplots(2, 2).ravel()
    stored = source.table("distributions")
    for ax, (_, phi) in zip(panels, paper.regimes, strict=True):
        rows = stored[stored.phi_star == phi]
        exact = rows[rows.method == "exact"]
        ax.bar(exact.n, exact.probability, 0.85, color=palette.NULL_COLOUR, label="Exact")
        for method in DEFAULT_METHODS:
            part = rows[rows.method == method]
            ax.plot(part.n, part.probability, label=palette.label(method), **style.line(method))
        reach = exact.n[exact.probability > 1e-3 * exact.probability.max()].max()
        ax.set(xlabel="n", ylabel="f(n)", title=_regime_title(source, phi))
        ax.set(xlim=(0, reach + 1), ylim=(0, 1.9 * exact.probability.max()))

    scores = source.table("approximations")
    _method_curves(distance, scores, scores.hellinger, DEFAULT_METHODS)
    distance.set(xlabel="φ*", ylabel=maps.HELLINGER, title=f"N = {paper.N}", xlim=(0, 1))
    small = style.inset(distance, (0.5, 0.36, 0.42, 0.46))
    _method_curves(small, scores, scores.hellinger, DEFAULT_METHODS, lw=1)
    small.set(yscale="log", ylim=(1e-8, 2), xlim=(0, 1))
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    style.letter(list(axes))
    return figure


def figure4(source: Source, shown: Shown) -> Figure:
    figure, scale = style.new_figure(5.8), maps.colour_scale(source)
    axes = list(figure.subplots(2, 2).ravel())
    points = maps.read_points(source.files["grid_points"], shown)
    for ax, method in zip(axes, MAPS, strict=True):
        rows = points.join(maps.read_scores(source.files["grid_approximations"], shown, method))
        maps.draw_hellinger(grid_panel(shown, ax, rows), method, scale)
        ax.set_title(palette.label(method))
    if shown.view.y:
        maps.distance_bar(figure, axes, scale, shrink=0.7)
    figure.legend(handles=regime_key(shown.view), loc="outside lower center", ncols=3)
    style.letter(axes)
    return figure


def figure5(source: Source, paper: Paper) -> Figure:
    points, scores = source.table("points"), source.table("approximations")
    figure = style.new_figure(3.7)
    axes, exact = figure.subplots(1, 2, sharey=True), 10**points.log10_lambda1
    methods = [*DEFAULT_METHODS, "continued_fraction"]
    reference = scores.phi_star.map(points.set_index("phi_star").log10_lambda1)
    reach = 1.4 * points.phi_star[exact > 0.01 * exact.max()].max()
    formulas = {"flux": "δ(1) f(1)", "passage": "1 / Σ f(n) τ(n)"}
    for ax, (estimate, formula) in zip(axes, formulas.items(), strict=True):
        values = scores[f"log10_lambda1_{estimate}"]
        _method_curves(ax, scores, 10**values, methods)
        ax.plot(points.phi_star, exact, "k--", lw=1, label="Exact")
        ax.set(xlabel="φ*", title=f"By {estimate}: {formula}, N = {paper.N}")
        ax.set(xlim=(0, min(reach, 1)), ylim=(-0.03 * exact.max(), 3.3 * exact.max()))
        small = style.inset(ax, (0.52, 0.54, 0.44, 0.42))
        _method_curves(small, scores, values - reference, methods, lw=0.9)
        small.set(xlim=(0, 1), ylim=(-1.1, 1.1))
        small.set_xlabel("φ*", fontsize=6.5, labelpad=0)
        small.set_ylabel("log₁₀ (estimate / exact)", fontsize=6.5, labelpad=1)
    axes[0].set_ylabel(_LAMBDA)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=7)
    style.letter(list(axes))
    return figure
