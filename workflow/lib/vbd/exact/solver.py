"""Everything exact about a stack of chains of one size, in O(N) each."""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.passage import passage_times
from vbd.exact.product import running_product
from vbd.exact.qsd import qsd_ratios
from vbd.exact.spectrum import find_rate
from vbd.exact.vector import exp, largest, total_of
from vbd.exact.wide import LOG_2, logarithm, narrow, normal, quotient
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import kernel, summing_kernel

REGIMES = ("unimodal", "bimodal", "quasi_steady")
LOG_10 = math.log(10.0)
# Weights this far below the largest, as a logarithm, underflow.
UNDERFLOW = 750.0


class Exact(NamedTuple):
    """One row for each chain. Passage times are passage * 2^passage_power."""

    log_rates: Floats
    qsd: Floats
    ratio: Floats
    passage: Floats
    passage_power: Ints
    moments: Floats  # mean, variance, skewness
    mode: Ints
    rises: Array

    def regime(self, alpha: float) -> Array:
        """Indices into REGIMES."""
        return self.rises * (1 + (self.log_rates[:, 0] <= math.log(alpha))).astype(np.int8)

    def log_passage(self, state: int | slice) -> Floats:
        return np.log(self.passage[:, state]) + LOG_2 * self.passage_power[:, state]


def solve_chains(birth: Floats, death: Floats, count: int, rates: int = 2) -> Exact:
    """Solve `count` chains, with their slowest `rates` decay rates.

    `birth` and `death` have a row for each chain, or one row for all.
    """
    size = birth.shape[1]
    qsd, ratio, passage, power = np.empty((4, count, size))
    exact = Exact(
        log_rates=np.empty((count, min(rates, size))),
        qsd=qsd,
        ratio=ratio,
        passage=passage,
        passage_power=power.view(np.int64),
        moments=np.empty((count, 3)),
        mode=np.empty(count, np.int64),
        rises=np.empty(count, np.bool_),
    )
    _solve(birth, death, exact)
    return exact


@kernel
def _solve(births: Floats, deaths: Floats, out: Exact) -> None:
    size, wanted = births.shape[1], out.log_rates.shape[1]
    odds, wait, scratch = np.empty(size), np.empty(size), np.empty(size)
    mantissa, power = np.empty(wanted), np.empty(wanted, np.int64)
    zero = size - size  # a literal would compile each callee a second time
    for p in range(len(out.mode)):
        birth, death = births[p % len(births)], deaths[p % len(deaths)]
        for i in range(size):
            odds[i] = birth[i] / death[i]
        if p < len(deaths):
            for i in range(size):
                wait[i] = 1.0 / death[i]
        passage_times(odds, wait, out.passage[p], out.passage_power[p])

        # The passage time from the top is the sum of 1 / rate, which bounds lambda1.
        trial = normal(1.0 / out.passage[p, -1], -out.passage_power[p, -1])
        mantissa[0], power[0] = trial
        qsd, ratio = out.qsd[p], out.ratio[p]
        # In a deep well the bound is lambda1 itself.
        deep = narrow(trial[0] * wait[0], trial[1]) < 1e-15
        if not (deep and qsd_ratios(odds, wait, trial, scratch, ratio)):
            find_rate(odds, wait, mantissa, power, zero, (trial[0], trial[1] - 1), trial)
            qsd_ratios(odds, wait, (mantissa[0], power[0]), scratch, ratio)
        start, stop = running_product(ratio, UNDERFLOW, qsd, scratch)
        qsd[:start], qsd[stop:] = 0.0, 0.0
        _normalize(qsd[start:stop], scratch[start:stop])
        peak = start + _mode(qsd[start:stop])
        out.mode[p], out.rises[p] = peak + 1, _rises(ratio)
        relaxation = _moments(qsd[start:stop], birth[start:stop], peak - start, out.moments[p])
        out.moments[p, 0] += peak + 1

        for k in range(1, wanted):
            low = (mantissa[k - 1], power[k - 1])
            if k > 1:
                spacing = 1.0 - quotient((mantissa[k - 2], power[k - 2]), low)
                trial = normal(low[0] * (1.0 + max(spacing, 1e-6)), low[1])
            elif 1e-200 < relaxation < 1e100:
                trial = normal(1.000001 * narrow(low[0], low[1]) + relaxation, zero)
            else:
                trial = (low[0], low[1] + 1)
            find_rate(odds, wait, mantissa, power, k, low, trial)
        for k in range(wanted):
            out.log_rates[p, k] = logarithm((mantissa[k], power[k]))


@kernel
def _normalize(qsd: Floats, exponent: Floats) -> None:
    for i in range(len(qsd)):
        # Two halves, so that only the result can underflow. Subnormal results are slow.
        half = exp(0.5 * exponent[i])
        root = qsd[i] * half
        qsd[i] = (root if root * 1e140 * half > 1e-150 else 0.0) * half
    scale = 1.0 / total_of(qsd)
    for i in range(len(qsd)):
        qsd[i] *= scale


@kernel
def _mode(qsd: Floats) -> int:
    """Of two states that tie to rounding, the upper is the more probable: h rises with n."""
    level, i = largest(qsd) * (1.0 - 2e-15), len(qsd) - 1
    while qsd[np.uint64(i)] < level:
        i -= 1
    return i


@kernel
def _rises(ratio: Floats) -> bool:
    for value in ratio:
        if value > 1.0 or value == 0.0:
            return bool(value > 1.0)
    return False


@summing_kernel
def _moments(qsd: Floats, birth: Floats, peak: int, out: Floats) -> float:
    """Fill `out` with mean - mode, variance and skewness. Returns a guess at lambda2 - lambda1."""
    shift = 0.0
    for i in range(len(qsd)):
        shift += qsd[i] * (i - peak)
    variance, third, flow = 0.0, 0.0, 0.0
    for i in range(len(qsd)):
        deviation = float(i - peak) - shift
        variance += qsd[i] * deviation * deviation
        third += qsd[i] * deviation * deviation * deviation
        flow += qsd[i] * birth[i]
    out[0], out[1], out[2] = shift, variance, third / variance / math.sqrt(variance)
    return flow / variance
