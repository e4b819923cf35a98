"""The size of a clone of progenitors and of their differentiated daughters.

Time is in mean cell cycles. Let F(t) be the generating function of a newborn progenitor's clone,
and H(t) that of the two daughters of a division, which is quadratic in F. A progenitor has not
divided yet, or did so a time u ago:

    F(t) = s P(cycle > t) + the integral of H(t - u) over the law of the cycle.

This is solved for the coefficients, size by size, so that a small probability is not lost in the
rounding of large ones. Between steps H is taken to be a cubic, whose integral is exact.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.special import gammaincc, gammainccinv, xlogy

from vbd.support.arrays import Floats
from vbd.support.jit import kernel, step

_NODES = 4  # of a cubic
_YOUNG = 10.0  # cycles
_BATCH = 4  # steps; their number is rounded up, so that nearby times share their weights
_LONGEST = 1e-16  # the chance of a cycle so long that it is left out
_FAINT = 1e-50  # sizes beyond one that is this unlikely are left out


class CycleTime(NamedTuple):
    """It lasts `lag` plus a gamma time of this `shape`, and 1 on average."""

    lag: float
    shape: float

    @property
    def scale(self) -> float:
        return (1 - self.lag) / self.shape

    def excesses(self, ages: Floats) -> list[Floats]:
        """The mean of (cycle - age)^p / p! where that is positive, for p from 0 to _NODES."""
        k, y = self.shape, (ages - self.lag) / self.scale
        late = y.clip(0.0)
        moments = [gammaincc(k, late)]
        moments.append((k - y) * moments[0] + np.exp(xlogy(k, late) - late - math.lgamma(k)))
        for p in range(1, _NODES):
            moments.append((k + p - y) * moments[p] + p * y * moments[p - 1])
        return [moment * (self.scale**p / math.factorial(p)) for p, moment in enumerate(moments)]


def progenitor_sizes(
    r: float, imbalance: float, loss: float, cycle: CycleTime, times: Floats, width: int, steps: int
) -> Floats:
    """Probabilities by time of 0, 1, ... cells, and last of `width` or more.

    The founder is at a random phase of its cycle, and differentiated cells leave at rate `loss`.
    The error falls about tenfold as `steps` double. With far too few, the result may be NaN.
    """
    needed = steps * math.asinh(math.sqrt(times.max() / _YOUNG))
    count = _BATCH * (1 + int(needed / _BATCH))
    mesh, fates = _mesh(steps, count), (r * (1 + imbalance), 1 - 2 * r, r * (1 - imbalance))
    newborn = _integral(cycle, steps, count, None)
    founder = _integral(cycle, steps, count, tuple(times.tolist()))
    sizes = founder.weights @ _daughters(*newborn, np.exp(-loss * mesh), *fates, max(width, 3))
    sizes[:, 1] += founder.undivided
    sizes[:, width] = sizes[:, width:].sum(axis=1)
    return sizes[:, : width + 1]


class _Integral(NamedTuple):
    """For each of some times."""

    weights: Floats  # of H at each step
    undivided: Floats  # the chance that the cell has not divided


def _mesh(steps: int, count: int) -> Floats:
    """Young clones change fastest, so steps start short. Later they are a share of the time."""
    return _YOUNG * np.sinh(np.arange(count + 1) / steps) ** 2


@lru_cache(16)
def _integral(
    cycle: CycleTime, steps: int, count: int, seen: tuple[float, ...] | None
) -> _Integral:
    """Over a whole cycle at each step, or over what is left of the founder's when it is `seen`."""
    mesh = _mesh(steps, count)
    times, order = (mesh, 0) if seen is None else (np.array(seen), 1)
    longest = cycle.lag + cycle.scale * gammainccinv(cycle.shape, _LONGEST)
    row, start = np.nonzero((mesh[:-1] < times[:, None]) & (mesh[1:] > times[:, None] - longest))
    end = np.minimum(mesh[start + 1], times[row])
    length = end - mesh[start]
    near, far = (cycle.excesses(times[row] - edge)[order:] for edge in (end, mesh[start]))
    # Within each step, of the time from the division to the step's end.
    moments = [
        math.factorial(p) * near[p]
        - sum(math.perm(p, q) * far[q] * length ** (p - q) for q in range(p + 1))
        for p in range(_NODES)
    ]
    # The cubic goes through the step's end and the points before. The first steps lack some.
    nodes = start + 1 - np.arange(_NODES)[:, None]
    places = end - np.where(nodes < 0, nodes, mesh[nodes])
    weights = np.zeros((len(times), len(mesh)))
    for i in range(_NODES):
        basis = np.array(moments)
        for j in (j for j in range(_NODES) if j != i):
            raised = (basis[1:] - places[j] * basis[:-1]) / (places[i] - places[j])
            basis = np.where(nodes[j] < 0, basis[:-1], raised)
        exists = nodes[i] >= 0
        weights[row[exists], nodes[i, exists]] += basis[0, exists]
    return _Integral(weights, cycle.excesses(times)[order])


@kernel
def _daughters(
    weights: Floats, undivided: Floats, stay: Floats, pp: float, pd: float, dd: float, width: int
) -> Floats:
    """H by step and size. `stay` is the chance that a differentiated cell is still there."""
    pairs, work = np.zeros((len(stay), width + 1)), np.zeros((2, width + 1))
    for k in range(len(stay)):
        _advance(pairs, k, weights[k], undivided[k], stay[k], (pp, pd, dd), work[0], work[1])
    return pairs


@step
def _advance(
    pairs: Floats,
    k: int,
    weights: Floats,
    undivided: float,
    stay: float,
    fates: tuple[float, float, float],
    single: Floats,
    square: Floats,
) -> None:
    """Fill row k of H. `single` becomes F, and `square` the terms of F^2 with no empty clone."""
    (pp, pd, dd), own, gone, width, pair = fates, weights[k], 1 - stay, len(single) - 1, pairs[k]
    for n in range(width + 1):
        single[n] = square[n] = 0.0
    single[1] = undivided
    for j in range(k):
        if weights[j] != 0:
            _add(single, pairs[j], weights[j])
    # F depends on H at this very time too: by a quadratic for size 0, and linearly for the others.
    lost = _root(-own * pp, 1 - own * pd * gone, single[0] + own * dd * gone**2)
    single[0], pair[0] = lost, pp * lost**2 + pd * lost * gone + dd * gone**2
    slope = 2 * pp * lost + pd * gone
    gain = 1 / (1 - own * slope)
    for n in range(1, width):
        rest = pp * square[n] + pd * stay * single[n - 1]
        if n <= 2:
            rest += dd * stay * (2 * gone if n == 1 else stay)
        single[n] = gain * (single[n] + own * rest)
        pair[n] = slope * single[n] + rest
        if abs(pair[n]) < _FAINT and n > 2:
            return
        _add(square[n + 1 : min(2 * n, width)], single[1:], 2 * single[n])
        if 2 * n < width:
            square[2 * n] += single[n] ** 2
    # The tail is summed too, since 1 less the others would be rounding noise.
    enough, rest = 0.0, pd * stay * single[width - 1]
    for n in range(1, width):
        enough += single[width - n]
        rest += pp * single[n] * enough
    tail = _root(own * pp, 1 - own * (2 * pp + pd), single[width] + own * rest)
    pair[width] = (pp * (2 - tail) + pd) * tail + rest


@step
def _root(a: float, b: float, c: float) -> float:
    """Of a x^2 + b x = c, the one that is c/b when a is 0."""
    return 2 * c / (b + np.sqrt(b * b + 4 * a * c))


@step
def _add(total: Floats, row: Floats, factor: float) -> None:
    for i in range(len(total)):
        total[i] += factor * row[i]
