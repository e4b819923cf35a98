"""One transition probability by uniformization, however small it is.

Each state carries its own power of two. The cost grows with the time, so it is the last resort.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.uniformization import mix
from vbd.exact.wide import LOG_2, NOTHING, Wide, logarithm, lowered, split
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import lean_kernel, step


class _Walk(NamedTuple):
    """With a state of nothing at each end. States at the edges below 2^-depth are dropped."""

    up: Floats
    down: Floats
    mantissa: Floats  # after the latest even and odd jump
    power: Ints
    span: Ints  # the states that hold mass
    tally: Floats  # the logarithm of the sum so far, and the work that is left
    end: int
    depth: int


def log_by_jumps(
    birth: Floats, death: Floats, start: int, end: int, gap: float, most_work: float = 2e10
) -> float:
    """NaN if it would take more than `most_work` updates of one state."""
    rate, depth = 1.02 * float((birth + death).max()), 200
    up, down = np.pad(birth / rate, 1), np.pad(death / rate, 1)
    while rate * gap * 100 < most_work:
        rows = np.zeros((2, len(up))), np.full((2, len(up)), NOTHING)
        span, tally = np.array([start + 1, start + 2]), np.array([-math.inf, most_work])
        walk = _Walk(up, down, *rows, span, tally, end + 1, depth)
        walk.mantissa[0, start + 1], walk.power[0, start + 1] = 1.0, 0
        found = _log_sum(walk, rate * gap)
        # What was dropped is then far below what was found.
        if not found / LOG_2 < 80 - depth:
            return found
        depth = min(4 * depth, 100 - int(max(found, -1e9) / LOG_2))
    return math.nan


@lean_kernel
def _log_sum(walk: _Walk, mean: float) -> float:
    mix(_jump, walk, mean, float(walk.depth))
    return float(walk.tally[0]) if walk.tally[1] >= 0 else math.nan


@step
def _jump(walk: _Walk, k: int, weight: Wide) -> bool:
    up, down, mantissa, power, span, tally, end, depth = walk
    old, new, total = k & 1, ~k & 1, tally[0]
    if weight[0] > 0.0 and mantissa[old, end] > 0.0:
        term = logarithm((weight[0] * mantissa[old, end], weight[1] + power[old, end]))
        tally[0] = max(total, term) + math.log1p(math.exp(-abs(total - term)))
    low, high = max(span[0] - 1, 1), min(span[1] + 1, len(up) - 1)
    one = np.uint64(1)  # unsigned, so that no index is checked for wrapping
    for i in range(np.uint64(low), np.uint64(high)):
        rise, stay, fall = up[i - one], 1.0 - up[i] - down[i], down[i + one]
        below = power[old, i - one] if rise > 0.0 else NOTHING
        above = power[old, i + one] if fall > 0.0 else NOTHING
        top = max(max(below, power[old, i]), above)
        value = lowered(rise * mantissa[old, i - one], top - below)
        value += lowered(fall * mantissa[old, i + one], top - above)
        value += lowered(stay * mantissa[old, i], top - power[old, i])
        mantissa[new, i], power[new, i] = split(value, top)
    while low < high and min(power[new, low], power[new, high - 1]) < -depth:
        edge = low if power[new, low] < -depth else high - 1
        mantissa[0, edge] = mantissa[1, edge] = 0.0
        power[0, edge] = power[1, edge] = NOTHING
        low, high = (low + 1, high) if edge == low else (low, high - 1)
    span[0], span[1], tally[1] = low, high, tally[1] - (high - low + 50)
    # A weight this far below the sum is past the peak, and later ones add nothing.
    return bool(low < high and tally[1] >= 0 and weight[1] * LOG_2 >= total - 40.0)
