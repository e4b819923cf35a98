"""The quasi-stationary distribution, from lambda1, by a twisted factorization.

With h the right eigenvector, g(n) = 1 - h(n-1)/h(n) obeys one recurrence that is stable going
down and one that is stable going up. They are joined where they agree best, which solves a
chain whose rates differ by rounding. So every ratio f(n+1)/f(n) keeps relative accuracy, also
where f underflows and when lambda2 is close to lambda1.
"""

import math

import numpy as np

from vbd.exact.wide import HIGH, LOW, Wide, narrow, normal
from vbd.support.arrays import Floats
from vbd.support.jit import fused, kernel, step


@step
def _from_the_top(odds: Floats, wait: Floats, lambda1: Wide, drop: Floats) -> None:
    """Fill `drop` with g, or with infinity below the state where h changes sign."""
    carried, level, left = 0.0, 0, len(odds)
    while left > 0:
        if odds[left - 1] == 0.0:
            carried, level = 0.0, lambda1[1]
        elif carried == math.inf:
            left -= 1
            drop[left] = math.inf
            continue
        else:
            carried, level = normal(carried, level)
        rate, unit = narrow(lambda1[0], lambda1[1] - level), narrow(1.0, level)
        while True:  # until g must be rescaled, or births stop
            left -= 1
            i = np.uint64(left)
            carried = fused(odds[i], carried, rate * wait[i])
            drop[i] = g = carried * unit
            if g > 1e-17:  # or the division would only cost time
                carried = carried / (1.0 - g) if g < 1.0 else math.inf
            if not LOW < carried < HIGH or left == 0 or odds[np.uint64(left - 1)] == 0.0:
                break


@step
def qsd_ratios(odds: Floats, wait: Floats, lambda1: Wide, drop: Floats, ratio: Floats) -> bool:
    """Fill `ratio` with f(n+1) / f(n). `drop` is scratch.

    Returns whether the two recurrences met to rounding, which proves `lambda1` right.
    """
    _from_the_top(odds, wait, lambda1, drop)
    g, level, unit = 1.0, 0, 1.0
    rate = narrow(lambda1[0], lambda1[1])
    twist, best = 0, math.inf
    for i in range(len(odds)):
        # A good twist always exists where g is at least 1/N.
        if drop[i] > 1e-30:
            mismatch = abs(g * unit / drop[i] - 1.0)
            if mismatch < best:
                twist, best = i, mismatch
        excess = g - rate * wait[i]
        if best < 1e-14 or excess <= 0.0 or i == len(odds) - 1:
            break
        if odds[i] == 0.0:
            ratio[i] = excess * unit * wait[i + 1] / wait[i]
            g, level, unit, rate = 1.0, 0, 1.0, narrow(lambda1[0], lambda1[1])
            continue
        pivot = odds[i] + excess * unit
        ratio[i] = pivot * wait[i + 1] / wait[i]
        g = excess / pivot
        if not LOW < g < HIGH:
            g, level = normal(g, level)
            rate, unit = narrow(lambda1[0], lambda1[1] - level), narrow(1.0, level)

    _ratios_from_drops(odds[twist:], wait[twist:], drop[twist:], ratio[twist:])
    return best < 1e-14


@step
def _ratios_from_drops(odds: Floats, wait: Floats, drop: Floats, ratio: Floats) -> None:
    for i in range(len(odds) - 1):
        value = odds[i] * wait[i + 1] / (wait[i] * (1.0 - drop[i + 1]))
        # States beyond a stop in births hold no mass, whatever their ratios.
        ratio[i] = value if value > 0.0 else 0.0
    ratio[-1] = 0.0


@kernel
def drops(odds: Floats, wait: Floats, lambda1: Wide) -> Floats:
    """g from the top alone, which is right above a stop in births that the mass stays below."""
    drop = np.empty(len(odds))
    _from_the_top(odds, wait, lambda1, drop)
    return drop
