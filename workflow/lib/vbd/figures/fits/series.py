"""The figure of the fit_series stage."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vbd.figures import palette, style
from vbd.figures.fits import Looks, looks, with_aic
from vbd.figures.render import Source
from vbd.support.limits import DROP
from vbd.support.wording import model_label, symbol

_LOWEST = -3.3  # of a profile's panel
_DWARFS = 4  # times the largest count, from which a forecast takes a log scale
_MOST_NAMED = 5  # models in a legend
_TABLES = "series_fit series_counts series_forecast series_profiles series_states".split()


def series(source: Source, group: str, grouped: bool, origin: str | None) -> Figure:
    fits, counts, forecasts, profiles, states = (
        table[table.group == group] for table in map(source.table, _TABLES)
    )
    look, unit = looks(fits.model), next(iter(fits.unit.dropna()), None)
    fits = fits[fits.likely.fillna(False).astype(bool)].sort_values("aic")
    best = next(iter(fits.model), None)
    profiled = list(profiles[profiles.model == best].groupby("parameter"))
    figure = style.new_figure(5.6 if profiled else 3.5)
    if grouped:
        figure.suptitle(style.literal(group))
    upper, *lower = style.rows_of(figure, *[1.8, 1][: 1 + bool(profiled)])
    forecasts = forecasts[forecasts.model.isin(fits.model)]
    widths = [1.5, 1][: 1 + (not forecasts.empty)]
    axes = list(upper.subplots(1, len(widths), width_ratios=widths, squeeze=False)[0])
    _counts(axes[0], counts, forecasts)
    _true_band(axes[0], fits, states)
    if not forecasts.empty:
        _fan(axes[0], fits, forecasts, look)
        _extinction(axes[1], fits, forecasts, look)
        axes[1].set_xlabel(
            f"{unit.title()}s after the last count" if unit else "Time after the last count"
        )
        upper.legend(*axes[1].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    time = f"Days since {origin}" if origin else (unit or "time").title()
    axes[0].set(xlabel=time, ylabel="Count")
    _make_room(axes[0], counts["count"])
    for part in lower:
        panels = list(part.subplots(1, len(profiled), sharey=True, squeeze=False)[0])
        panels[0].set_ylabel("Log-likelihood less its best")
        for ax, (name, rows) in zip(panels, profiled, strict=True):
            _profile(ax, str(name), rows, fits[name].iloc[0], look[str(best)]["color"])
        axes += panels
    style.letter(axes)
    return figure


def _counts(ax: Axes, counts: pd.DataFrame, forecasts: pd.DataFrame) -> None:
    """The series that is forecast is black. Types, or series without a forecast, are named."""
    look: dict[str, Any] = {
        "lw": 0.6,
        "ms": 2.5 * (len(counts) < 400),
        "rasterized": len(counts) > 5000,
    }
    by = "type" if counts.type.notna().any() else "series"
    names = list(counts[by].unique())
    is_named = 1 < len(names) <= _MOST_NAMED and (by == "type" or forecasts.empty)
    for (name, kind), visits in counts.groupby(["series", counts.type.fillna("")]):
        chosen = len(names) == 1 or (forecasts.series == name).any()
        own: dict[str, Any] = {"color": "black" if chosen else "#999999", "zorder": 3 + chosen}
        if is_named:
            colour = palette.SERIES[::-1][names.index(kind or name)]
            is_first = by == "series" or name == counts.series.iloc[0]
            own |= {"color": colour, "label": style.literal(kind or name, 20) if is_first else None}
        ax.plot(visits.time, visits["count"], "o-", **look | own)


def _true_band(ax: Axes, fits: pd.DataFrame, states: pd.DataFrame) -> None:
    """Of the best model or, if that takes the counts as exact, of the best with counting error."""
    noisy = [*fits.model[:1], *fits.model[fits.counting == "lognormal"]]
    model = next((name for name in noisy if (states.model == name).any()), None)
    for index, (_, rows) in enumerate(states[states.model == model].groupby("series")):
        label = None if index else "True number"
        ax.fill_between(
            rows.time, rows.low, rows.high, color="#555555", alpha=0.25, lw=0, label=label
        )


def _fan(ax: Axes, fits: pd.DataFrame, forecasts: pd.DataFrame, look: Looks) -> None:
    first, *others = (model for model in fits.model if (forecasts.model == model).any())
    rows, colour = forecasts[forecasts.model == first], look[first]["color"]
    for low, high, label in (("low", "high", "95%"), ("quartile_low", "quartile_high", "50%")):
        alpha = 0.2 if label == "95%" else 0.4
        top = rows[high].fillna(rows.high.max())
        ax.fill_between(rows.time, rows[low], top, color=colour, alpha=alpha, lw=0, label=label)
    ax.plot(rows.time, rows["median"], color=colour, label="Median")
    ax.set_title(f"Forecast of {style.literal(model_label(first), 30)}")
    # Where some are missed, the true number is on a scale of its own.
    counting = fits.set_index("model").counting
    for model in (
        m for m in others if (counting[m] == "binomial") == (counting[first] == "binomial")
    ):
        own = forecasts[forecasts.model == model]
        ax.plot(own.time, own["median"], lw=0.7, **look[model])


def _make_room(ax: Axes, counts: "pd.Series[int]") -> None:
    """A log scale if the forecast dwarfs the counts, and room for the legend above everything."""
    if (top := ax.dataLim.y1) > _DWARFS * counts.max() or counts.min() * 300 < top > 3000:
        bottom = max(ax.dataLim.y0, 1) / 1.5
        ax.set(yscale="log", ylim=(bottom, top * (top / bottom) ** 0.17))
    else:
        ax.set_ylim(0, 1.17 * top)
    if ax.get_legend_handles_labels()[0]:
        ax.legend(loc="upper left", ncols=4, fontsize=6.5, columnspacing=1, handlelength=1.4)


def _extinction(ax: Axes, fits: pd.DataFrame, forecasts: pd.DataFrame, look: Looks) -> None:
    by_horizon = forecasts.groupby("horizon")
    low, high = (
        by_horizon.extinction_probability_low.min(),
        by_horizon.extinction_probability_high.max(),
    )
    ax.fill_between(low.index, low, high, color="#555555", alpha=0.15, lw=0)
    for model, behind in zip(fits.model, fits.delta_aic, strict=True):
        rows = forecasts[forecasts.model == model]
        ax.plot(
            rows.horizon, rows.extinction_probability, label=with_aic(model, behind), **look[model]
        )
    ax.set_ylabel("Chance of extinction")
    if 0 < high.max() < 0.05:
        least = min(forecasts.extinction_probability.max() or 1, high.max()) / 1e6
        ax.set(ylim=(max(least, 1e-300), min(high.max() * 30, 1)), yscale="log")
    else:
        ax.set_ylim(0, min(np.nan_to_num(1.1 * high.max()) or 1, 1.02))


def _profile(ax: Axes, name: str, rows: pd.DataFrame, best: float, colour: str) -> None:
    rows = rows.dropna(subset="delta_log_likelihood")  # too dear to compute
    value, height = rows.value.to_numpy(), rows.delta_log_likelihood.clip(lower=-50).to_numpy()
    # One slice beyond each end of those in view takes the curve out of the panel.
    shown = np.convolve(height > _LOWEST, [1, 1, 1], "full")[1:-1] > 0
    ax.plot(value[shown], height[shown], color=colour)
    ax.plot(best, 0, "o", color=colour)
    ax.axhline(-DROP, color="#555555", ls="--", lw=0.8)
    ax.set(xlabel=style.literal(symbol(name)), ylim=(_LOWEST, 0.25))
    inside = value[height > _LOWEST]
    if inside.min() > 0 and inside.max() > 30 * np.quantile(inside, 0.25, method="lower"):
        ax.set_xscale("log")
    scale = ax.xaxis.get_transform()
    low, high = scale.transform(np.array([inside.min(), inside.max()]))
    if low < high:
        margin = (high - low) / 12
        ax.set_xlim(*scale.inverted().transform(np.array([low - margin, high + margin])))
