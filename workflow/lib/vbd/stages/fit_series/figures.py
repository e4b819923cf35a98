"""The figure of the fit_series stage."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vbd.figures import palette, style
from vbd.figures.render import Source
from vbd.support.limits import DROP
from vbd.support.wording import MODEL_LABELS, symbol

_LOWEST = -3.3  # of a profile's panel


def series(source: Source, group: str, grouped: bool, origin: str | None) -> Figure:
    fits, counts, forecasts, profiles = (
        table[table.group == group]
        for table in map(
            source.table, ("series_fit", "series_counts", "series_forecast", "series_profiles")
        )
    )
    models = list(fits.sort_values("aic").model)
    colours = {m: palette.SERIES[i % len(palette.SERIES)] for i, m in enumerate(sorted(models))}
    profiled = list(profiles[profiles.model == models[0]].groupby("parameter"))
    figure = style.new_figure(5.4 if profiled else 3.3)
    if grouped:
        figure.suptitle(style.literal(group))
    upper, *lower = style.rows_of(figure, *[1.6, 1][: 1 + bool(profiled)])
    axes = list(upper.subplots(1, 2, width_ratios=[1.5, 1]))
    _fan(axes[0], counts, forecasts[forecasts.model == models[0]], colours[models[0]])
    axes[0].set(xlabel=f"Days since {origin}" if origin else "Time", ylabel="Count")
    axes[0].set_title(f"Forecast of {_label(models[0])}")
    _extinction(axes[1], forecasts, fits.set_index("model").delta_aic[models], colours)
    for part in lower:
        panels = list(part.subplots(1, len(profiled), sharey=True, squeeze=False)[0])
        panels[0].set_ylabel("Log-likelihood less its best")
        for ax, (name, rows) in zip(panels, profiled, strict=True):
            _profile(ax, str(name), rows, colours[models[0]])
        axes += panels
    style.letter(axes)
    return figure


def _label(model: str) -> str:
    return style.literal(MODEL_LABELS.get(model, model), 24)


def _fan(ax: Axes, counts: pd.DataFrame, rows: pd.DataFrame, colour: str) -> None:
    many = counts.series.nunique() > 1
    look: dict[str, Any] = {
        "lw": 0.6,
        "ms": 2.5 * (len(counts) < 400),
        "rasterized": len(counts) > 5000,
    }
    for name, visits in counts.groupby("series"):
        chosen = not many or (rows.series == name).any()
        ax.plot(
            visits.time,
            visits["count"],
            "o-",
            color="black" if chosen else "#999999",
            zorder=2 + chosen,
            **look,
        )
    for low, high, label in (("low", "high", "95%"), ("quartile_low", "quartile_high", "50%")):
        alpha = 0.2 if label == "95%" else 0.4
        ax.fill_between(
            rows.time, rows[low], rows[high], color=colour, alpha=alpha, lw=0, label=label
        )
    ax.plot(rows.time, rows["median"], color=colour, label="Median")
    if rows.high.max() > 8 * counts["count"].max():
        ax.set_yscale("log")
        ax.set_ylim(bottom=max(min(counts["count"].min(), rows.low.min()), 1) / 1.5)
    else:
        ax.set_ylim(bottom=0)
    # Room for the legend above everything.
    bottom, top = ax.get_ylim()
    ax.set_ylim(top=top * (top / bottom) ** 0.1 if bottom else 1.1 * top)
    ax.legend(loc="upper left", ncols=3)


def _extinction(
    ax: Axes, forecasts: pd.DataFrame, delta_aic: pd.Series, colours: dict[str, str]
) -> None:
    for model, behind in delta_aic.items():
        rows, colour = forecasts[forecasts.model == model], colours[model]
        ax.plot(
            rows.horizon,
            rows.extinction_probability,
            color=colour,
            label=f"{_label(model)} (ΔAIC {behind:,.1f})",
        )
        ends = rows.extinction_probability_low, rows.extinction_probability_high
        ax.fill_between(rows.horizon, *ends, color=colour, alpha=0.15, lw=0)
    most = forecasts.extinction_probability_high.max()
    ax.set(xlabel="Time after the last count", ylabel="Chance of extinction")
    if 0 < most < 0.05:
        least = forecasts.groupby("model").extinction_probability.max().max() / 1e6
        ax.set_ylim(max(least, 1e-300), min(most * 1e3, 1))
        ax.set_yscale("log")
    else:
        ax.set_ylim(0, min(np.nan_to_num(1.5 * most) or 1, 1.02))
    ax.legend(loc="best", fontsize=6.5)


def _profile(ax: Axes, name: str, rows: pd.DataFrame, colour: str) -> None:
    value, height = rows.value.to_numpy(), rows.delta_log_likelihood.clip(lower=-50).to_numpy()
    best = value[height.argmax()]
    # One slice beyond each end of those in view takes the curve out of the panel.
    shown = np.convolve(height > _LOWEST, [1, 1, 1], "full")[1:-1] > 0
    ax.plot(value[shown], height[shown], color=colour)
    ax.plot(best, 0, "o", color=colour)
    ax.axhline(-DROP, color="#555555", ls="--", lw=0.8)
    ax.set(xlabel=style.literal(symbol(name)), ylim=(_LOWEST, 0.25))
    inside = value[height > _LOWEST]
    if inside.min() > 0 and inside.max() > 30 * best:
        ax.set_xscale("log")
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(np.array([inside.min(), inside.max()]))
    if low < high:
        margin = (high - low) / 12
        ax.set_xlim(*scale.inverted().transform(np.array([low - margin, high + margin])))
