"""The keys of the `paper` section."""

from typing import Annotated

from pydantic import Field

from vbd.config import fields as f
from vbd.config.section import Section, default

MAPS = ("qss", "sse", "wkb", "lna")  # the panels of figure 4


class Niche(Section):
    name: f.Text
    cells: f.Wholes
    """Mean numbers of stem cells, N phi*."""
    division_period: Annotated[list[f.Duration], f.LISTED, Field(min_length=1)]
    """One duration, or the two ends of a range."""


class Regimes(Section):
    quasi_steady: f.PhiStar = 0.4
    bimodal: f.PhiStar = 0.18
    unimodal: f.PhiStar = 0.03


class SamplePaths(Section):
    N: f.Size = 20
    phi_star: f.PhiStar = 0.45
    initial: Annotated[int, f.whole(1, 10**6)] = 4
    until: f.Positive = 100
    runs: Annotated[int, f.whole(1, 10**7)] = 20_000
    seed: f.Seed = 1


_NICHES = [
    {"name": "Intestinal crypt", "cells": [4, 5, 6], "division_period": ["24 h", "30 h"]},
    {"name": "Blood stem cells", "cells": [100], "division_period": ["40 weeks"]},
]


class Paper(Section):
    N: f.Size = 100
    """The N of the curves and distributions in figures 2, 3 and 5."""
    phi_star: f.Fractions = default({"start": 0.005, "stop": 0.995, "step": 0.005})
    regimes: Regimes = default({})
    """The phi* of each regime's panels."""
    figure1: SamplePaths = default({})
    order_sizes: f.Wholes = default([50, 100, 200, 400, 800, 1600])
    """The N at which the expansion's orders are compared."""
    niches: Annotated[list[Niche], f.LISTED, Field(min_length=1, max_length=12)] = default(_NICHES)
