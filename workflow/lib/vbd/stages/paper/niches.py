"""Extinction times of real niches, known by their cell number and division period."""

import math
from collections.abc import Iterable, Iterator
from itertools import product

from vbd.api import solve
from vbd.stages.definition import Part
from vbd.stages.paper.settings import Niche
from vbd.support import limits
from vbd.support.values import DAYS_IN_A_YEAR, as_days


def niche_rows(niche: Niche, phi_stars: Iterable[float], alpha: float) -> Iterator[Part]:
    """At each phi*, N is the whole number that brings N phi* nearest to the cell number."""
    periods = [math.log10(as_days("division_period", text)) for text in niche.division_period]
    for cells, phi in product(niche.cells, phi_stars):
        size = max(round(cells / phi), 2)
        if size > limits.N:
            continue
        s = solve(size, phi, alpha=alpha)
        row = {"niche": niche.name, "cells": cells, "phi_star": phi, "N": size}
        row |= {"regime": s.regime, "log10_extinction_time": s.log10_extinction_time}
        for end, period in (("low", min(periods)), ("high", max(periods))):
            row[f"log10_days_{end}"] = days = s.log10_extinction_time + period
            row[f"log10_years_{end}"] = days - math.log10(DAYS_IN_A_YEAR)
        yield row
