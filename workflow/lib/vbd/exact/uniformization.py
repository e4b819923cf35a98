"""The master equation as a Poisson mixture of the steps of a jump chain (Jensen, 1953).

Events come at one constant rate, the fastest of any state, and in slower states some do nothing.
Every term is positive, so small probabilities keep their digits. The cost is proportional to that
rate times the time. `mix` is the sum; each shape of chain brings its own kernel for one jump.
"""

import math
from collections.abc import Callable
from typing import NamedTuple, TypeVar

import numpy as np
from scipy.sparse import csr_array

from vbd.exact.wide import LOG_2, NOTHING, Wide, power_of_two, split
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import fused, lean_kernel, step

NEGLIGIBLE = 1e-295  # a little above the subnormal numbers, which are slow
WHOLE: Wide = (1.0, 0)  # the weight that copies a jump's distribution
_REST_OF_LOG_2 = 2.3190468138462996e-17  # what the double lacks

Chain = TypeVar("Chain")


@step
def mix(jump: Callable[[Chain, int, Wide], bool], chain: Chain, mean: float, depth: float) -> int:
    """Calls `jump(chain, k, chance of k jumps)` for k = 0, 1, ..., and returns how often.

    `jump` adds its distribution to a total with that weight, makes one jump, and says whether to
    go on. Chances below 2^-depth count as 0.
    """
    halvings = int(mean / LOG_2)
    rest = fused(float(halvings), LOG_2, -mean) + halvings * _REST_OF_LOG_2
    weight, jumps = split(math.exp(rest), -halvings), 0
    while jumps <= mean or weight[1] > -depth:
        if not jump(chain, jumps, weight if weight[1] > -depth else (0.0, NOTHING)):
            break
        jumps += 1
        weight = split(weight[0] * (mean / jumps), weight[1])
    return jumps


@step
def add_weighted(total: Floats, values: Floats, weight: Wide) -> None:
    factor, floor = _plain(weight)
    for i in range(len(total) if factor else 0):
        total[i] += factor * (values[i] if values[i] > floor else 0.0)


@step
def _plain(weight: Wide) -> tuple[float, float]:
    """The weight as a double, and the least value whose product with it is not negligible."""
    power = max(weight[1], -1000)
    return weight[0] * power_of_two(power), NEGLIGIBLE * power_of_two(-power)


class Tridiagonal(NamedTuple):
    """A one-step chain. State i lives at i + 1, and what has died out of the first state at 0."""

    rows: Floats  # see the names below
    span: Ints  # the start and stop of the states that hold mass, and the stop of all
    least: float

    @classmethod
    def empty(cls, size: int, least: float, totals: int = 1) -> "Tridiagonal":
        """With one row of totals, or one for each jump."""
        return cls(np.zeros((TOTALS + totals, size + 2)), np.zeros(3, np.int64), least)


# The chances of a jump, the distributions after the latest even and odd jump, and the totals.
_FROM_BELOW, _STAY, _FROM_ABOVE, _EVEN, _ODD, TOTALS = range(6)


def advance_line(
    birth: Floats, death: Floats, killing: Floats, p: Floats, time: float, least: float
) -> float:
    """Advances `p` in place, and returns the mass lost by deaths in its first state.

    Births in the last state are lost too, as is what is killed; `killing` may be empty. Terms
    below `least` are dropped, so entries far above that keep their digits. `p` should sum to 1.
    """
    return _advance_in(Tridiagonal.empty(len(p), least), birth, death, killing, p, time)


@step
def advance_in(
    line: Tridiagonal, birth: Floats, death: Floats, killing: Floats, p: Floats, time: float
) -> float:
    """`advance_line`, for kernels that bring their own room."""
    mix(line_jump, line, load_line(line, birth, death, killing, p) * time, -math.log2(line.least))
    for i in range(len(p)):
        p[i] = line.rows[TOTALS, i + 1]
    return float(line.rows[TOTALS, 0])


_advance_in = lean_kernel(advance_in)  # for calls from Python


@step
def load_line(line: Tridiagonal, birth: Floats, death: Floats, killing: Floats, p: Floats) -> float:
    """Makes `line` the chain before its first jump. Returns the rate of jumps."""
    rows, span, least = line
    size, rate = len(p), NEGLIGIBLE
    for row in range(TOTALS + 1):
        for i in range(size + 2):
            rows[row, i] = 0.0
    span[0], span[1], span[2] = 0, 0, size + 1
    for i in range(size):
        rows[_STAY, i + 1] = birth[i] + death[i] + (killing[i] if len(killing) else 0.0)
        rate = max(rate, rows[_STAY, i + 1])
        if p[i] > least:
            rows[_EVEN, i + 1], span[0], span[1] = p[i], span[0] or i + 1, i + 2
    for i in range(size):
        rows[_FROM_BELOW, i + 2], rows[_FROM_ABOVE, i] = birth[i] / rate, death[i] / rate
        rows[_STAY, i + 1] = (rate - rows[_STAY, i + 1]) / rate
    return rate


@step
def line_jump(line: Tridiagonal, k: int, weight: Wide) -> bool:
    rows, span, least = line
    old, new = rows[_EVEN + (k & 1)], rows[_ODD - (k & 1)]
    total = rows[min(TOTALS + k, len(rows) - 1)]
    start, stop = max(span[0] - 1, 1), min(span[1] + 1, span[2])
    factor, floor = _plain(weight)
    total[0] += factor * old[0]
    new[0] = old[0] + rows[_FROM_ABOVE, 0] * old[1]
    one = np.uint64(1)  # unsigned, so that no index is checked for wrapping
    for i in range(np.uint64(start), np.uint64(stop)):
        value = rows[_FROM_BELOW, i] * old[i - one] + rows[_STAY, i] * old[i]
        value += rows[_FROM_ABOVE, i] * old[i + one]
        new[i] = value if value > least else 0.0
    for i in range(np.uint64(start), np.uint64(stop if factor else start)):
        total[i] += factor * (old[i] if old[i] > floor else 0.0)
    while start < stop and new[start] == 0.0:
        old[start], start = 0.0, start + 1
    while start < stop and new[stop - 1] == 0.0:
        old[stop - 1], stop = 0.0, stop - 1
    span[0], span[1] = start, stop
    return True


class Sparse(NamedTuple):
    """Any chain. State i is entered from sources[first[i]:first[i + 1]], with those `chances`."""

    rate: float
    first: Array
    sources: Array
    chances: Floats
    stay: Floats
    exits: Floats

    @classmethod
    def of(cls, rates: csr_array, exits: Floats) -> "Sparse":
        """`rates` lead from row to column, and `exits` out of the chain."""
        outflow, arrivals = rates @ np.ones(len(exits)) + exits, rates.tocsc()
        rate = max(float(outflow.max()), NEGLIGIBLE)
        links = arrivals.indptr.astype(np.uint32), arrivals.indices.astype(np.uint32)
        return cls(rate, *links, arrivals.data / rate, (rate - outflow) / rate, exits / rate)

    @property
    def work(self) -> int:
        """Of one jump, in links."""
        return len(self.sources) + 2 * len(self.stay) + 200

    def advance(self, p: Floats, time: float, least: float = 1e-130) -> tuple[Floats, float]:
        """`p` after `time`, and the mass that has left. Errors are about `least` of its sum."""
        rows, mass = np.zeros((3, len(p) + 1)), float(p.sum()) or 1.0
        rows[0, :-1] = p / mass
        _mix_sparse(self, rows, self.rate * time, least)
        return mass * rows[2, :-1], mass * float(rows[2, -1])


@lean_kernel
def _mix_sparse(chain: Sparse, rows: Floats, mean: float, least: float) -> None:
    mix(_sparse_jump, (chain, rows), mean, -math.log2(least))


@step
def _sparse_jump(work: tuple[Sparse, Floats], k: int, weight: Wide) -> bool:
    """The rows are those of even jumps, of odd jumps, and the total. Each ends in what has left."""
    chain, rows = work
    old, new, lost = rows[k & 1], rows[~k & 1], 0.0
    add_weighted(rows[2], old, weight)
    for i in range(len(chain.stay)):
        value = chain.stay[i] * old[i]
        for link in range(np.uint64(chain.first[i]), np.uint64(chain.first[i + 1])):
            value += chain.chances[link] * old[chain.sources[link]]
        new[i] = value if value > NEGLIGIBLE else 0.0
        lost += chain.exits[i] * old[i]
    new[-1] = old[-1] + lost
    return True
