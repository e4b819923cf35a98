"""The figure of the transients stage."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vbd.figures import style
from vbd.figures.render import Source
from vbd.support.wording import point_label

TIME = "Time τ"
_PATH_COLOURS = ("#009E73", "#E69F00", "#CC79A7", "#56B4E9")


def key_of(table: pd.DataFrame, points: list[dict[str, float]], index: int) -> dict[str, Any]:
    """The key in `table` of the config's point number `index`."""
    point = points[index]
    keys = rows_at(table, point).loc[:, :"initial"].drop_duplicates().to_dict("records")
    # With no `initial` given, its row is the one that no other point asked for.
    return next((key for key in keys if key not in points), keys[0])


def rows_at(table: pd.DataFrame, key: dict[str, Any]) -> pd.DataFrame:
    return table[(table[list(key)] == pd.Series(key)).all(axis=1)]


def title_of(key: dict[str, Any]) -> str:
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


def transients(source: Source, keys: list[dict[str, float]], index: int) -> Figure:
    key = key_of(source.table("transients"), keys, index)
    curves, snapshots, quantiles, paths = (
        rows_at(source.table(name), key)
        for name in ("transients", "transient_distributions", "extinction_quantiles", "paths")
    )
    figure = style.new_figure(7.2)
    figure.suptitle(title_of(key))
    upper, lower = style.rows_of(figure, 1.8, 1)
    over_time, over_states = list(upper.subplots(2, 2).ravel()), list(lower.subplots(1, 2))
    style.letter(over_time + over_states)
    _curves(over_time, curves, quantiles, paths)
    entries: dict[str, Any] = {}
    for ax in over_time:
        entries |= dict(zip(*ax.get_legend_handles_labels()[::-1], strict=True))
    upper.legend(entries.values(), entries, loc="outside lower center", ncols=4)
    _distributions(over_states[0], over_states[1], snapshots)
    lower.legend(*over_states[0].get_legend_handles_labels(), loc="outside lower center", ncols=6)
    return figure


def _curves(
    axes: list[Axes], curves: pd.DataFrame, quantiles: pd.DataFrame, paths: pd.DataFrame
) -> None:
    time, marks, time_label = curves.time, 10 ** quantiles.log10_time.clip(upper=300), TIME
    # Matplotlib's log axis overflows long before 1e300.
    if vast := time.max() > 1e30:
        time, marks, time_label = np.log10(time.where(time > 0)), quantiles.log10_time, "log₁₀ τ"
    draw_paths(axes[0], paths, time.max())
    _moments(axes, time, curves)
    axes[3].plot(time, curves.survival, color="black")
    shown = marks <= time.max()
    axes[3].plot(marks[shown], 1 - quantiles.level[shown], "o", color="#D55E00", label="Quantiles")
    positive = time[time > 0]
    labels = ["Mean of n", "Variance of n", "Fano factor", "Survival"]
    for ax, label in zip(axes, labels, strict=True):
        ax.set(xlabel=time_label, ylabel=label)
        if not vast and len(positive) > 2 and positive.max() / 500 > positive.min():
            ax.set(xscale="log", xlim=(positive.min(), positive.max()))


def _moments(axes: list[Axes], time: pd.Series, curves: pd.DataFrame) -> None:
    theories = {"mean": "mean_field", "variance": "lna_variance", "fano": None}
    for ax, (name, theory) in zip(axes, theories.items(), strict=False):
        ax.plot(time, curves[name], color="black", label="All runs")
        ax.plot(time, curves[f"survivor_{name}"], color="#0072B2", label="Survivors")
        if theory and curves[theory].notna().any():
            label = "Rate equation, linear noise"
            ax.plot(time, curves[theory], color="#D55E00", ls="--", label=label)
    if curves.simulated_mean.notna().any():
        axes[0].plot(time, curves.simulated_mean, ".", c="#777777", ms=2, label="Simulated mean")
    top = max(curves.variance.max(), curves.survivor_variance.max())
    if curves.lna_variance.max() > 2 * top > 0:
        axes[1].set_ylim(-0.05 * top, 1.5 * top)


def _distributions(whole: Axes, alive: Axes, snapshots: pd.DataFrame) -> None:
    draw_snapshots(whole, snapshots, "probability")
    late = snapshots[snapshots.time == snapshots.time.max()]
    if late.two_mode_probability.notna().any():
        whole.plot(late.n[1:], late.two_mode_probability[1:], "k:", label="Two-mode form, last τ")
    whole.set(xlabel="n", ylabel="P(n, τ)", xlim=occupied(snapshots, "probability"))
    whole.set_yscale("log")
    whole.set_ylim(1e-5, 2)
    draw_snapshots(alive, snapshots, "survivor_probability")
    alive.set(xlabel="n", ylabel="Survivors' distribution")
    if snapshots.survivor_probability.isna().all():
        alive.text(0.5, 0.5, "No survivors to follow", ha="center", transform=alive.transAxes)
    alive.set_xlim(occupied(snapshots, "survivor_probability"))
