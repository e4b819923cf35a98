"""The loops over every possible count, which a bootstrap runs thousands of times."""

import math

import numpy as np

from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel


@kernel
def log_weights(cells: Ints, odds: float, dispersion: float) -> Floats:
    """log P(n) / P(0) of a negative binomial at rising `cells`; odds = mu / (1 + d mu)."""
    logs, total, product, n = np.empty(len(cells)), 0.0, 1.0, 0
    for index, count in enumerate(cells):
        while n < count:
            product *= 1.0 + n * dispersion
            n += 1
            if product > 1e200:
                total, product = total + math.log(product), 1.0
        logs[index] = total + math.log(product) + n * math.log(odds) - math.lgamma(n + 1.0)
    return logs


@kernel
def from_peak(length: int, peak: int, height: float, odds: float, dispersion: float) -> Floats:
    """Its probabilities on 1..length, given the `height` at n = `peak`."""
    values = np.zeros(length)
    values[peak - 1] = height
    for n in range(peak, length):
        values[n] = values[n - 1] * (odds * (1.0 + n * dispersion) / (n + 1.0))
        if values[n] < 1e-290:
            break
    for n in range(peak - 1, 0, -1):
        values[n - 1] = values[n] * ((n + 1.0) / (odds * (1.0 + n * dispersion)))
        if values[n - 1] < 1e-290:
            break
    return values


@kernel
def anderson_darling(p: Floats, cells: Ints, niches: Ints) -> float:
    """For a discrete law `p` on 1, 2, ..."""
    above = np.zeros(len(p))
    for i in range(len(p) - 1, 0, -1):
        above[i - 1] = above[i] + p[i]
    total, below, seen, index, size = 0.0, 0.0, 0.0, 0, niches.sum()
    for i in range(len(p)):
        below += p[i]
        if index < len(cells) and cells[index] == i + 1:
            seen, index = seen + niches[index] / size, index + 1
        if below * above[i] > 1e-14:
            total += (seen - below) ** 2 * p[i] / (below * above[i])
    return total
