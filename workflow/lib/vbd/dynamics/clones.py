"""The size of the clone of one labelled cell.

Labelled and unlabelled cells have the same per-capita rates, which depend on their total. That
two-species master equation is solved by uniformization, on the states that hold mass.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vbd.exact.uniformization import (
    TOTALS,
    WHOLE,
    Tridiagonal,
    add_weighted,
    line_jump,
    load_line,
    mix,
)
from vbd.exact.wide import Wide, narrow
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, lean_kernel, step

# States below the first are dropped. If the clone's survival is then rare, it may descend from
# them, and the second is taken.
_NEGLIGIBLE, _RARE = 1e-24, 1e-280
LEAST_SURVIVAL = 1e-250
_FAINT = 1e-140  # the product of two such numbers is not yet subnormal, which would be slow
_BATCH = 100_000  # numbers of a history; more would not stay in the processor's cache

View = Callable[[Floats], Floats]
# From a state, the rows of the next batch of so many jumps or fewer, and the state after them.
Advance = Callable[[Floats, int], tuple[Floats, Floats]]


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
        joint = _later(_niche(up, down, joint, least, (1, size + 2)), rate * (times[index] - now))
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

    Probabilities above 1e-120 keep their relative accuracy.
    """

    def __init__(self, rate: float, state: Floats, advance: Advance) -> None:
        self._rate, self._advance = rate, advance
        self.rows, self._state = advance(state, 1)

    @classmethod
    def of_walk(cls, gain: Floats, loss: Floats, view: View) -> "JumpTable":
        """A clone with these rates at sizes 1..N. `view` gets probabilities by size."""

        def advance(state: Floats, count: int) -> tuple[Floats, Floats]:
            line = Tridiagonal.empty(len(state), _FAINT, min(count, _BATCH // len(state) + 8) + 1)
            _walk(line, gain, loss, state)
            states = line.rows[TOTALS:, 1:-1]
            return np.ascontiguousarray(view(states[:-1])), states[-1].copy()

        return cls(float((gain + loss).max()), np.eye(1, len(gain))[0], advance)

    @classmethod
    def of_totals(
        cls, birth: Floats, death: Floats, start: Floats, view: View, by_total: bool
    ) -> "JumpTable":
        """As in `from_totals`. `view` gets probabilities by size, or by total and size."""
        rate, up, down, joint = _jump_chain(birth, death, start)
        rows = len(joint) if by_total else 1

        def advance(state: Floats, count: int) -> tuple[Floats, Floats]:
            count = min(count, _BATCH // (rows * len(state)) + 8)
            joints = _history(niche := _niche(up, down, state, _FAINT, (count, rows)))
            seen = view(joints[:, 1:-1, 1:-1] if by_total else joints[:, 0, 1:-1])
            return np.ascontiguousarray(seen), niche.joints[count & 1]

        return cls(rate, joint, advance)

    def at(self, times: Floats) -> Floats:
        """A row for each time."""
        while True:
            result, jumps = _mix_rows(self.rows, self._rate * times)
            if jumps <= len(self.rows):
                return result
            self._extend(jumps)

    def _extend(self, jumps: int) -> None:
        parts, lacking = [self.rows], int(1.1 * jumps) - len(self.rows)
        while lacking > 0:
            rows, self._state = self._advance(self._state, lacking)
            parts.append(rows)
            lacking -= len(rows)
        self.rows = np.concatenate(parts)


@kernel
def _mix_rows(rows: Floats, means: Floats) -> tuple[Floats, int]:
    """The mixture for each mean number of jumps, and how many rows that needs."""
    result, jumps = np.zeros((len(means), rows.shape[1])), 0
    for i in range(len(means)):
        jumps = max(jumps, mix(_add_row, (rows, result[i]), means[i], -math.log2(_FAINT)))
    return result, jumps


@step
def _add_row(table: tuple[Floats, Floats], k: int, weight: Wide) -> bool:
    rows, total = table
    if k < len(rows):
        add_weighted(total, rows[k], weight)
    return True


@lean_kernel
def _walk(line: Tridiagonal, gain: Floats, loss: Floats, state: Floats) -> None:
    load_line(line, gain, loss, gain[:0], state)
    for k in range(len(line.rows) - TOTALS):
        line_jump(line, k, WHOLE)


class _Niche(NamedTuple):
    up: Floats
    down: Floats
    joints: Floats  # after the latest even and odd jump
    widths: Ints  # of those: the largest clone that holds mass, for each total
    totals: Floats  # one joint distribution or one for each jump; with one row, summed over totals
    least: float


def _niche(up: Floats, down: Floats, joint: Floats, least: float, shape: tuple[int, int]) -> _Niche:
    joints, widths = np.zeros((2, *joint.shape)), np.zeros((2, len(joint)), np.int64)
    joints[0] = joint * (held := joint > least)
    widths[0] = (held * np.arange(len(joint))).max(axis=1)
    return _Niche(up, down, joints, widths, np.zeros((*shape, len(joint))), least)


@kernel
def _later(niche: _Niche, mean: float) -> Floats:
    mix(_niche_jump, niche, mean, -math.log2(niche.least))
    return niche.totals[0]


@kernel
def _history(niche: _Niche) -> Floats:
    for k in range(len(niche.totals)):
        _niche_jump(niche, k, WHOLE)
    return niche.totals


@step
def _niche_jump(niche: _Niche, k: int, weight: Wide) -> bool:
    up, down, old, width = niche.up, niche.down, niche.joints[k & 1], niche.widths[k & 1]
    stale, total = niche.widths[~k & 1], niche.totals[min(k, len(niche.totals) - 1)]
    factor = narrow(*weight)
    for n in range(1, len(up) - 1):
        top = min(max(width[n - 1] + (width[n - 1] > 0), width[n], width[n + 1], stale[n]), n)
        gain, loss, stay = up[n - 1], down[n + 1], max(1.0 - n * (up[n] + down[n]), 0.0)
        below, here, above = old[n - 1], old[n], old[n + 1]
        new, mixed = niche.joints[~k & 1, n], total[min(n, len(total) - 1)]
        for i in range(top):
            m = i + 1
            born = (m - 1) * below[i] + (n - 1 - m) * below[i + 1]
            died = (m + 1) * above[i + 2] + (n + 1 - m) * above[i + 1]
            new[i + 1] = stay * here[i + 1] + gain * born + loss * died
            mixed[i + 1] += factor * here[i + 1]
        stale[n] = _trimmed(new, top, niche.least)
    return True


@step
def _trimmed(row: Floats, top: int, least: float) -> int:
    while top > 0 and row[top] < least:
        row[top] = 0.0
        top -= 1
    return top
