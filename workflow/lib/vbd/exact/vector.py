"""Loops that compile to vector instructions, which numba's own versions of them do not."""

import math
from typing import Any

import numpy as np

from vbd.exact.wide import power_of_two
from vbd.support.arrays import Floats
from vbd.support.jit import step, summing_step

# Of exp from x^2 on, in pairs: two short chains of products take less time than one long one.
_TAYLOR = tuple((1 / math.factorial(k), 1 / math.factorial(k + 1)) for k in range(10, 0, -2))
_LAST_TERM = 1 / math.factorial(12)
_ROUNDER = 1.5 * 2**52  # a sum with this has the nearest whole number in its last bits


@step
def exp(x: float) -> float:
    """For x <= 0, to about 3e-16 relative; 0 below 1e-306."""
    rounded = max(x, -705.0) * 1.4426950408889634 + _ROUNDER
    k = rounded - _ROUNDER
    # log 2 in two parts, the first of which multiplies exactly.
    rest = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    square, even, odd = rest * rest, _LAST_TERM, 0.0
    for terms in _TAYLOR:
        even, odd = even * square + terms[0], odd * square + terms[1]
    value = 1.0 + (rest + square * (even + rest * odd))
    bits: Any = np.float64(rounded).view(np.int64)  # the higher ones are shifted out
    return 0.0 if x < -705.0 else value * power_of_two(bits)


@step
def real(index: int) -> float:
    """Of an index below 2^31. Most processors convert no wider integers in their vector lanes."""
    return float(np.int32(index))


@step
def largest(values: Floats) -> float:
    # Flipped like this, the bits of doubles sort as integers do.
    bits, top = values.view(np.int64), np.int64(-(2**63) + 1)
    for i in range(len(bits)):
        top = max(top, bits[i] ^ ((bits[i] >> 63) & (2**63 - 1)))
    return np.int64(top ^ ((top >> 63) & (2**63 - 1))).view(np.float64)


@summing_step
def total_of(values: Floats) -> float:
    total = 0.0
    for i in range(len(values)):
        total += values[i]
    return total
