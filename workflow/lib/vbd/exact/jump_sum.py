"""One transition probability as a Poisson mixture of jump-chain steps.

Every term is positive and each state carries its own power of two, so any step is right. The cost
grows with the time, so it is the last resort.
"""

import math

import numpy as np

from vbd.exact.wide import LOG_2, NOTHING, lowered, split
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, step


def log_by_jumps(
    birth: Floats, death: Floats, start: int, end: int, gap: float, most_work: float = 2e10
) -> float:
    """NaN if it would take more than `most_work` updates of one state."""
    rate, depth = 1.02 * float((birth + death).max()), 200
    # With a state of nothing at each end.
    up, down = np.pad(birth / rate, 1), np.pad(death / rate, 1)
    while rate * gap * 100 < most_work:
        found = _mixture(up, down, start + 1, end + 1, rate * gap, depth, most_work)
        # What was dropped is then far below what was found.
        if not found / LOG_2 < 80 - depth:
            return found
        depth = min(4 * depth, 100 - int(max(found, -1e9) / LOG_2))
    return math.nan


@kernel
def _mixture(
    up: Floats, down: Floats, start: int, end: int, mean: float, depth: int, most_work: float
) -> float:
    """States at the edges that fall below 2^-depth are dropped."""
    mantissa, power = np.zeros((2, len(up))), np.full((2, len(up)), NOTHING)
    mantissa[0, start], power[0, start] = 1.0, 0
    low, high, total, work, jumps = start, start + 1, -math.inf, 0.0, 0
    while low < high:
        old, new = jumps % 2, 1 - jumps % 2
        weight = jumps * math.log(mean) - mean - math.lgamma(jumps + 1.0)
        if jumps > mean and weight < max(total - 40.0, -depth * LOG_2):
            break
        if mantissa[old, end] > 0.0:
            term = weight + math.log(mantissa[old, end]) + power[old, end] * LOG_2
            total = max(total, term) + math.log1p(math.exp(-abs(total - term)))
        low, high = max(low - 1, 1), min(high + 1, len(up) - 1)
        near = slice(low - 1, high + 1)
        _jump(
            up[near], down[near], mantissa[old, near], power[old, near],
            mantissa[new, low:high], power[new, low:high],
        )  # fmt: skip
        while low < high and power[new, low] < -depth:
            mantissa[:, low], power[:, low] = 0.0, NOTHING
            low += 1
        while low < high and power[new, high - 1] < -depth:
            mantissa[:, high - 1], power[:, high - 1] = 0.0, NOTHING
            high -= 1
        jumps, work = jumps + 1, work + high - low + 50
        if work > most_work:
            return math.nan
    return total


@step
def _jump(
    up: Floats, down: Floats, old: Floats, old_power: Ints, new: Floats, new_power: Ints
) -> None:
    for i in range(len(new)):
        rise, stay, fall = up[i], 1.0 - up[i + 1] - down[i + 1], down[i + 2]
        below = old_power[i] if rise > 0.0 else NOTHING
        above = old_power[i + 2] if fall > 0.0 else NOTHING
        top = max(below, old_power[i + 1], above)
        value = lowered(rise * old[i], top - below) + lowered(fall * old[i + 2], top - above)
        new[i], new_power[i] = split(
            value + lowered(stay * old[i + 1], top - old_power[i + 1]), top
        )
