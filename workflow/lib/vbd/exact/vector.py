"""Loops that compile to vector instructions, which numba's own versions of them do not."""

import math

import numpy as np

from vbd.exact.wide import power_of_two
from vbd.support.arrays import Floats
from vbd.support.jit import step, summing_step

_TAYLOR = tuple(1 / math.factorial(k) for k in range(12, -1, -1))


@step
def exp(x: float) -> float:
    """For x <= 0, to about 3e-16 relative; 0 below 1e-306."""
    k = np.rint(max(x, -705.0) * 1.4426950408889634)
    # log 2 in two parts, the first of which multiplies exactly.
    rest = (x - k * 0.6931471803691238) - k * 1.9082149292705877e-10
    value = 0.0
    for term in _TAYLOR:
        value = value * rest + term
    power = power_of_two(int(k))
    return 0.0 if x < -705.0 else value * power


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


@summing_step
def dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for i in range(len(a)):
        total += a[i] * b[i]
    return total
