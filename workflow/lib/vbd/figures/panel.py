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
from vbd.figures.palette import NULL_COLOUR, REGIME_COLOURS
from vbd.support.arrays import Array, Floats
from vbd.support.wording import REGIME_LABELS, symbol
from vbd.sweeps.view import View

_MARKERS = dict(zip(REGIME_COLOURS, "s^o", strict=True))
_HALO = [withStroke(linewidth=2.2, foreground="white")]
_SIMULATED: dict[str, Any] = {
    "ls": "",
    "marker": "o",
    "ms": 2.2,
    "mfc": "white",
    "mec": "black",
    "mew": 0.4,
}
_LEVEL_LABEL: dict[str, Any] = {
    "ha": "center",
    "va": "center",
    "fontsize": 6.5,
    "zorder": 5,
    "in_layout": False,
    "bbox": {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "linewidth": 0},
}
_BOUNDARIES = {
    "Unimodal edge": ("unimodal", "black"),
    "Quasi-steady edge": ("quasi_steady", "#D7191C"),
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
        for regime, marker in (*_MARKERS.items(), ("", "X")):
            chosen = (self.rows.regime.astype(object).fillna("") == regime).to_numpy()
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
        edges, regimes = self._x.edges, self.rows.regime.astype(object).fillna("").to_numpy()
        starts = np.flatnonzero(np.append(True, regimes[1:] != regimes[:-1]))
        for start, stop in zip(starts, [*starts[1:], len(regimes)], strict=True):
            self.ax.axvspan(edges[start], edges[stop], **_band(regimes[start]))
        self.ax.set_xlim(edges[0], edges[-1])

    def curve(self, values: Any, **style: Any) -> None:
        marker = "o" if len(self.rows) <= 50 else None
        self.ax.plot(self._x.place(self.rows[self.view.x]), values, marker=marker, **style)

    def regimes(self) -> None:
        """Colour each regime, up to its smooth edge where the grid is fine enough for one."""
        if not self._is_smooth or self.rows.regime.isna().any():
            self.categories("regime", REGIME_COLOURS, NULL_COLOUR)
            return
        self.ax.set_facecolor(REGIME_COLOURS["bimodal"])
        for regime in ("unimodal", "quasi_steady"):
            x, y, depth = self._field(depth_in(regime, self.rows))
            if depth.max() > 0:
                self.ax.contourf(x, y, depth, [0, np.inf], colors=[REGIME_COLOURS[regime]])
        self.ax.set(xlim=self._x.edges[[0, -1]], ylim=self._y.edges[[0, -1]])
        self.ax.spines[:].set_visible(True)

    def boundaries(self) -> None:
        """The regimes' edges."""
        for regime, colour in _BOUNDARIES.values():
            self.edge(
                depth_in(regime, self.rows), colors=colour, linewidths=1.1, path_effects=_HALO
            )

    def edge(self, values: Floats, **look: Any) -> None:
        """The curve on which `values` are 0, or on a coarse grid the sides of the cells."""
        if self.view.grid.listed or self.view.y is None:
            return
        if self._is_smooth:
            x, y, field = self._field(values)
            if (field > 0).any() and (field < 0).any():
                effects = look.pop("path_effects", [])
                self.ax.contour(x, y, field, [0.0], **look).set_path_effects(effects)
        else:
            segments = _outline(self._matrix(values) > 0, self._x.edges, self._y.edges)
            lines = LineCollection(segments, capstyle="round", **look)
            self.ax.add_collection(lines, autolim=False)

    def levels(self, values: Floats, labels: dict[float, str]) -> None:
        """Labelled lines of equal value."""
        inside = [level for level in labels if (values < level).any() and (values > level).any()]
        if not (self._is_smooth and inside):
            return
        look: dict[str, Any] = {"colors": "white", "linewidths": 0.5, "linestyles": "-"}
        lines = self.ax.contour(*self._field(values), inside, **look)
        to_shares = self.ax.transScale + self.ax.transLimits
        taken = np.empty((0, 2))
        for level, path in zip(inside, lines.get_paths(), strict=True):
            # Each label goes where its line is farthest from the rim, and clear of the others.
            shares = to_shares.transform(path.vertices)
            room = 0.5 - abs(shares - 0.5).max(axis=1, initial=0)
            room *= ~(abs(shares[:, None] - taken) < (0.14, 0.08)).all(axis=2).any(axis=1)
            if room.max(initial=0) > 0.035:
                x, y = np.asarray(path.vertices)[room.argmax()]
                self.ax.text(x, y, labels[level], **_LEVEL_LABEL)
                taken = np.vstack([taken, shares[room.argmax()]])

    def mark_simulated(self) -> None:
        chosen = self.rows[self.rows.solver == "simulated"]
        if len(chosen) and self.view.y:
            places = self._x.place(chosen[self.view.x]), self._y.place(chosen[self.view.y])
            self.ax.plot(*places, scalex=False, scaley=False, **_SIMULATED)
        elif len(chosen):
            x, along = self._x.place(chosen[self.view.x]), self.ax.get_xaxis_transform()
            self.ax.plot(x, 0 * x + 0.02, transform=along, scaley=False, **_SIMULATED)

    @property
    def _is_smooth(self) -> bool:
        fine = min(len(self._x.values), len(self._y.values)) >= 4
        return fine and not self.view.grid.listed

    def _field(self, values: Floats) -> tuple[Floats, Floats, Floats]:
        """`values` at the cells' centres, continued in a straight line to the map's rim."""
        field, axes = self._matrix(values), []
        for scale in (self._x, self._y):
            centres, rim = scale.place(scale.values), scale.edges[[0, -1]]
            axes.append(np.concatenate([rim[:1], centres, rim[1:]]))
            shares = (rim - centres[[0, -1]]) / (centres[[0, -1]] - centres[[1, -2]])
            first, last = (field[:, [0, -1]] + shares * (field[:, [0, -1]] - field[:, [1, -2]])).T
            field = np.vstack([first, field.T, last])
        return axes[0], axes[1], field


def depth_in(regime: str, rows: pd.DataFrame) -> Floats:
    """Positive inside the regime and 0 on its edge, from the quantities that define it."""
    rise = rows.log10_rise.to_numpy(float)
    slowness = (rows.log10_alpha + rows.log10_extinction_time).to_numpy(float)
    depth = (
        -rise if regime == "unimodal" else np.where(rise > 0, slowness, np.minimum(slowness, rise))
    )
    # Where one of them is null, the regime may still be known.
    known = np.where(rows.regime.isna(), np.nan, np.where(rows.regime == regime, 1.0, -1.0))
    return np.where(np.isnan(depth), known, depth)


def _outline(inside: Array, x: Floats, y: Floats) -> list[Any]:
    """The sides between cells that differ."""
    upright = zip(*np.nonzero(inside[:, 1:] != inside[:, :-1]), strict=True)
    flat = zip(*np.nonzero(inside[1:] != inside[:-1]), strict=True)
    return [[(x[j + 1], y[i]), (x[j + 1], y[i + 1])] for i, j in upright] + [
        [(x[j], y[i + 1]), (x[j + 1], y[i + 1])] for i, j in flat
    ]


def _band(regime: str) -> dict[str, Any]:
    alpha = 0.6 if regime == "quasi_steady" else 0.25
    return {"facecolor": REGIME_COLOURS.get(regime, NULL_COLOUR), "alpha": alpha, "linewidth": 0}


def patches(colours: dict[str, str], labels: Sequence[str]) -> list[Any]:
    return [
        Patch(facecolor=colour, edgecolor="#555555", linewidth=0.4, label=label)
        for colour, label in zip(colours.values(), labels, strict=True)
    ]


def regime_patches() -> list[Any]:
    return patches(REGIME_COLOURS, list(REGIME_LABELS.values()))


def simulated_key(rows: pd.DataFrame) -> list[Any]:
    marked = (rows.solver == "simulated").any()
    return [Line2D([], [], label="Simulated", **_SIMULATED)] if marked else []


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
