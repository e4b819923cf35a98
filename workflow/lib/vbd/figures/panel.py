"""One panel of a map: cells for a grid, dots for a list of points, a curve for a single axis."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import ListedColormap, Normalize
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.patheffects import withStroke
from matplotlib.ticker import NullFormatter

from vbd.figures.axes import scales
from vbd.figures.style import REGIME_COLOURS
from vbd.support.arrays import Floats
from vbd.support.wording import REGIME_LABELS, symbol
from vbd.sweeps.view import View

_MARKERS = dict(zip(REGIME_COLOURS, "s^o", strict=True))
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_BOUNDARIES = {
    "Unimodal edge": (["unimodal"], "black"),
    "Quasi-steady edge": (["quasi_steady"], "#D7191C"),
}


@dataclass
class Panel:
    ax: Axes
    view: View
    rows: pd.DataFrame

    def __post_init__(self) -> None:
        self._x, self._y = scales(self.view)
        for side, name, scale in (("x", self.view.x, self._x), ("y", self.view.y, self._y)):
            axis = getattr(self.ax, f"{side}axis")
            if scale.logarithmic:
                self.ax.set(**{f"{side}scale": "log"})
                axis.set_minor_formatter(NullFormatter())
            if name:
                axis.set_ticks(*scale.ticks())
                axis.set_label_text(symbol(name))

    def _matrix(self, values: Any) -> Floats:
        x, y = self.view.x, self.view.y
        matrix = np.full((len(self._y.values), len(self._x.values)), np.nan)
        row = self._y.values.searchsorted(self.rows[y]) if y else 0
        matrix[row, self._x.values.searchsorted(self.rows[x])] = values
        return matrix

    def colour(self, values: Any, by_regime: bool = False, **scale: Any) -> None:
        """Colour each point by its value. Dots can show their regime by their shape."""
        x, y = self.view.x, self.view.y
        if not self.view.grid.listed or y is None:
            matrix = np.ma.masked_invalid(self._matrix(values))
            self.ax.pcolormesh(self._x.edges, self._y.edges, matrix, rasterized=True, **scale)
            self.ax.spines[:].set_visible(True)
            if y is None:
                self.ax.set_yticks([])
            return
        size = float(np.clip(2e4 / len(self.rows), 2, 45))
        for regime, marker in _MARKERS.items():
            chosen = (self.rows.regime == regime).to_numpy()
            self.ax.scatter(
                self.rows[x][chosen], self.rows[y][chosen], size, np.asarray(values)[chosen],
                marker=marker if by_regime else "o", edgecolors="#333333", linewidths=size / 100,
                plotnonfinite=True, rasterized=len(self.rows) > 2000, **scale,
            )  # fmt: skip

    def categories(self, column: str, colours: dict[str, str], null: str) -> None:
        codes = self.rows[column].astype(object).map({n: i for i, n in enumerate(colours)})
        cmap = ListedColormap([*colours.values(), null]).with_extremes(bad=null)
        norm = Normalize(-0.5, len(colours) + 0.5)
        self.colour(codes.to_numpy(float), column != "regime", cmap=cmap, norm=norm)

    def bands(self) -> None:
        """The regimes as a background, for curves along the one axis."""
        edges, regimes = self._x.edges, self.rows.regime.astype(str).to_numpy()
        starts = np.flatnonzero(np.append(True, regimes[1:] != regimes[:-1]))
        for start, stop in zip(starts, [*starts[1:], len(regimes)], strict=True):
            self.ax.axvspan(edges[start], edges[stop], **_band(regimes[start]))
        self.ax.set_xlim(edges[0], edges[-1])

    def curve(self, values: Any, **style: Any) -> None:
        marker = "o" if len(self.rows) <= 50 else None
        self.ax.plot(self._x.place(self.rows[self.view.x]), values, marker=marker, **style)

    def boundaries(self) -> None:
        """The regimes' edges, along the cells' own sides."""
        if self.view.grid.listed or self.view.y is None:
            return
        x, y = self._x.edges, self._y.edges
        for regimes, colour in _BOUNDARIES.values():
            segments = _outline(self._matrix(self.rows.regime.isin(regimes)), x, y)
            for ink, width in (("white", 2.2), (colour, 1.1)):
                lines = LineCollection(segments, colors=ink, linewidths=width, capstyle="round")
                self.ax.add_collection(lines, autolim=False)


def _outline(inside: Floats, x: Floats, y: Floats) -> list[Any]:
    """The sides between cells that differ."""
    upright = zip(*np.nonzero(inside[:, 1:] != inside[:, :-1]), strict=True)
    flat = zip(*np.nonzero(inside[1:] != inside[:-1]), strict=True)
    return [[(x[j + 1], y[i]), (x[j + 1], y[i + 1])] for i, j in upright] + [
        [(x[j], y[i + 1]), (x[j + 1], y[i + 1])] for i, j in flat
    ]


def _band(regime: str) -> dict[str, Any]:
    alpha = 0.6 if regime == "quasi_steady" else 0.25
    return {"facecolor": REGIME_COLOURS[regime], "alpha": alpha, "linewidth": 0}


def patches(colours: dict[str, str], labels: Sequence[str]) -> list[Any]:
    return [
        Patch(facecolor=colour, edgecolor="#555555", linewidth=0.4, label=label)
        for colour, label in zip(colours.values(), labels, strict=True)
    ]


def regime_key(view: View) -> list[Any]:
    """Legend entries for however the panels of this view show the regimes."""
    if view.y is None:
        return [Patch(label=label, **_band(name)) for name, label in REGIME_LABELS.items()]
    if view.grid.listed:
        style: dict[str, Any] = {"ls": "", "mfc": "white", "mec": "#333333", "ms": 6}
        return [
            Line2D([], [], marker=m, label=REGIME_LABELS[r], **style) for r, m in _MARKERS.items()
        ]
    return [
        Line2D([], [], color=colour, linewidth=1.1, path_effects=_HALO, label=label)
        for label, (_, colour) in _BOUNDARIES.items()
    ]
