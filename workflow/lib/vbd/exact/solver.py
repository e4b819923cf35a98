"""Everything exact about a stack of chains, in O(N) each."""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.passage import passage_times
from vbd.exact.product import running_product
from vbd.exact.qsd import qsd_ratios
from vbd.exact.spectrum import find_rate
from vbd.exact.vector import exp, largest, total_of
from vbd.exact.wide import LOG_2, Wide, logarithm, narrow, normal, quotient
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, step, summing_step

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


class _Chain(NamedTuple):
    """One chain's rates, and room to work in."""

    odds: Floats  # birth / death
    wait: Floats  # 1 / death
    scratch: Floats
    mantissa: Floats  # of each decay rate found
    power: Ints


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
    odds, wait, scratch = np.empty((3, width))
    _solve(birth, death, exact, _Chain(odds, wait, scratch, np.empty(rates), np.empty(rates, int)))
    return exact


@kernel
def _solve(births: Floats, deaths: Floats, out: Exact, room: _Chain) -> None:
    for p in range(len(out.sizes)):
        size = out.sizes[p]
        birth, death = births[p % len(births)], deaths[p % len(deaths)]
        chain = _Chain(
            room.odds[:size], room.wait[:size], room.scratch[:size], room.mantissa, room.power
        )
        if p < len(deaths):
            for i in range(len(death)):
                room.wait[i] = 1.0 / death[i]
        for i in range(size):
            chain.odds[i] = birth[i] / death[i]
        passage_times(chain.odds, chain.wait, out.passage[p, :size], out.passage_power[p, :size])
        # The passage time from the top is the sum of 1 / rate, which bounds lambda1.
        bound = normal(1.0 / out.passage[p, size - 1], -out.passage_power[p, size - 1])
        _slowest_mode(chain, bound, out.ratio[p, :size])
        relaxation = _distribution(chain, birth, out, p)
        _further_rates(chain, relaxation, out.log_rates[p, :size])


@step
def _slowest_mode(chain: _Chain, bound: Wide, ratio: Floats) -> None:
    """Store lambda1 as the chain's first rate, and fill in the distribution's ratios."""
    odds, wait, scratch, mantissa, power = chain
    mantissa[0], power[0] = bound
    # In a deep well the bound is lambda1 itself.
    deep = narrow(bound[0] * wait[0], bound[1]) < 1e-15
    if not (deep and qsd_ratios(odds, wait, bound, scratch, ratio)):
        find_rate(odds, wait, mantissa, power, 0, (bound[0], bound[1] - 1), bound)
        qsd_ratios(odds, wait, (mantissa[0], power[0]), scratch, ratio)


@step
def _distribution(chain: _Chain, birth: Floats, out: Exact, p: int) -> float:
    """Fill in chain p's distribution and its summaries. Returns a guess at lambda2 - lambda1."""
    qsd, ratio = out.qsd[p], out.ratio[p, : out.sizes[p]]
    start, stop = running_product(ratio, UNDERFLOW, qsd, chain.scratch)
    qsd[:start], qsd[stop:] = 0.0, 0.0
    _normalize(qsd[start:stop], chain.scratch[start:stop])
    peak = _mode(qsd[start:stop])
    shift, variance, third, flow = _moments(qsd[start:stop], birth[start:stop], peak)
    out.mode[p], out.rise[p] = start + peak + 1, _rise(ratio)
    out.mean[p], out.variance[p] = shift + out.mode[p], variance
    out.skewness[p] = third / variance / math.sqrt(variance)
    return flow / variance


@step
def _further_rates(chain: _Chain, relaxation: float, log_rates: Floats) -> None:
    odds, wait, _, mantissa, power = chain
    for k in range(1, len(log_rates)):
        low = (mantissa[k - 1], power[k - 1])
        if k > 1:
            spacing = 1.0 - quotient((mantissa[k - 2], power[k - 2]), low)
            trial = normal(low[0] * (1.0 + max(spacing, 1e-6)), low[1])
        elif 1e-200 < relaxation < 1e100:
            trial = normal(1.000001 * narrow(low[0], low[1]) + relaxation, 0)
        else:
            trial = (low[0], low[1] + 1)
        find_rate(odds, wait, mantissa, power, k, low, trial)
    for k in range(len(log_rates)):
        log_rates[k] = logarithm((mantissa[k], power[k]))


@step
def _normalize(qsd: Floats, exponent: Floats) -> None:
    for i in range(len(qsd)):
        # Two halves, so that only the result can underflow. Subnormal results are slow.
        half = exp(0.5 * exponent[i])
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
        shift += qsd[i] * (i - peak)
    variance, third, flow = 0.0, 0.0, 0.0
    for i in range(len(qsd)):
        deviation = float(i - peak) - shift
        variance += qsd[i] * deviation * deviation
        third += qsd[i] * deviation * deviation * deviation
        flow += qsd[i] * birth[i]
    return shift, variance, third, flow
