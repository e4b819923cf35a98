"""Decay rates to relative accuracy, however small or close together.

The eigenvector h of a trial rate is run down from the top state through its differences
w(n) = h(n) - h(n-1), which is the differential qd recurrence without its divisions. The trial
rate is never subtracted from a diagonal entry, so rounding amounts to a relative change in each
birth and death rate. The sign changes of h count the rates below the trial, and h(0) is the
characteristic polynomial. Its derivatives place the two nearest roots, inside brackets from the
counts. Two, because above threshold lambda2 and lambda3 of vBD agree to the last digit, where
Newton's and Laguerre's methods slow to a crawl.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.wide import HIGH, LOW, Wide, narrow, normal, quotient
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import fused, step


class Probe(NamedTuple):
    """The number of rates below a trial, and the sums of x, x^2, x^3; x = trial/(rate - trial)."""

    below: int
    first: float
    second: float
    third: float


@step
def _probe(odds: Floats, wait: Floats, trial: Wide) -> Probe:
    # The digits mark Taylor coefficients in a relative change of the trial rate.
    h0, h1, h2, h3 = 1.0, 0.0, 0.0, 0.0
    w0, w1, w2, w3 = 0.0, 0.0, 0.0, 0.0
    level = trial[1]  # w is in units of 2^level
    below, left = 0, len(odds)
    while left > 0:
        if odds[left - 1] == 0.0:
            level = trial[1]
        rate, unit = narrow(trial[0], trial[1] - level), _unit(level)
        # No calls in here, so that everything stays in registers.
        while True:
            left -= 1
            a, ratio = rate * wait[np.uint64(left)], odds[np.uint64(left)]
            w0 = fused(a, h0, ratio * w0)
            w1 = fused(a, h1, fused(ratio, w1, a * h0))
            w2 = fused(a, h2, fused(ratio, w2, a * h1))
            w3 = fused(a, h3, fused(ratio, w3, a * h2))
            before = h0
            h0, h1 = fused(-unit, w0, h0), fused(-unit, w1, h1)
            h2, h3 = fused(-unit, w2, h2), fused(-unit, w3, h3)
            below += h0 * before < 0.0
            if not (LOW < abs(h0) < HIGH and LOW < abs(w0) < HIGH):
                break
            if left == 0 or odds[np.uint64(left - 1)] == 0.0:
                break
        h0 = h0 or 1e-17 * before
        h_shift, w_shift = math.frexp(h0)[1], math.frexp(w0)[1]
        scale = narrow(1.0, -h_shift)
        h0, h1, h2, h3 = h0 * scale, h1 * scale, h2 * scale, h3 * scale
        scale = narrow(1.0, -w_shift)
        w0, w1, w2, w3 = w0 * scale, w1 * scale, w2 * scale, w3 * scale
        level += w_shift - h_shift
    first = -h1 / h0
    second = first * first - 2.0 * h2 / h0
    return Probe(below, first, second, first * (second - h2 / h0) - 3.0 * h3 / h0)


@step
def _nearest_pair(second: float, third: float, passed: int) -> tuple[float, float]:
    """Two values of x with these sums, `passed` of them negative, the slower rate's first."""
    scale = math.sqrt(second)
    shape = min(max(third / (second * scale), -1.0), 1.0)
    if passed == 1:
        total = 2.0 * math.sin(math.asin(shape) / 3.0)
    else:
        total = min(2.0 * math.cos(math.acos(-abs(shape)) / 3.0), math.sqrt(2.0))
        total = total if passed == 0 else -total
    spread = math.sqrt(max(2.0 - total * total, 0.0))
    larger, smaller = 0.5 * scale * (total + spread), 0.5 * scale * (total - spread)
    return (smaller, larger) if passed == 1 else (larger, smaller)


@step
def _unit(level: int) -> float:
    # Far below h's last digit, w would only feed subnormal numbers into the derivatives.
    return 0.0 if level < -200 else narrow(1.0, level)


@step
def _midpoint(low: Wide, high: Wide) -> Wide:
    if high[1] - low[1] > 2:
        return 0.75, (low[1] + high[1]) // 2
    return normal(0.5 * (low[0] + narrow(high[0], high[1] - low[1])), low[1])


@step
def _step_to_root(
    probe: Probe, trial: Wide, mantissa: Floats, power: Ints, k: int
) -> tuple[float, float]:
    """The relative change of `trial` that leads to rate `k`, and its error. NaN if it is lost."""
    below, first, second, third = probe
    # Take the known roots out of the sums. Their own rounding then limits what is left.
    clearance, noise = 1.0, 0.0
    for j in range(k):
        distance = quotient((mantissa[j], power[j]), trial) - 1.0
        first -= 1.0 / distance
        second -= 1.0 / distance**2
        third -= 1.0 / distance**3
        noise += 1e-13 / abs(distance) ** 3
        clearance = min(clearance, abs(distance))
    if not (second > noise and below <= k + 2):
        return math.nan, math.inf

    x, other = _nearest_pair(second, third, max(below - k, 0))
    move = 1.0 / x
    if not abs(move) < 1e-4 * clearance:
        return move, math.inf
    if abs(other * move) < 0.01:  # a lone root, whose step is good to third order
        return move, abs(move) * ((first - x) * move) ** 2
    # What the pair leaves of the first sum bounds the pull of all other roots.
    pull = abs(first - x - other) * move * move
    return move, pull + math.sqrt(1e-16 * abs(move)) * min(abs(other * move), 1.0)


@step
def find_rate(
    odds: Floats, wait: Floats, mantissa: Floats, power: Ints, k: int, low: Wide, trial: Wide
) -> None:
    """Store rate `k` (from 0), given the slower ones, a lower bound and a first `trial`."""
    high = (0.5, 400)  # above every rate that the limits allow
    tolerance = 1e-14 if k == 0 else 2e-12  # the distribution inherits lambda1's error
    for attempt in range(400):
        probe = _probe(odds, wait, trial)
        if probe.below <= k:
            low = trial
        else:
            high = trial
        if quotient(high, low) < 1.0 + 5e-16:
            break
        move, error = _step_to_root(probe, trial, mantissa, power, k)
        trial = normal(trial[0] + trial[0] * move, trial[1])
        if error < tolerance:
            break
        inside = move > -1.0 and quotient(trial, low) > 1.0 and quotient(trial, high) < 1.0
        # Towards a larger cluster the steps are short, so bisection soon takes every other turn.
        if not inside or (attempt > 8 and attempt % 2 == 1):
            trial = _midpoint(low, high)
    mantissa[k], power[k] = trial
