"""The maps of the outcomes stage."""

import numpy as np
from matplotlib.figure import Figure

from vbd.figures.ratios import Ratios
from vbd.figures.render import Source
from vbd.stages.outcomes import layers
from vbd.stages.sweep import Shown
from vbd.stages.sweep.maps import layer_map, ratio_map

_FORMULA = Ratios(
    "Exact probability over the formula's",
    {"1/2": 1 / 2, "2/3": 2 / 3, "0.8": 0.8, "0.95": 0.95}
    | {"1.05": 1.05, "1.25": 1.25, "1.5": 1.5, "2": 2},
)


def probability(source: Source, shown: Shown, outcome: str) -> Figure:
    return layer_map(source, shown, layers.probability(source.files["outcomes"], shown, outcome))


def time(source: Source, shown: Shown, outcome: str) -> Figure:
    return layer_map(source, shown, layers.time(source.files["outcomes"], shown, outcome))


def formula(source: Source, shown: Shown, outcome: str) -> Figure:
    exact, expected = (
        layers.column_at(source.files["outcomes"], shown, outcome, column)
        for column in ("log10_probability", "formula")
    )
    ratios = exact - np.log10(np.where(expected > 0, expected, np.nan))
    title = f"Probability of “{outcome}”, over the formula's"
    return ratio_map(source, shown, title, ratios, _FORMULA, "One of them is 0 or undefined")
