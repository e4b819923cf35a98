"""The size of the clone of one labelled cell.

Labelled and unlabelled cells have the same per-capita rates, which depend on their total. That
two-species master equation is solved by uniformization, on the states that hold mass.
"""

import numpy as np

from vbd.dynamics.uniformization import MOST_JUMPS, poisson_weights
from vbd.support.arrays import Floats
from vbd.support.jit import kernel, step

# States below the first are dropped. If the clone's survival is then rare, it may descend from
# them, and the second is taken.
_NEGLIGIBLE, _RARE = 1e-24, 1e-280
LEAST_SURVIVAL = 1e-250


def critical_clone_sizes(sizes: Floats, time: float) -> Floats:
    """Probabilities of `sizes` when every cell divides and is lost at rate 1, independently."""
    lost = time / (1 + time)
    return np.where(sizes == 0, lost, lost ** np.maximum(sizes - 1, 0) / (1 + time) ** 2)


def clone_sizes(birth: Floats, death: Floats, initial: int, times: Floats) -> Floats:
    """Probabilities of clone sizes 0..N at each time, from one of `initial` cells."""
    start = np.eye(1, len(birth), initial - 1)[0]
    sizes = from_totals(birth, death, start, times, _NEGLIGIBLE)
    rare = sizes[:, 1:].sum(axis=1).min() < 1e-8
    return from_totals(birth, death, start, times) if rare else sizes


def from_totals(
    birth: Floats, death: Floats, start: Floats, times: Floats, least: float = _RARE
) -> Floats:
    """The same, if the niche starts with n cells with probability start[n - 1]."""
    size = len(birth)
    rate = float((birth + death).max())
    # Rows are totals and columns are clone sizes, each with a border of zeros.
    up, down = (np.pad(r / rate / np.arange(1, size + 1), 1) for r in (birth, death))
    joint = np.zeros((size + 2, size + 2))
    joint[1:-1, 1] = start
    result, now = np.zeros((len(times), size + 1)), 0.0
    for index in np.argsort(times):
        jumps = rate * (times[index] - now)
        steps = int(np.ceil(jumps / MOST_JUMPS))
        for _ in range(steps):
            joint = _mix(up, down, joint, poisson_weights(jumps / steps, least), least)
        result[index], now = joint.sum(axis=0)[:-1], times[index]
        result[index, 0] = max(1 - result[index].sum(), 0.0)
    return result


@kernel
def _mix(up: Floats, down: Floats, joint: Floats, weights: Floats, least: float) -> Floats:
    size = len(up) - 2
    old, new, result = np.zeros(joint.shape), np.zeros(joint.shape), np.zeros(joint.shape)
    width = np.zeros(size + 2, np.int64)  # the largest clone that holds mass, for each total
    for n in range(1, size + 1):
        for m in range(1, n + 1):
            if joint[n, m] > least:
                old[n, m], width[n] = joint[n, m], m
    stale = np.zeros(size + 2, np.int64)  # the same for `new`, which must be overwritten
    for weight in weights:
        previous = 0
        for n in range(1, size + 1):
            top = min(max(previous + (previous > 0), width[n], width[n + 1], stale[n]), n)
            previous = stale[n] = width[n]
            if top > 0:
                _jump(up, down, old, n, top, new[n], result[n], weight)
                width[n] = _trimmed(new[n], top, least)
        old, new = new, old
    return result


@step
def _jump(
    up: Floats,
    down: Floats,
    old: Floats,
    n: int,
    top: int,
    new: Floats,
    mixed: Floats,
    weight: float,
) -> None:
    """The clone sizes up to `top` among n cells, one jump later. Adds the old ones to `mixed`."""
    gain, loss, stay = up[n - 1], down[n + 1], max(1.0 - n * (up[n] + down[n]), 0.0)
    below, here, above = old[n - 1], old[n], old[n + 1]
    for i in range(top):
        m = i + 1
        born = (m - 1) * below[i] + (n - 1 - m) * below[i + 1]
        died = (m + 1) * above[i + 2] + (n + 1 - m) * above[i + 1]
        new[i + 1] = stay * here[i + 1] + gain * born + loss * died
        mixed[i + 1] += weight * here[i + 1]


@step
def _trimmed(row: Floats, top: int, least: float) -> int:
    while top > 0 and row[top] < least:
        row[top] = 0.0
        top -= 1
    return top
