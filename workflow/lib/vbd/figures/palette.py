"""Colours and dashes, for figures and the report alike.

The colours are from Okabe and Ito's and Tol's colour-blind safe sets.
"""

from vbd.approximations.methods import METHODS

REGIME_COLOURS = {"unimodal": "#44355B", "bimodal": "#E6A23C", "quasi_steady": "#CFE8F3"}
NULL_COLOUR = "#D9D9D9"
SERIES = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#332288", "#999933")
# Samples of viridis, for the page.
RAMP = "#440154 #46327e #365c8d #277f8e #1fa187 #4ac16d #a0da39 #fde725".split()
LEAST_DISTANCE = 1e-4  # of the Hellinger colour scale, which all methods share

# Of methods, and of fitted models.
_COLOURS = {
    "exact": "#000000",
    "qss": "#0072B2",
    "sse": "#D55E00",
    "wkb": "#009E73",
    "lna": "#CC79A7",
    "hg": "#E69F00",
    "uniform": "#332288",
    "well_mixed": "#D55E00",
    "continued_fraction": "#56B4E9",
    "qss_printed": "#88CCEE",
    "sse_printed": "#882255",
    "sse0": "#DDCC77",
    "sse1": "#999933",
    "sse3": "#EE8866",
    "sse4": "#AA4499",
    "sse5": "#117733",
    "sse6": "#44AA99",
    "sse7": "#661100",
    "sse8": "#777777",
    "vbd": "#D55E00",
    "geometric": "#0072B2",
    "poisson": "#009E73",
    "negative_binomial": "#CC79A7",
    "drift": "#0072B2",
    "moran": "#009E73",
    "critical": "#CC79A7",
    "progenitor": "#E69F00",
}
_LONG, _DOTS, _MIXED = (4, 2), (1, 1.2), (5, 1.5, 1, 1.5)
# In line widths.
DASHES = {
    **dict.fromkeys(("wkb", "poisson", "moran"), _LONG),
    **dict.fromkeys(("lna", "negative_binomial", "critical"), _DOTS),
    **dict.fromkeys(("hg", "geometric"), _MIXED),
    "uniform": (2.5, 1.2),
}


def label(method: str) -> str:
    return METHODS[method].label if method in METHODS else method.capitalize()


def colour(name: str) -> str:
    return _COLOURS.get(name, "#555555")
