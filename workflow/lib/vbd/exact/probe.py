"""The characteristic polynomial of up to four chains at once, each at its own trial rate.

The eigenvector h of a trial rate is run down from the top state through its differences
w(n) = h(n) - h(n-1), which is the differential qd recurrence without its divisions. The trial
rate is never subtracted from a diagonal entry, so rounding amounts to a relative change in each
birth and death rate. The sign changes of h count the rates below the trial, and h(0) is the
characteristic polynomial.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.lanes import (
    Lanes,
    all_between,
    counted_if_negative,
    each,
    fused_lanes,
    lanes,
    same,
    times,
)
from vbd.exact.wide import narrow, normal
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import step

# Both h and w are rescaled when a mantissa leaves this range.
_LOW, _HIGH = 2.0**-150, 2.0**150


class Probe(NamedTuple):
    """The number of rates below a trial, and the sums of x, x^2, x^3; x = trial/(rate - trial)."""

    below: int
    first: float
    second: float
    third: float


class Polynomial(NamedTuple):
    """The sign changes of h, and Taylor coefficients of h(0) in a relative change of the trial."""

    changes: Lanes
    h0: Lanes
    h1: Lanes
    h2: Lanes
    h3: Lanes


@step
def polynomials(
    odds: Floats, wait: Floats, size: int, count: int, trial: Floats, power: Ints
) -> Polynomial:
    """Of the first `count` rows, at trial * 2^power. Spare lanes repeat the last row."""
    rows = (0, min(1, count - 1), min(2, count - 1), min(3, count - 1))
    rate_mantissa, rate_level = _gather(trial, rows), _gather(power, rows)
    zero, low, high = same(0.0), same(_LOW), same(_HIGH)
    h0, h1, h2, h3 = same(1.0), zero, zero, zero
    w0, w1, w2, w3 = zero, zero, zero, zero
    level, changes, left = rate_level, zero, size  # w is in units of 2^level
    while left > 0:
        ratio = _gather(odds[:, left - 1], rows)
        # Where births stop, w starts afresh.
        afresh = each(_if_stopped, ratio, each(_minus, rate_level, level))
        level = fused_lanes(afresh, same(1.0), level)
        rate = each(_scaled, rate_mantissa, each(_minus, rate_level, level))
        unit = each(_unit, same(-1.0), level)
        # No calls in here, so that everything stays in registers.
        while True:
            left -= 1
            a = times(rate, _gather(wait[:, np.uint64(left)], rows))
            w0 = fused_lanes(a, h0, times(ratio, w0))
            w1 = fused_lanes(a, h1, fused_lanes(ratio, w1, times(a, h0)))
            w2 = fused_lanes(a, h2, fused_lanes(ratio, w2, times(a, h1)))
            w3 = fused_lanes(a, h3, fused_lanes(ratio, w3, times(a, h2)))
            before = h0
            h0, h1 = fused_lanes(unit, w0, h0), fused_lanes(unit, w1, h1)
            h2, h3 = fused_lanes(unit, w2, h2), fused_lanes(unit, w3, h3)
            changes = counted_if_negative(changes, times(h0, before))
            if left == 0 or not (all_between(low, h0, high) and all_between(low, w0, high)):
                break
            ratio = _gather(odds[:, np.uint64(left - 1)], rows)
            if not all_between(zero, ratio, same(math.inf)):
                break
        h0 = each(_not_zero, h0, before)
        h_shift, w_shift = each(_shift, h0, zero), each(_shift, w0, zero)
        scale = each(_scaled, same(1.0), h_shift)
        h0, h1, h2, h3 = times(h0, scale), times(h1, scale), times(h2, scale), times(h3, scale)
        scale = each(_scaled, same(1.0), w_shift)
        w0, w1, w2, w3 = times(w0, scale), times(w1, scale), times(w2, scale), times(w3, scale)
        level = each(_minus, level, each(_minus, w_shift, h_shift))
    return Polynomial(changes, h0, h1, h2, h3)


@step
def probe_of(found: Polynomial, lane: int) -> Probe:
    h0, h1, h2, h3 = found.h0[lane], found.h1[lane], found.h2[lane], found.h3[lane]
    first = -h1 / h0
    second = first * first - 2.0 * h2 / h0
    third = first * (second - h2 / h0) - 3.0 * h3 / h0
    return Probe(int(found.changes[lane]), first, second, third)


@step
def _gather(values: Floats | Ints, rows: tuple[int, int, int, int]) -> Lanes:
    a, b, c, d = np.uint64(rows[0]), np.uint64(rows[1]), np.uint64(rows[2]), np.uint64(rows[3])
    return lanes(values[a], values[b], values[c], values[d])


@step
def _minus(a: float, b: float) -> float:
    return a - b


@step
def _if_stopped(odds: float, value: float) -> float:
    return value if odds == 0.0 else 0.0


@step
def _scaled(mantissa: float, level: float) -> float:
    return narrow(mantissa, int(level))


@step
def _unit(sign: float, level: float) -> float:
    # Far below h's last digit, w would only feed subnormal numbers into the derivatives.
    return 0.0 if level < -400.0 else narrow(sign, int(level))


@step
def _not_zero(value: float, before: float) -> float:
    return value or 1e-17 * before


@step
def _shift(value: float, _: float) -> float:
    """The power of two that brings `value` near 1."""
    return float(-normal(value, 0)[1])
