"""The size of the clone of one labelled cell.

Labelled and unlabelled cells have the same per-capita rates, which depend on their total. That
two-species master equation is solved by uniformization, on the states that hold mass.
"""

import numpy as np

from vbd.dynamics.uniformization import MOST_JUMPS, poisson_weights
from vbd.support.arrays import Floats
from vbd.support.jit import kernel

_NEGLIGIBLE = 1e-24


def critical_clone_sizes(sizes: Floats, time: float) -> Floats:
    """Probabilities of `sizes` when every cell divides and is lost at rate 1, independently."""
    lost = time / (1 + time)
    return np.where(sizes == 0, lost, lost ** np.maximum(sizes - 1, 0) / (1 + time) ** 2)


def clone_sizes(birth: Floats, death: Floats, initial: int, times: Floats) -> Floats:
    """Probabilities of clone sizes 0..N at each time, from one of `initial` cells."""
    size = len(birth)
    rate = float((birth + death).max())
    # Rows are totals and columns are clone sizes, each with a border of zeros.
    up, down = (np.pad(r / rate / np.arange(1, size + 1), 1) for r in (birth, death))
    joint = np.zeros((size + 2, size + 2))
    joint[initial, 1] = 1.0
    result, now = np.zeros((len(times), size + 1)), 0.0
    for index in np.argsort(times):
        jumps = rate * (times[index] - now)
        steps = int(np.ceil(jumps / MOST_JUMPS))
        for _ in range(steps):
            joint = _mix(up, down, joint, poisson_weights(jumps / steps))
        result[index], now = joint.sum(axis=0)[:-1], times[index]
        result[index, 0] = max(1 - result[index].sum(), 0.0)
    return result


@kernel
def _mix(up: Floats, down: Floats, joint: Floats, weights: Floats) -> Floats:
    size = len(up) - 2
    old, new, result = np.zeros(joint.shape), np.zeros(joint.shape), np.zeros(joint.shape)
    width = np.zeros(size + 2, np.int64)  # the largest clone that holds mass, for each total
    for n in range(1, size + 1):
        for m in range(1, n + 1):
            if joint[n, m] > _NEGLIGIBLE:
                old[n, m], width[n] = joint[n, m], m
    stale = np.zeros(size + 2, np.int64)  # the same for `new`, which must be overwritten
    for weight in weights:
        previous = 0
        for n in range(1, size + 1):
            top = min(max(previous + (previous > 0), width[n], width[n + 1], stale[n]), n)
            previous = stale[n] = width[n]
            if top == 0:
                continue
            gain, loss, stay = up[n - 1], down[n + 1], max(1.0 - n * (up[n] + down[n]), 0.0)
            below, here, above, target, total = old[n - 1], old[n], old[n + 1], new[n], result[n]
            for i in range(top):
                m = i + 1
                born = (m - 1) * below[i] + (n - 1 - m) * below[i + 1]
                died = (m + 1) * above[i + 2] + (n + 1 - m) * above[i + 1]
                target[i + 1] = stay * here[i + 1] + gain * born + loss * died
                total[i + 1] += weight * here[i + 1]
            while top > 0 and target[top] < _NEGLIGIBLE:
                target[top] = 0.0
                top -= 1
            width[n] = top
        old, new = new, old
    return result
