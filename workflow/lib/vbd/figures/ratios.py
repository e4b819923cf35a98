"""Maps of a model's lifetime over that of the well-mixed niche."""

from typing import Any

import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import BoundaryNorm, ListedColormap

from vbd.figures.palette import NULL_COLOUR
from vbd.figures.panel import Panel

LABEL = "Lifetime over the well-mixed lifetime"
_EDGES = {"10⁻⁶": 1e-6, "1/1000": 1e-3, "1/10": 0.1, "1/2": 0.5}
_EDGES |= {"2": 2, "10": 10, "1000": 1e3, "10⁶": 1e6}
# ColorBrewer's red to blue, with white for a factor of 2 either way.
_COLOURS = "#B2182B #D6604D #F4A582 #FDDBC7 #FFFFFF #D1E5F0 #92C5DE #4393C3 #2166AC".split()


def _scale() -> dict[str, Any]:
    norm = BoundaryNorm(np.log10(list(_EDGES.values())), len(_COLOURS), extend="both")
    return {"cmap": ListedColormap(_COLOURS).with_extremes(bad=NULL_COLOUR), "norm": norm}


def draw_ratios(panel: Panel) -> None:
    ratios = panel.rows.log10_lifetime_ratio.to_numpy(float)
    if panel.view.y:
        panel.colour(ratios, by_regime=True, **_scale())
        panel.boundaries()
        return
    panel.curve(ratios, color="black")
    for level in np.log10([0.5, 2]):
        panel.ax.axhline(level, color="#555555", ls=":", lw=1)
    panel.ax.set_ylabel("log₁₀ of the ratio")


def ratio_bar(figure: Any, axes: Any, **options: Any) -> None:
    bar = figure.colorbar(ScalarMappable(**_scale()), ax=axes, label=LABEL, **options)
    bar.set_ticks(np.log10(list(_EDGES.values())), labels=list(_EDGES))
