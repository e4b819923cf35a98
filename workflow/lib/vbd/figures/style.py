"""The look of every figure. Colours are from Okabe and Ito's and Tol's colour-blind safe sets."""

from collections.abc import Sequence
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from vbd.approximations.methods import METHODS

WIDTH = 7.2  # inches: a journal's full page
REGIME_COLOURS = {"unimodal": "#44355B", "bimodal": "#E6A23C", "quasi_steady": "#CFE8F3"}
NULL_COLOUR = "#D9D9D9"
METHOD_COLOURS = {
    "exact": "#000000",
    "qss": "#0072B2",
    "sse": "#D55E00",
    "wkb": "#009E73",
    "lna": "#CC79A7",
    "hg": "#E69F00",
    "continued_fraction": "#56B4E9",
    "qss_printed": "#332288",
    "sse_printed": "#882255",
    "sse0": "#DDCC77",
    "sse1": "#999933",
    "sse3": "#EE8866",
    "sse4": "#AA4499",
    "sse5": "#117733",
    "sse6": "#44AA99",
    "sse7": "#661100",
    "sse8": "#777777",
}
MODEL_COLOURS = {
    "vbd": "#D55E00",
    "geometric": "#0072B2",
    "poisson": "#009E73",
    "negative_binomial": "#CC79A7",
}
_DASHES: dict[str, Any] = {
    "wkb": (0, (4, 2)),
    "lna": (0, (1, 1.2)),
    "hg": (0, (5, 1.5, 1, 1.5)),
    "geometric": (0, (5, 1.5, 1, 1.5)),
    "poisson": (0, (4, 2)),
    "negative_binomial": (0, (1, 1.2)),
}

RC = {
    "font.size": 8.5,
    "axes.titlesize": 8.5,
    "axes.linewidth": 0.7,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "axes.formatter.use_mathtext": True,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "legend.fontsize": 7.5,
    "legend.title_fontsize": 7.5,
    "legend.frameon": False,
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "figure.titlesize": 9.5,
    "figure.constrained_layout.use": True,
    "pdf.fonttype": 42,
}


def new_figure(height: float, width: float = WIDTH) -> Figure:
    return Figure(figsize=(width, height))


def literal(text: str, width: int = 60) -> str:
    """A user's text, which Matplotlib must not read as mathematics."""
    text = text if len(text) <= width else text[: width - 1] + "…"
    return text.replace("$", r"\$")


def method_label(name: str) -> str:
    return METHODS[name].label if name in METHODS else name.capitalize()


def method_colour(name: str) -> str:
    return METHOD_COLOURS.get(name, "#555555")


def line(name: str) -> dict[str, Any]:
    """The colour and the dashes of a method or of a fitted model."""
    return {"color": MODEL_COLOURS.get(name) or method_colour(name), "ls": _DASHES.get(name, "-")}


def sequence(count: int) -> Any:
    """Colours for an ordered family of curves."""
    return mpl.colormaps["viridis"](np.linspace(0, 0.85, count))


def letter(axes: Sequence[Axes]) -> None:
    for name, ax in zip("ABCDEFGH", axes, strict=False):
        ax.set_title(name, loc="left", fontweight="bold", fontsize=10)


def inset(ax: Axes, bounds: tuple[float, float, float, float]) -> Axes:
    small = ax.inset_axes(bounds)
    small.tick_params(labelsize=6, length=2, pad=1)
    return small
