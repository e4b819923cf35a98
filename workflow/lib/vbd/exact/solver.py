"""Everything exact about a stack of chains, in O(N) each."""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.lanes import WIDTH
from vbd.exact.passage import passage_times
from vbd.exact.product import running_product
from vbd.exact.qsd import qsd_ratios
from vbd.exact.spectrum import TOLERANCE, Brackets, find_rates, get, seek
from vbd.exact.vector import largest, real, total_of
from vbd.exact.wide import LOG_2, logarithm, narrow, normal, quotient
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import lean_kernel, step, summing_step

LOG_10 = math.log(10.0)
# Weights this far below the largest, as a logarithm, underflow.
UNDERFLOW = 750.0


class Exact(NamedTuple):
    """One row for each chain, of which the first `sizes` states count."""

    sizes: Ints
    log_rates: Floats  # NaN beyond a chain's last
    qsd: Floats
    ratio: Floats  # f(n+1) / f(n)
    passage: Floats  # the passage times are passage * 2^passage_power
    passage_power: Ints
    mean: Floats
    variance: Floats
    skewness: Floats
    mode: Ints
    rise: Floats  # the largest ratio among the states that hold mass

    def log_passage(self, index: int | Ints) -> Floats:
        """From the state with this index: one for all chains, or one for each."""
        at = np.arange(len(self.sizes)), index
        return np.log(self.passage[at]) + LOG_2 * self.passage_power[at]

    @property
    def log_passages(self) -> Floats:
        """From every state of the first chain."""
        return np.log(self.passage[0]) + LOG_2 * self.passage_power[0]


class _Room(NamedTuple):
    """For a few chains of one size, which are solved side by side."""

    odds: Floats  # birth / death, a row for each
    wait: Floats  # 1 / death
    scratch: Floats
    relaxation: Floats  # a guess at lambda2 - lambda1 of each
    search: Brackets


def solve_chains(birth: Floats, death: Floats, sizes: Ints | None = None, rates: int = 2) -> Exact:
    """Solve chains with `sizes` states, by default whole rows, and their slowest `rates` rates.

    `birth` and `death` have a row for each chain, or one row for all.
    """
    width = birth.shape[1]
    sizes = np.full(max(len(birth), len(death)), width) if sizes is None else sizes
    count, rates = len(sizes), min(rates, width)
    qsd, ratio, passage, power = np.empty((4, count, width))
    mean, variance, skewness, mode, rise = np.empty((5, count))
    exact = Exact(
        sizes, np.full((count, rates), np.nan), qsd, ratio, passage, power.view(np.int64),
        mean, variance, skewness, mode.view(np.int64), rise,
    )  # fmt: skip
    odds, wait = np.empty((2, min(count, WIDTH), width))
    _solve(
        birth,
        death,
        exact,
        _Room(odds, wait, np.empty(width), np.empty(WIDTH), Brackets.empty(rates)),
    )
    return exact


@lean_kernel
def _solve(births: Floats, deaths: Floats, out: Exact, room: _Room) -> None:
    first, search = 0, room.search
    while first < len(out.sizes):
        size, count = out.sizes[first], 1
        while count < WIDTH and first + count < len(out.sizes) and out.sizes[first + count] == size:
            count += 1
        for lane in range(count):
            p = first + lane
            _slowest_rate(births[p % len(births)], deaths[p % len(deaths)], out, p, room, lane)
        for k in range(min(out.log_rates.shape[1], size)):
            find_rates(room.odds, room.wait, size, count, k, search)
            for lane in range(count):
                p = first + lane
                out.log_rates[p, k] = logarithm(get(search.found, (lane, k)))
                if k == 0:
                    room.relaxation[lane] = _distribution(
                        births[p % len(births)], out, p, room, lane
                    )
                _seek_next(search, lane, k, room.relaxation[lane])
        first += count


@step
def _slowest_rate(birth: Floats, death: Floats, out: Exact, p: int, room: _Room, lane: int) -> None:
    """Fill in chain p's passage times, and start the search for lambda1."""
    size = out.sizes[p]
    odds, wait = room.odds[lane, :size], room.wait[lane, :size]
    for i in range(size):
        odds[i], wait[i] = birth[i] / death[i], 1.0 / death[i]
    passage_times(odds, wait, out.passage[p, :size], out.passage_power[p, :size])
    # The passage time from the top is the sum of 1 / rate, which bounds lambda1.
    bound = normal(1.0 / out.passage[p, size - 1], -out.passage_power[p, size - 1])
    seek(room.search, lane, (bound[0], bound[1] - 1), bound)
    # In a deep well the bound is lambda1 itself.
    deep = narrow(bound[0] * wait[0], bound[1]) < 1e-15
    if deep and qsd_ratios(odds, wait, bound, room.scratch[:size], out.ratio[p, :size]):
        room.search.open[lane] = False
    else:
        out.ratio[p, 0] = math.nan  # marks the ratios as still to do


@step
def _distribution(birth: Floats, out: Exact, p: int, room: _Room, lane: int) -> float:
    """Fill in chain p's distribution and its summaries. Returns a guess at lambda2 - lambda1."""
    size = out.sizes[p]
    qsd, ratio, scratch = out.qsd[p], out.ratio[p, :size], room.scratch[:size]
    if math.isnan(ratio[0]):
        lambda1 = get(room.search.found, (lane, 0))
        qsd_ratios(room.odds[lane, :size], room.wait[lane, :size], lambda1, scratch, ratio)
    start, stop = running_product(ratio, UNDERFLOW, qsd, scratch)
    qsd[:start], qsd[stop:] = 0.0, 0.0
    _normalize(qsd[start:stop], scratch[start:stop])
    peak = _mode(qsd[start:stop])
    shift, variance, third, flow = _moments(qsd[start:stop], birth[start:stop], peak)
    out.mode[p], out.rise[p] = start + peak + 1, _rise(ratio)
    out.mean[p], out.variance[p] = shift + out.mode[p], variance
    out.skewness[p] = third / variance / math.sqrt(variance)
    return flow / variance


@step
def _seek_next(search: Brackets, lane: int, k: int, relaxation: float) -> None:
    """Start the search for the rate after rate `k`."""
    low = get(search.found, (lane, k))
    if k > 0:
        # Rates often come in close pairs, so the wider of the last two gaps is the guide.
        gap = 1.0 - quotient(get(search.found, (lane, k - 1)), low)
        if gap < 1e-3 and k > 1:
            gap = 1.0 - quotient(get(search.found, (lane, k - 2)), low)
        gap = TOLERANCE / 2 if search.twin[lane] else max(gap, 1e-6)
        trial = normal(low[0] * (1.0 + gap), low[1])
    elif 1e-200 < relaxation < 1e100:
        trial = normal(1.000001 * narrow(low[0], low[1]) + relaxation, 0)
    else:
        trial = (low[0], low[1] + 1)
    seek(search, lane, low, trial)


@step
def _normalize(qsd: Floats, exponent: Floats) -> None:
    level, half = 0.0, 1.0
    for i in range(len(qsd)):
        # Two halves, so that only the result can underflow. Subnormal results are slow.
        if exponent[i] != level:  # which is seldom
            level, half = exponent[i], math.exp(0.5 * exponent[i])
        root = qsd[i] * half
        qsd[i] = (root if root * 1e140 * half > 1e-150 else 0.0) * half
    scale = 1.0 / total_of(qsd)
    for i in range(len(qsd)):
        qsd[i] *= scale


@step
def _mode(qsd: Floats) -> int:
    """Of two states that tie to rounding, the upper is the more probable: h rises with n."""
    level, i = largest(qsd) * (1.0 - 2e-15), len(qsd) - 1
    while qsd[np.uint64(i)] < level:
        i -= 1
    return i


@step
def _rise(ratio: Floats) -> float:
    stop = 0
    while ratio[np.uint64(stop)] > 0.0:  # the last is 0
        stop += 1
    return largest(ratio[: stop + 1])


@summing_step
def _moments(qsd: Floats, birth: Floats, peak: int) -> tuple[float, float, float, float]:
    """The mean less the mode, the second and third central moments, and the mean birth rate."""
    shift = 0.0
    for i in range(len(qsd)):
        shift += qsd[i] * real(i - peak)
    variance, third, flow = 0.0, 0.0, 0.0
    for i in range(len(qsd)):
        deviation = real(i - peak) - shift
        variance += qsd[i] * deviation * deviation
        third += qsd[i] * deviation * deviation * deviation
        flow += qsd[i] * birth[i]
    return shift, variance, third, flow
