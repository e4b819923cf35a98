"""The renormalized system-size expansion of a one-step model, to any order.

The method is that of Thomas and Grima, Phys. Rev. E 92, 012120 (2015), as the paper applies
it, written here as algebra on polynomials in t = -d/d(epsilon). docs/methods.md has the
recursion.
"""

import numpy as np

from vbd.approximations.gaussian import gaussian_series, half_gaussian
from vbd.approximations.weights import Chains, Weights
from vbd.models.fixed_point import FixedPoint
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, step


def lna(chains: Chains, out: Weights) -> None:
    """The discrete Gaussian of the linear-noise approximation."""
    point = chains.fixed_point
    mean = np.where(point.stable, chains.sizes * point.position, np.nan)
    gaussian_series(mean, chains.sizes * point.variance, np.ones((chains.count, 1)), out)


def hg(chains: Chains, out: Weights) -> None:
    """Half of a Gaussian at 0, with the linear-noise variance."""
    half_gaussian(chains.sizes * chains.fixed_point.variance, out)


def sse(order: int, chains: Chains, out: Weights) -> None:
    """The series to N^(-order/2). The mean and the variance go at least to 1/N."""
    point = chains.fixed_point
    logarithm = log_series(point, max(order, 2))
    mean = np.where(point.stable, chains.sizes * point.position, np.nan)
    variance = chains.sizes * point.variance
    series = np.zeros((chains.count, 3 * order + 1))
    _renormalize(logarithm, chains.sizes, mean, variance, series)
    gaussian_series(mean, variance, series, out)


def log_series(point: FixedPoint, order: int) -> Floats:
    """`[point, j, m]` is the coefficient of N^(-j/2) t^m in the logarithm of the expansion."""
    logarithm = np.zeros((len(point.position), order + 1, order + 3))
    _recursion(point.position, *point.series(order), logarithm)
    return logarithm


@kernel
def _recursion(position: Floats, growth: Floats, turnover: Floats, logarithm: Floats) -> None:
    order = logarithm.shape[1] - 1
    # times_epsilon[j, r] is epsilon^r A_j, so [j, 0] is A_j itself.
    times_epsilon = np.empty((order + 1, order + 2, 3 * order + 3))
    for point in range(len(position)):
        sigma2 = -turnover[0, 0, point] / (2.0 * growth[0, 1, point])
        times_epsilon[:] = 0.0
        times_epsilon[0, 0, 0] = 1.0
        for j in range(1, order + 1):
            _multiply_by_epsilon(times_epsilon[j - 1], 3 * (j - 1), order - j + 2, sigma2)
            _next_order(times_epsilon, j, position[point], growth[..., point], turnover[..., point])
            _next_logarithm(times_epsilon, j, logarithm[point])


@step
def _multiply_by_epsilon(powers: Floats, degree: int, most: int, sigma2: float) -> None:
    """Fill powers[r] with epsilon^r times the polynomial powers[0], up to r = `most`."""
    for r in range(1, most + 1):
        for m in range(degree + r):
            powers[r, m + 1] += sigma2 * powers[r - 1, m]
            if m > 0:
                powers[r, m - 1] += m * powers[r - 1, m]


@step
def _next_order(times_epsilon: Floats, j: int, x: float, growth: Floats, turnover: Floats) -> None:
    """A_j from the lower orders."""
    jacobian = x * growth[0, 1]
    for k in range(1, j + 1):
        factorial = 1.0
        for p in range(1, k + 3):
            factorial *= p
            rate = growth if p % 2 == 1 else turnover
            for s in range(min((k + 2 - p) // 2 + 1, len(rate))):
                r = k + 2 - p - 2 * s
                # D(p, r) / r!, where the whole rate is x times the per-capita one.
                taylor = x * rate[s, r] + (rate[s, r - 1] if r > 0 else 0.0)
                for m in range(3 * (j - k) + r + 1):
                    term = taylor / factorial * times_epsilon[j - k, r, m]
                    times_epsilon[j, 0, m + p] -= term / ((m + p) * jacobian)


@step
def _next_logarithm(times_epsilon: Floats, j: int, logarithm: Floats) -> None:
    # Above t^(j+2) the logarithm is zero, and only rounding would be stored.
    for m in range(1, j + 3):
        value = times_epsilon[j, 0, m]
        for i in range(1, j):
            for a in range(1, min(m, i + 3)):
                value -= i / j * logarithm[i, a] * times_epsilon[j - i, 0, m - a]
        logarithm[j, m] = value


@kernel
def _renormalize(
    logarithm: Floats, sizes: Ints, mean: Floats, variance: Floats, series: Floats
) -> None:
    """Add the t and t^2 terms to the mean and the variance, and exponentiate the rest."""
    order = (series.shape[1] - 1) // 3
    parts = np.empty((order + 1, series.shape[1]))
    for point in range(len(mean)):
        size = float(sizes[point])
        # Only powers m with the parity of j occur; in units of n they carry N^((m - j)/2).
        for j in range(1, logarithm.shape[1]):
            if j % 2 == 1:
                mean[point] += logarithm[point, j, 1] * size ** ((1 - j) // 2)
            else:
                variance[point] += 2.0 * logarithm[point, j, 2] * size ** ((2 - j) // 2)
        parts[:] = 0.0
        parts[0, 0] = series[point, 0] = 1.0
        for j in range(1, order + 1):
            for i in range(1, j + 1):
                for a in range(4 - i % 2, i + 3, 2):
                    term = i / j * logarithm[point, i, a] * size ** ((a - i) // 2)
                    for m in range(3 * (j - i) + 1):
                        parts[j, m + a] += term * parts[j - i, m]
            for m in range(3 * j + 1):
                series[point, m] += parts[j, m]
