"""The figure of the fit stage."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from vbd.figures import palette, style
from vbd.figures.fits import looks, with_aic
from vbd.figures.panel import regime_patches
from vbd.figures.render import Source
from vbd.support.wording import point_label

# Falls in log-likelihood, with their lines. The first bounds the 95% intervals.
_CONTOURS = {1.92: "-", 6.0: "--"}


def fit(source: Source, groups: Sequence[str], grouped: bool) -> Figure:
    tables = [source.table(name) for name in ("fit", "fit_curves", "fit_surface")]
    columns = 1 if tables[2].empty else 2
    figure = style.new_figure(2.8 * len(groups) + 0.6, style.WIDTH if columns == 2 else 4.6)
    grid = figure.subplots(len(groups), columns, squeeze=False)
    for group, axes in zip(groups, grid, strict=True):
        fits, curves, surface = (table[table.group == group] for table in tables)
        fits, name = fits.dropna(subset="aic").set_index("model"), f"{group}: " * grouped
        if len(curves := curves[curves.model.isin(fits.index)]):
            axes[0].set_title(f"{style.literal(name, 40)}{fits.niches.iloc[0]:,.0f} niches")
            _histogram(axes[0], fits, curves)
        if surface.empty:
            for ax in axes[1:]:
                ax.remove()
            continue
        best = fits.loc["vbd"]
        edge = ", on a boundary" if best.on_boundary else ""
        axes[1].set_title(point_label({"N": best.N, "phi_star": round(best.phi_star, 3)}) + edge)
        _likelihood(axes[1], best, surface)
    if tables[2].empty:
        return figure
    handles = [
        Line2D([], [], color="black", ls=dashes, lw=1, label=f"Log-likelihood down by {drop:g}")
        for drop, dashes in _CONTOURS.items()
    ]
    handles.append(
        Line2D([], [], ls="", marker="*", ms=9, mfc="white", mec="black", label="Estimate")
    )
    figure.legend(handles=regime_patches() + handles, loc="outside lower center", ncols=3)
    return figure


def _histogram(ax: Axes, fits: pd.DataFrame, curves: pd.DataFrame) -> None:
    data = curves[curves.model == curves.model.iloc[0]]
    seen = data["count"][data.observed > 0]
    first = max(1, int(seen.min() - 0.2 * np.ptp(seen)) - 2)
    # Wide ranges are pooled into bars, at their mean height for one count.
    width = -(-(data["count"].max() - first + 1) // 45)
    data = data[data["count"] >= first]
    bars = data.groupby((data["count"] - first) // width)[["count", "observed"]].mean()
    ax.bar(bars["count"], bars.observed, 0.9 * width, color=palette.NULL_COLOUR, label="Counted")
    for model, look in looks(fits.sort_values("aic").index).items():
        part = curves[(curves.model == model) & (curves["count"] >= first)]
        marker = "o" if len(part) < 25 else None
        label = with_aic(model, fits.delta_aic[model])
        ax.plot(part["count"], part.expected, marker=marker, ms=2.5, label=label, **look)
    ax.set(xlabel="Cells in the niche", ylabel="Niches")
    ax.set_ylim(0, 1.55 * max(bars.observed.max(), data.expected.max()))
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True))
    ax.legend(loc="upper right", fontsize=6.5, labelspacing=0.25)


def _likelihood(ax: Axes, best: Any, surface: pd.DataFrame) -> None:
    codes = surface.regime.map({name: i for i, name in enumerate(palette.REGIME_COLOURS)})
    grid = surface.assign(code=codes).pivot(index="N", columns="phi_star")
    x, y = grid["code"].columns, grid.index
    cmap = ListedColormap(list(palette.REGIME_COLOURS.values()))
    ax.pcolormesh(x, y, grid["code"], cmap=cmap, vmin=-0.5, vmax=2.5, rasterized=True)
    for drop, dashes in _CONTOURS.items():
        for colour, width, line in (("white", 2.4, "-"), ("black", 1, dashes)):
            look: dict[str, Any] = {"colors": colour, "linewidths": width, "linestyles": line}
            ax.contour(x, y, grid["delta_log_likelihood"].astype(float), [-drop], **look)
    ax.plot(best.phi_star, best.N, "*", ms=11, mfc="white", mec="black", clip_on=False, zorder=5)
    ax.set(xlabel="φ*", ylabel="N", xlim=(x[0], x[-1]), ylim=(y[0], y[-1]))
    if y[-1] > 20 * y[0]:
        ax.set_yscale("log")
    else:
        ax.yaxis.set_major_locator(MaxNLocator("auto", integer=True))
