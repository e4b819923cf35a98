"""The size of the clone of one labelled cell.

Labelled and unlabelled cells have the same per-capita rates, which depend on their total. That
two-species master equation is solved by uniformization, on the states that hold mass.
"""

from collections.abc import Callable

import numpy as np

from vbd.dynamics.uniformization import MOST_JUMPS, poisson_weights
from vbd.support.arrays import Floats
from vbd.support.jit import kernel, step

# States below the first are dropped. If the clone's survival is then rare, it may descend from
# them, and the second is taken.
_NEGLIGIBLE, _RARE = 1e-24, 1e-280
LEAST_SURVIVAL = 1e-250
_FAINT = 1e-140  # the product of two such numbers is not yet subnormal, which would be slow
_BATCH = 100_000  # numbers of a history; more would not stay in the processor's cache

View = Callable[[Floats], Floats]


def critical_clone_sizes(sizes: Floats, time: float | Floats) -> Floats:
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
    rate, up, down, joint = _jump_chain(birth, death, start)
    result, now = np.zeros((len(times), size + 1)), 0.0
    for index in np.argsort(times):
        jumps = rate * (times[index] - now)
        steps = int(np.ceil(jumps / MOST_JUMPS))
        for _ in range(steps):
            joint = _mix(up, down, joint, poisson_weights(jumps / steps, least), least, False)
        result[index], now = joint.sum(axis=0)[:-1], times[index]
        result[index, 0] = max(1 - result[index].sum(), 0.0)
    return result


def _jump_chain(
    birth: Floats, death: Floats, start: Floats
) -> tuple[float, Floats, Floats, Floats]:
    """The rate of jumps, each cell's chances at a jump, and the joint distribution to start."""
    size, rate = len(birth), float((birth + death).max())
    # Rows are totals and columns are clone sizes, each with a border of zeros.
    up, down = (np.pad(r / rate / np.arange(1, size + 1), 1) for r in (birth, death))
    joint = np.zeros((size + 2, size + 2))
    joint[1:-1, 1] = start
    return rate, up, down, joint


class JumpTable:
    """What is seen of a clone after each jump. Once that is known, any time costs only a sum.

    `history(state, count)` stacks a state and its next count - 1 successors, and `view` turns each
    of those into a row. Probabilities above 1e-120 keep their relative accuracy.
    """

    def __init__(
        self, rate: float, state: Floats, history: Callable[[Floats, int], Floats], view: View
    ) -> None:
        self._rate, self._state, self._history, self._view = rate, state, history, view
        self.rows = view(state[None])

    @classmethod
    def of_walk(cls, gain: Floats, loss: Floats, view: View) -> "JumpTable":
        """A clone with these rates at sizes 1..N. `view` gets probabilities by size."""
        rate = float((gain + loss).max())
        up, down = gain / rate, loss / rate
        start = np.eye(1, len(gain))[0]
        return cls(rate, start, lambda state, count: _walk(up, down, state, count), view)

    @classmethod
    def of_totals(cls, birth: Floats, death: Floats, start: Floats, view: View) -> "JumpTable":
        """As in `from_totals`. `view` gets probabilities by total and size, both from 1."""
        rate, up, down, joint = _jump_chain(birth, death, start)

        def history(state: Floats, count: int) -> Floats:
            return _mix(up, down, state, np.ones(count), _FAINT, True).reshape(count, *state.shape)

        return cls(rate, joint, history, lambda joints: view(joints[:, 1:-1, 1:-1]))

    def at(self, times: Floats) -> Floats:
        """A row for each time."""
        weights = [poisson_weights(mean, _FAINT) for mean in (self._rate * times).tolist()]
        self._extend(max(map(len, weights)))
        firsts = [(each > 0).argmax() for each in weights]
        return np.array(
            [w[k:] @ self.rows[k : len(w)] for w, k in zip(weights, firsts, strict=True)]
        )

    def _extend(self, jumps: int) -> None:
        if jumps <= len(self.rows):
            return
        parts, lacking = [self.rows], int(1.1 * jumps) - len(self.rows)
        while lacking > 0:
            count = min(lacking, max(_BATCH // self._state.size, 8))
            states = self._history(self._state, count + 1)
            parts.append(self._view(states[1:]))
            self._state, lacking = states[-1].copy(), lacking - count
        self.rows = np.concatenate(parts)


@kernel
def _walk(up: Floats, down: Floats, state: Floats, count: int) -> Floats:
    size = len(state)
    states = np.zeros((count, size))
    for m in range(size):
        states[0, m] = state[m]
    for k in range(1, count):
        old, new = states[k - 1], states[k]
        for m in range(size):
            mass = old[m] * max(1.0 - (up[m] + down[m]), 0.0)
            mass += old[m - 1] * up[m - 1] if m > 0 else 0.0
            mass += old[m + 1] * down[m + 1] if m + 1 < size else 0.0
            new[m] = mass if mass > _FAINT else 0.0
    return states


@kernel
def _mix(
    up: Floats, down: Floats, joint: Floats, weights: Floats, least: float, apart: bool
) -> Floats:
    """The weighted sum over jumps or, if they are kept `apart`, its terms one under another."""
    size = len(up) - 2
    old, new, stride = np.zeros(joint.shape), np.zeros(joint.shape), (size + 2) * apart
    result = np.zeros((size + 2 + stride * (len(weights) - 1), size + 2))
    width = np.zeros(size + 2, np.int64)  # the largest clone that holds mass, for each total
    for n in range(1, size + 1):
        for m in range(1, n + 1):
            if joint[n, m] > least:
                old[n, m], width[n] = joint[n, m], m
    stale = np.zeros(size + 2, np.int64)  # the same for `new`, which must be overwritten
    for k, weight in enumerate(weights):
        previous = 0
        for n in range(1, size + 1):
            top = min(max(previous + (previous > 0), width[n], width[n + 1], stale[n]), n)
            previous = stale[n] = width[n]
            if top > 0:
                _jump(up, down, old, n, top, new[n], result[k * stride + n], weight)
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
