"""Figures of the transients and clones stages."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from vbd.figures import style
from vbd.figures.render import Source
from vbd.support.wording import point_label

TIME = "Time τ"
_PATH_COLOURS = ("#009E73", "#E69F00", "#CC79A7", "#56B4E9")


def _key(table: pd.DataFrame, points: list[dict[str, float]], index: int) -> dict[str, Any]:
    """The key in `table` of the config's point number `index`."""
    point = points[index]
    keys = rows_at(table, point).loc[:, :"initial"].drop_duplicates().to_dict("records")
    # With no `initial` given, its row is the one that no other point asked for.
    return next((key for key in keys if key not in points), keys[0])


def rows_at(table: pd.DataFrame, key: dict[str, Any]) -> pd.DataFrame:
    return table[(table[list(key)] == pd.Series(key)).all(axis=1)]


def _title(key: dict[str, Any]) -> str:
    point = {name: value for name, value in key.items() if name != "initial"}
    return f"{point_label(point)}, from n = {key['initial']}"


def occupied(rows: pd.DataFrame, column: str) -> tuple[float, float]:
    """Limits of n that hold what can be seen."""
    seen = rows.n[rows[column] > 2e-3 * rows.groupby("time")[column].transform("max")]
    low, high = (seen.min(), seen.max()) if len(seen) else (0, 1)
    margin = 0.03 * (high - low) + 0.5
    return low - margin, high + margin


def draw_snapshots(ax: Axes, rows: pd.DataFrame, column: str, **options: Any) -> None:
    """One curve for each time, with the extinct state as a dot."""
    groups = list(rows.groupby("time"))
    for (time, part), colour in zip(groups, style.sequence(len(groups)), strict=True):
        label = (
            f"τ = {time:.3g}" if len(groups) <= 8 or time in rows.time.iloc[[0, -1]].array else None
        )
        ax.plot(part.n[1:], part[column][1:], color=colour, label=label, **options)
        ax.plot(0, part[column].iloc[0], "o", color=colour)


def draw_paths(ax: Axes, paths: pd.DataFrame, until: float) -> None:
    for index, (_, run) in enumerate(paths.groupby("run")):
        colour, label = _PATH_COLOURS[index % 4], f"Sample path {index + 1}" if index < 2 else None
        times, states = np.append(run.time, until), np.append(run.n, run.n.iloc[-1])
        ax.step(
            times,
            states,
            where="post",
            color=colour,
            linewidth=0.5,
            label=label,
            rasterized=len(run) > 20_000,
        )


def transients(source: Source, index: int) -> Figure:
    assert source.config.transients
    key = _key(source.table("transients"), source.config.transients.points, index)
    curves, snapshots, quantiles, paths = (
        rows_at(source.table(name), key)
        for name in ("transients", "transient_distributions", "extinction_quantiles", "paths")
    )
    figure = style.new_figure(7.2)
    figure.suptitle(_title(key))
    rows = figure.add_gridspec(2, 1, height_ratios=[1.8, 1])
    upper, lower = figure.add_subfigure(rows[0]), figure.add_subfigure(rows[1])
    axes = [*upper.subplots(2, 2).ravel(), *lower.subplots(1, 2)]
    mean, spread, fano, survival, whole, alive = axes
    style.letter(list(axes))
    time, quantile_times, time_label = curves.time, quantiles.log10_time, "log$_{10}$ τ"
    # Matplotlib's log axis overflows long before 1e300.
    vast = time.max() > 1e30
    if vast:
        time = np.log10(time.where(time > 0))
    else:
        quantile_times, time_label = 10 ** quantile_times.clip(upper=300), TIME

    draw_paths(mean, paths, time.max())
    for ax, name, theory, label in (
        (mean, "mean", "mean_field", "Rate equation, linear noise"),
        (spread, "variance", "lna_variance", "Rate equation, linear noise"),
        (fano, "fano", None, None),
    ):
        ax.plot(time, curves[name], color="black", label="All runs")
        ax.plot(time, curves[f"survivor_{name}"], color="#0072B2", label="Survivors")
        if theory:
            ax.plot(time, curves[theory], color="#D55E00", ls="--", label=label)
    if curves.simulated_mean.notna().any():
        mean.plot(time, curves.simulated_mean, ".", color="#777777", ms=2, label="Simulated mean")
    survival.plot(time, curves.survival, color="black")
    shown = quantile_times <= time.max()
    survival.plot(
        quantile_times[shown], 1 - quantiles.level[shown], "o", color="#D55E00", label="Quantiles"
    )
    for ax, label in zip(
        axes, ["Mean of n", "Variance of n", "Fano factor", "Survival"], strict=False
    ):
        ax.set(xlabel=time_label, ylabel=label)
        positive = time[time > 0]
        if not vast and len(positive) > 2 and positive.max() / 500 > positive.min():
            ax.set(xscale="log", xlim=(positive.min(), positive.max()))
    top = max(curves.variance.max(), curves.survivor_variance.max())
    if curves.lna_variance.max() > 2 * top > 0:
        spread.set_ylim(-0.05 * top, 1.5 * top)
    entries: dict[str, Any] = {}
    for ax in (mean, spread, survival):
        entries |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))

    draw_snapshots(whole, snapshots, "probability")
    late = snapshots[snapshots.time == snapshots.time.max()]
    whole.plot(late.n[1:], late.two_mode_probability[1:], "k:", label="Two-mode form, last τ")
    whole.set(xlabel="n", ylabel="P(n, τ)", xlim=occupied(snapshots, "probability"))
    whole.set_yscale("log")
    whole.set_ylim(1e-5, 2)
    draw_snapshots(alive, snapshots, "survivor_probability")
    alive.set(xlabel="n", ylabel="Survivors' distribution")
    alive.set_xlim(occupied(snapshots, "survivor_probability"))
    upper.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    lower.legend(*whole.get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def clones(source: Source, index: int) -> Figure:
    assert source.config.clones
    key = _key(source.table("clones"), source.config.clones.points, index)
    rows = rows_at(source.table("clones"), key)
    figure = style.new_figure(3.2)
    figure.suptitle(f"The clone of one labelled cell; {_title(key)}")
    sizes, scaled, growth = axes = figure.subplots(1, 3)
    style.letter(list(axes))
    times = rows.time.unique()
    colours = dict(zip(times, style.sequence(len(times)), strict=True))
    dashes = {"model": "-", "critical": "--"}
    for (process, time), part in rows.groupby(["process", "time"]):
        look: dict[str, Any] = {"color": colours[time], "ls": dashes[process], "lw": 1.1}
        sizes.plot(part["size"][1:], part.probability[1:], **look)
        scaled.plot(part.scaled_size, part["tail"], **look)
    for process, part in rows.drop_duplicates(["process", "time"]).groupby("process"):
        growth.plot(part.time, part.mean_size, color="black", ls=dashes[process], marker="o")
    reach = rows["size"][(rows.probability > 1e-5) & (rows.process == "model")].max()
    sizes.set(xlabel="Clone size", ylabel="Probability", yscale="log", ylim=(1e-5, 1))
    sizes.set_xlim(0, 1.3 * reach + 1)
    scaled.set(xlabel="Size / mean size", ylabel="Share that are larger")
    scaled.set(yscale="log", xlim=(0, 6), ylim=(1e-3, 1.2))
    growth.set(xlabel=TIME, ylabel="Mean size of surviving clones")
    name = "vBD" if source.config.model == "vbd" else "Model"
    handles = [
        Line2D([], [], color=colours[t], label=f"τ = {t:g}") for t in times[:: -(-len(times) // 6)]
    ]
    handles += [
        Line2D([], [], color="black", ls=dashes[process], label=label)
        for process, label in (("model", name), ("critical", "Critical process"))
    ]
    figure.legend(handles=handles, loc="outside lower center", ncols=min(len(handles), 6))
    return figure
