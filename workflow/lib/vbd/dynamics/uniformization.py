"""A step of the master equation as a Poisson mixture of jump-chain steps (Jensen, 1953).

Every term is non-negative. The cost is proportional to the length of the step.
"""

import math

import numpy as np

from vbd.support.arrays import Floats
from vbd.support.jit import kernel

NEGLIGIBLE = 1e-295
MOST_JUMPS = 12_000.0


@kernel
def poisson_weights(mean: float, least: float) -> Floats:
    """Poisson probabilities from 0 jumps up. Those below `least` of the largest are left out."""
    mode, depth = int(mean), -math.log(least)
    weights = np.zeros(mode + int(math.sqrt(2.0 * depth * mean) + depth) + 2)
    weights[mode], stop = 1.0, mode + 1
    for k in range(mode, 0, -1):
        if weights[k] < least:
            break
        weights[k - 1] = weights[k] * k / mean
    while stop < len(weights) and weights[stop - 1] > least:
        weights[stop] = weights[stop - 1] * mean / stop
        stop += 1
    return weights[:stop] / weights.sum()


def reach(birth: Floats, death: Floats, p: Floats) -> tuple[int, int, float]:
    """The states that hold mass, and the top rate among those that one step can get to."""
    occupied = np.flatnonzero(p > NEGLIGIBLE)
    start, stop = int(occupied[0]), int(occupied[-1]) + 1
    margin = int(1.45 * MOST_JUMPS)
    near = slice(max(start - margin, 0), stop + margin)
    return start, stop, float((birth[near] + death[near]).max())


def uniformized_step(
    birth: Floats, death: Floats, p: Floats, duration: float
) -> tuple[Floats, float, float]:
    """Advance `p` by `duration` or less. Returns it, the mass absorbed and the time taken."""
    start, stop, rate = reach(birth, death, p)
    # Survival falls by exp(-20) at most, so what is dropped stays small beside the survivors.
    duration = min(duration, MOST_JUMPS / rate, 20.0 / death[0] if death[0] else math.inf)
    # A far state is reached only by many jumps, however unlikely, and keeps its digits too.
    weights = poisson_weights(rate * duration, NEGLIGIBLE)
    result = np.zeros(len(p))
    absorbed = _mix(birth / rate, death / rate, p, start, stop, weights, result)
    return result, absorbed, duration


@kernel
def _mix(
    up: Floats, down: Floats, p: Floats, start: int, stop: int, weights: Floats, result: Floats
) -> float:
    size = len(p)
    # State i lives at i + 1, between two zeros.
    old, new = np.zeros(size + 2), np.zeros(size + 2)
    from_below, stay, from_above = np.zeros(size), np.zeros(size), np.zeros(size)
    for i in range(size):
        stay[i] = max(1.0 - (up[i] + down[i]), 0.0)
        from_below[i] = up[i - 1] if i > 0 else 0.0
        from_above[i] = down[i + 1] if i + 1 < size else 0.0
        old[i + 1] = p[i] if start <= i < stop else 0.0
    absorbed, mixed = 0.0, 0.0
    for weight in weights:
        mixed += weight * absorbed
        absorbed += down[0] * old[1]
        start, stop = max(start - 1, 0), min(stop + 1, size)
        left, here, right = old[start:stop], old[start + 1 : stop + 1], old[start + 2 : stop + 2]
        a, b, c = from_below[start:stop], stay[start:stop], from_above[start:stop]
        target, total = new[start + 1 : stop + 1], result[start:stop]
        for i in range(len(target)):
            target[i] = a[i] * left[i] + b[i] * here[i] + c[i] * right[i]
        if weight > 0.0:
            least = NEGLIGIBLE / weight  # subnormal products are slow
            for i in range(len(total)):
                total[i] += weight * (here[i] if here[i] > least else 0.0)
        while start < stop and new[start + 1] < NEGLIGIBLE:
            old[start + 1], new[start + 1] = 0.0, 0.0
            start += 1
        while start < stop and new[stop] < NEGLIGIBLE:
            old[stop], new[stop] = 0.0, 0.0
            stop -= 1
        old, new = new, old
    return mixed
