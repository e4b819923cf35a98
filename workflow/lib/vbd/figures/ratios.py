"""Maps of a ratio, such as a model's lifetime over that of the well-mixed niche."""

from typing import Any, NamedTuple

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap

from vbd.figures.palette import NULL_COLOUR
from vbd.figures.panel import Panel
from vbd.support.arrays import Floats

# ColorBrewer's red to blue, with white around a ratio of 1.
_COLOURS = "#B2182B #D6604D #F4A582 #FDDBC7 #FFFFFF #D1E5F0 #92C5DE #4393C3 #2166AC".split()


class Ratios(NamedTuple):
    label: str
    edges: dict[str, float]  # between the colours, by their labels

    @property
    def places(self) -> Floats:
        return np.log10(list(self.edges.values()))

    @property
    def scale(self) -> dict[str, Any]:
        norm = BoundaryNorm(self.places, len(_COLOURS), extend="both")
        return {"cmap": ListedColormap(_COLOURS).with_extremes(bad=NULL_COLOUR), "norm": norm}


LIFETIMES = Ratios(
    "Lifetime over the well-mixed lifetime",
    {"10⁻⁶": 1e-6, "1/1000": 1e-3, "1/10": 0.1, "1/2": 0.5}
    | {"2": 2, "10": 10, "1000": 1e3, "10⁶": 1e6},
)


def draw_ratios(
    panel: Panel, column: str = "log10_lifetime_ratio", ratios: Ratios = LIFETIMES
) -> None:
    values = panel.rows[column].to_numpy(float)
    if panel.view.y:
        panel.colour(values, by_regime=True, **ratios.scale)
        panel.boundaries()
        return
    panel.curve(values, color="black")
    for level in ratios.places[3:5]:
        panel.ax.axhline(level, color="#555555", ls=":", lw=1)
    panel.ax.set_ylabel("log₁₀ of the ratio")


def ratio_bar(figure: Any, axes: Any, ratios: Ratios = LIFETIMES, **options: Any) -> None:
    bar = figure.colorbar(ScalarMappable(**ratios.scale), ax=axes, label=ratios.label, **options)
    bar.set_ticks(ratios.places, labels=list(ratios.edges))
