"""Decay rates to relative accuracy, however small or close together.

The characteristic polynomial's derivatives place the two nearest roots, inside brackets from the
counts of rates below each trial. Two, because above threshold lambda2 and lambda3 of vBD agree to
the last digit, where Newton's and Laguerre's methods slow to a crawl.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.lanes import WIDTH
from vbd.exact.probe import Probe, polynomials, probe_of
from vbd.exact.wide import Wide, narrow, normal, quotient
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import step

TOLERANCE = 2e-12  # relative, of the rates above the first


class Wides(NamedTuple):
    mantissa: Floats
    power: Ints


class Brackets(NamedTuple):
    """For the next rate of a few chains, with an entry or a row for each."""

    found: Wides  # the slower rates
    low: Wides
    high: Wides
    trial: Wides
    open: Array  # whether it is still sought
    twin: Array  # whether the rate after it seems to be the same

    @classmethod
    def empty(cls, rates: int) -> "Brackets":
        def wides(*shape: int) -> Wides:
            return Wides(np.empty(shape), np.empty(shape, np.int64))

        flags = np.zeros(WIDTH, bool)
        return cls(
            wides(WIDTH, rates), wides(WIDTH), wides(WIDTH), wides(WIDTH), flags, flags.copy()
        )


@step
def get(values: Wides, index: int | tuple[int, int]) -> Wide:
    return values.mantissa[index], values.power[index]


@step
def put(values: Wides, index: int | tuple[int, int], value: Wide) -> None:
    values.mantissa[index], values.power[index] = value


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
def _midpoint(low: Wide, high: Wide) -> Wide:
    if high[1] - low[1] > 2:
        return 0.75, (low[1] + high[1]) // 2
    return normal(0.5 * (low[0] + narrow(high[0], high[1] - low[1])), low[1])


@step
def _step_to_root(
    probe: Probe, trial: Wide, mantissa: Floats, power: Ints, k: int
) -> tuple[float, float, bool]:
    """The relative change of `trial` that leads to rate `k`, or NaN, and that change's error.

    Also whether the next rate seems to be the same.
    """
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
        return math.nan, math.inf, False

    x, other = _nearest_pair(second, third, max(below - k, 0))
    move, twin = 1.0 / x, abs(1.0 / other - 1.0 / x) < 1e-7
    if not abs(move) < 1e-4 * clearance:
        return move, math.inf, twin
    if abs(other * move) < 0.01:  # a lone root, whose step is good to third order
        return move, abs(move) * ((first - x) * move) ** 2, False
    # What the pair leaves of the first sum bounds the pull of all other roots.
    pull = abs(first - x - other) * move * move
    return move, pull + math.sqrt(1e-16 * abs(move)) * min(abs(other * move), 1.0), twin


@step
def seek(search: Brackets, lane: int, low: Wide, trial: Wide) -> None:
    """Open a search from a lower bound and a first trial."""
    put(search.low, lane, low)
    put(search.high, lane, (0.5, 400))  # above every rate that the limits allow
    put(search.trial, lane, trial)
    search.open[lane], search.twin[lane] = True, False


@step
def find_rates(odds: Floats, wait: Floats, size: int, count: int, k: int, search: Brackets) -> None:
    """Store rate `k` (from 0) of each of the first `count` rows. A closed search has its trial."""
    for attempt in range(400):
        sought = False
        for lane in range(count):
            sought |= search.open[lane]
        if not sought:
            break
        found = polynomials(odds, wait, size, count, search.trial.mantissa, search.trial.power)
        for lane in range(count):
            if search.open[lane]:
                search.open[lane] = not _narrow(search, lane, k, probe_of(found, lane), attempt)
    for lane in range(count):
        put(search.found, (lane, k), get(search.trial, lane))


@step
def _narrow(search: Brackets, lane: int, k: int, probe: Probe, attempt: int) -> bool:
    """Choose the next trial. Returns whether it is the rate."""
    trial = get(search.trial, lane)
    put(search.low if probe.below <= k else search.high, lane, trial)
    low, high = get(search.low, lane), get(search.high, lane)
    if quotient(high, low) < 1.0 + (5e-16 if k == 0 or attempt else TOLERANCE):
        return True
    slower = search.found
    move, error, search.twin[lane] = _step_to_root(
        probe, trial, slower.mantissa[lane], slower.power[lane], k
    )
    trial = normal(trial[0] + trial[0] * move, trial[1])
    done = error < (1e-14 if k == 0 else TOLERANCE)  # the distribution inherits lambda1's error
    inside = move > -1.0 and quotient(trial, low) > 1.0 and quotient(trial, high) < 1.0
    # Towards a larger cluster the steps are short, so bisection soon takes every other turn.
    if not done and (not inside or (attempt > 8 and attempt % 2 == 1)):
        trial = _midpoint(low, high)
    put(search.trial, lane, trial)
    return done
