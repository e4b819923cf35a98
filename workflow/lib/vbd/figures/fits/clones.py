"""The figures of the fit_clones stage."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from vbd.figures import palette, style
from vbd.figures.fits import looks, with_aic
from vbd.figures.render import Source
from vbd.support.wording import model_label

_MOST_TIMES, _IN_A_ROW, _MOST_MARKS, _MOST_GROUPS = 12, 6, 16, 40
_Z = 1.96
_FEWEST_FILLED = 0.01  # the share of clones that fill their niche, to be worth a panel
_NEUTRAL = {"bias": 0.5, "imbalance": 0.0}
_OBSERVED: dict[str, Any] = {"fmt": "o", "color": "black", "lw": 0.8, "zorder": 3}


def sizes(source: Source, group: str, grouped: bool, parts: int | None) -> Figure:
    tables = (source.table(f"clone_fit{name}") for name in ("", "_curves", "_trends", "_scaled"))
    fits, curves, trends, scaled = (table[table.group == group] for table in tables)
    if curves.empty:  # every fit failed, and the verdict says why
        return style.new_figure(0.3)
    times = curves.time.unique()
    times = times[np.unique(np.linspace(0, len(times) - 1, _MOST_TIMES).round().astype(int))]
    lines = -(-len(times) // _IN_A_ROW)
    figure = style.new_figure(2.9 + 1.8 * lines)
    if grouped:
        figure.suptitle(style.literal(group))
    upper, lower = style.rows_of(figure, 0.2 + 1.8 * lines, 2.5)
    grid = upper.subplots(lines, -(-len(times) // lines), sharey=True, squeeze=False)
    for ax, time in zip(grid.flat, times, strict=False):
        _histogram(ax, curves[curves.time == time])
    for ax in grid.flat[len(times) :]:
        ax.remove()
    for ax in grid[:, 0]:
        ax.set_ylabel("Share of clones")
    unit = f"parts out of {parts}" if parts else "cells"
    upper.supxlabel(f"Clone size ({unit})", fontsize="medium")
    panels = 1 + int(trends.fixed_share.max() >= (0 if parts else _FEWEST_FILLED))
    axes = list(lower.subplots(1, panels + (not scaled.empty), squeeze=False)[0])
    labels = {
        row.model: with_aic(row.model, row.delta_aic)
        for row in fits.dropna(subset="aic").sort_values("aic").itertuples()
    }
    _trends(axes[:panels], trends, labels, unit)
    for ax in axes[:panels]:
        ax.set_xlabel("Time since labelling" + "".join(f" ({u}s)" for u in set(fits.unit.dropna())))
    if not scaled.empty:
        best = next(iter(labels), scaled.model.iloc[0])
        _scaled(axes[-1], scaled[(scaled.model == best) & scaled.time.isin(times)])
    lower.legend(
        *axes[0].get_legend_handles_labels(),
        loc="outside lower center",
        ncols=3 if len(labels) > 3 else 4,
    )
    return figure


def _histogram(ax: Axes, rows: pd.DataFrame) -> None:
    """A class of several sizes has one place, so that bars and models show the same shares."""
    # One model may have pooled a tail that the others have not.
    seen = rows[rows.model == rows.model.value_counts().idxmax()]
    # The far tail, which holds no clone and next to no probability, would squeeze the rest.
    holds = (rows.clones > 0) | (rows.probability > 2e-3)
    last = rows["size"][holds].max() if len(seen) > _MOST_MARKS else rows["size"].max()
    seen, rows = seen[seen["size"] <= last], rows[rows["size"] <= last]
    places = np.arange(len(seen))
    ax.bar(places, seen.observed, color="#C8C8C8", width=0.85 if len(seen) < 40 else 1)
    for model, own in rows.groupby("model"):
        marker = "o" if len(seen) <= _MOST_MARKS else None
        at = seen["size"].searchsorted(own["size"])
        ax.plot(at, own.probability, marker=marker, ms=2, lw=1, **looks(rows.model)[model])
    names = [_class(low, high) for low, high in zip(seen["size"], seen.size_high, strict=True)]
    step = -(-len(seen) // 8) if max(map(len, names[:-1]), default=1) == 1 else -(-len(seen) // 4)
    # The last is always named, since it may be a tail.
    ticks = [*range(0, len(names) - step, step), len(names) - 1]
    ax.set_xticks(ticks, [names[tick] for tick in ticks])
    ax.set_title(f"Time {seen.time.iloc[0]:.4g}\n{seen.clones.sum():,} clones")


def _class(low: int, high: float) -> str:
    return f"{low}+" if pd.isna(high) else f"{low}" if low == high else f"{low}–{high:.0f}"


def _trends(axes: list[Axes], trends: pd.DataFrame, labels: dict[str, str], unit: str) -> None:
    seen = trends.dropna(subset="clones").drop_duplicates("time")
    error = _Z * seen.observed_mean_size_error
    axes[0].errorbar(seen.time, seen.observed_mean_size, error, label="Observed", **_OBSERVED)
    panels = {"mean_size": f"Mean size ({unit})", "fixed_share": "Share that fill their niche"}
    for ax, (column, name) in zip(axes, panels.items(), strict=False):
        for model, label in labels.items():
            rows = trends[trends.model == model]
            ax.plot(rows.time, rows[column], label=label, **looks(trends.model)[model])
        ax.set_ylabel(name)
        ax.set_xlim(left=0)
        ax.yaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    for ax in axes[1:]:
        share, clones = seen.observed_fixed_share, seen.clones
        # Wilson's interval, which stays within 0 and 1.
        centre = (share * clones + _Z**2 / 2) / (clones + _Z**2)
        half = _Z * np.sqrt(share * (1 - share) * clones + _Z**2 / 4) / (clones + _Z**2)
        ax.errorbar(
            seen.time,
            share,
            abs(np.array([share - centre + half, centre + half - share])),
            **_OBSERVED,
        )
        ax.set_ylim(bottom=0)


def _scaled(ax: Axes, rows: pd.DataFrame) -> None:
    by_time = rows.groupby("time")
    for (time, own), colour in zip(by_time, style.sequence(len(by_time)), strict=True):
        ax.plot(
            own.scaled_size, own.observed_at_least, "o", ms=2, color=colour, label=f"{time:.3g}"
        )
        ax.plot(own.scaled_size, own.at_least, lw=0.7, color=colour)
    least = rows.observed_at_least.min() / 2
    ax.plot([0, -np.log(least)], [1, least], "k--", lw=0.8, label="Exponential")
    ax.set(xlabel="Size / mean size", ylabel="Share at least so large", yscale="log")
    ax.set(xlim=(0, None), ylim=(least, 1.3))
    ax.legend(
        title="Time", fontsize=6, title_fontsize=6, ncols=1 + (len(by_time) > 6), loc="upper right"
    )


def biases(source: Source) -> Figure:
    fits = source.table("clone_fit").dropna(subset="reference")
    groups, models = list(fits.group.unique()[:_MOST_GROUPS]), list(fits.model.unique())
    figure = style.new_figure(1.4 + 0.35 * len(groups))
    against = style.literal(fits.reference.iloc[0], 16)
    panels = {
        "bias": f"Bias against {against}",
        "fixation_probability": "Probability of takeover",
        "fixation_time": "Mean time of takeover",
        "imbalance": "Imbalance",
    }
    columns = [column for column in panels if fits[column].notna().any()] or ["bias"]
    axes = list(figure.subplots(1, len(columns), sharey=True, squeeze=False)[0])
    for ax, column in zip(axes, columns, strict=True):
        # An interval with no upper limit runs to the edge.
        longest = np.nan_to_num(fits[[column, f"{column}_high"]].max().max(), nan=1)
        end = 1.2 * longest if column == "fixation_time" else 1
        for index, model in enumerate(models):
            rows = fits[(fits.model == model) & fits.group.isin(groups)]
            y = rows.group.map(groups.index) + 0.3 * (index - (len(models) - 1) / 2)
            colour, mark = palette.colour(model), "osD"[index % 3]
            ax.hlines(y, rows[f"{column}_low"], rows[f"{column}_high"].fillna(end), color=colour)
            ax.plot(rows[column], y, mark, color=colour, label=model_label(model), clip_on=False)
        ax.set_xlabel(panels[column])
        if column in _NEUTRAL:
            ax.axvline(_NEUTRAL[column], color="#999999", lw=0.6)
        if column != "imbalance":
            ax.set_xlim(0, end)
        ax.xaxis.set_major_locator(MaxNLocator(4))
    axes[0].set_yticks(range(len(groups)), [style.literal(group, 24) for group in groups])
    axes[0].set_ylim(len(groups) - 0.5, -0.5)
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    style.letter(axes if len(axes) > 1 else [])
    return figure
