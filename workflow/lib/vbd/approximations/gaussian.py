"""A polynomial in t = -d/dx applied to the discrete Gaussian G(x; s^2).

G is the Fourier integral of exp(-s^2 k^2 / 2) over |k| < pi: the ordinary Gaussian, less the
part beyond pi. That part is a sum of moments of the Faddeeva integrand. Laplace's continued
fraction gives all their ratios in one backward pass, which is stable where the forward
recurrence for the derivatives is not. For s < 1 the two parts cancel near the centre, and
there the defining integral is taken by Gauss-Legendre quadrature.
"""

import math

import numpy as np

from vbd.approximations.weights import Weights
from vbd.exact.vector import real
from vbd.support.arrays import Array, Floats
from vbd.support.jit import lean_kernel, step

_NODES, _NODE_WEIGHTS = np.polynomial.legendre.leggauss(40)
_CENTRE = 14.0  # |x| up to which those nodes resolve the integrand
_LANES = 16


def gaussian_series(mean: Floats, variance: Floats, series: Floats, out: Weights) -> None:
    """Weights sum_m series[p, m] t^m G(n - mean[p]; variance[p]), where those are finite."""
    _fill(mean, variance, series, out, np.empty(series.shape[1], complex), np.empty((5, _LANES)))


@lean_kernel
def _fill(
    mean: Floats, variance: Floats, series: Floats, out: Weights, shifted: Array, work: Floats
) -> None:
    for p in range(len(mean)):
        mu, s2, terms, size = mean[p], variance[p], series[p], out.sizes[p]
        reach = 0.0
        for m in range(len(terms) - 1, -1, -1):
            reach = reach * math.pi + abs(terms[m])
        if not (s2 > 0.0 and math.isfinite(mu + s2 + reach)):
            continue
        factor, exponent = out.factor[p, :size], out.exponent[p, :size]
        has_tails = s2 < 40.0 and math.log(reach) - 0.5 * math.pi**2 * s2 > -51.0
        depth = math.inf if has_tails else out.depth[p] + 3.0 * (len(terms) - 1)
        out.start[p], out.stop[p], offset = _bulk(factor, exponent, mu, s2, terms, depth)

        rim = -0.5 * math.pi**2 * s2 + 0.5 * offset**2 / s2 + 0.5 * math.log(2 * math.pi * s2)
        if has_tails or (rim < -40.0 and rim > exponent[0] - 80.0):
            # Without tails in the bulk, the flux estimate still sees the one at n = 1.
            stop = size if has_tails else 1
            _shift_to_rim(terms, shifted)
            _subtract_rim(factor[:stop], exponent[:stop], mu, s2, rim, shifted, work)
            if s2 < 1.0:
                _integrate_centre(factor, exponent, mu, s2, rim + 0.5 * math.pi**2 * s2, terms)


@step
def _bulk(
    factor: Floats, exponent: Floats, mu: float, s2: float, terms: Floats, depth: float
) -> tuple[int, int, float]:
    """Fill in the ordinary Gaussian's part. Returns its window, and the nearest state less mu."""
    nearest = min(max(np.rint(mu), 1.0), float(len(factor)))
    # Exponents are counted from the nearest state, since the mean may be 1e9 away.
    offset = nearest - mu
    radius = math.sqrt(2.0 * s2 * depth) + 1.0
    start = int(max(nearest - 1.0 - radius, 0.0))
    stop = int(min(nearest + radius, float(len(factor))))
    _ordinary(factor[start:stop], exponent[start:stop], start + 1 - nearest, offset, s2, terms)
    if start > 0:
        _ordinary(factor[:1], exponent[:1], 1 - nearest, offset, s2, terms)
    return start, stop, offset


@step
def _ordinary(
    factor: Floats, exponent: Floats, first: float, offset: float, s2: float, terms: Floats
) -> None:
    """Hermite series times the Gaussian, at `first`, `first` + 1, ... from the nearest state."""
    inverse = 1.0 / s2
    # Clenshaw's recurrence, with `exponent` as its second register.
    factor[:], exponent[:] = terms[-1], 0.0
    for m in range(len(terms) - 2, -1, -1):
        term, damping = terms[m], (m + 1) * inverse
        for i in range(len(factor)):
            value = term + (first + real(i) + offset) * inverse * factor[i] - damping * exponent[i]
            factor[i], exponent[i] = value, factor[i]
    for i in range(len(factor)):
        distance = first + real(i)
        exponent[i] = -0.5 * distance * (distance + 2.0 * offset) * inverse


@step
def _shift_to_rim(terms: Floats, shifted: Array) -> None:
    """The series at t = -i (pi + u), as a polynomial in u."""
    turn = 1.0 + 0.0j
    for m in range(len(terms)):
        shifted[m] = terms[m] * turn
        turn *= -1.0j
    for low in range(len(terms) - 1):
        for m in range(len(terms) - 2, low - 1, -1):
            shifted[m] += math.pi * shifted[m + 1]


@step
def _subtract_rim(
    factor: Floats, exponent: Floats, mu: float, s2: float, rim: float, shifted: Array, work: Floats
) -> None:
    """Take away the integral over |k| > pi, whose size is exp(rim)."""
    ratio_re, ratio_im, sum_re, sum_im, xs = work[0], work[1], work[2], work[3], work[4]
    whole = np.rint(mu)
    angle = math.pi * (whole - mu)
    sign = 1.0 if whole % 2.0 == 1.0 else -1.0
    cosine, sine = sign * math.cos(angle) / math.pi, sign * math.sin(angle) / math.pi
    degree = len(shifted) - 1
    for first in range(0, len(factor), _LANES):
        lanes = min(_LANES, len(factor) - first)
        closest = max(first + 1 - mu, mu - first - lanes, _CENTRE if s2 < 1.0 else 0.0)
        distance = math.sqrt(math.pi**2 * s2 + closest**2 / s2)
        steps = max(degree + 2, degree // 2 + 4 + int(400.0 / distance**2 + 45.0 / distance))
        for i in range(_LANES):
            ratio_re[i], ratio_im[i], sum_re[i], sum_im[i] = 0.0, 0.0, 0.0, 0.0
            xs[i] = first + 1 + i - mu
        for j in range(steps, -1, -1):
            term, numerator = shifted[j] if j <= degree else 0.0j, float(max(j, 1))
            for i in range(len(xs)):
                re, im = s2 * (math.pi + ratio_re[i]), s2 * ratio_im[i] - xs[i]
                scale = numerator / (re * re + im * im)
                re, im = re * scale, -im * scale
                a, b = sum_re[i] + term.real, sum_im[i] + term.imag
                ratio_re[i], ratio_im[i] = re, im
                sum_re[i], sum_im[i] = a * re - b * im, a * im + b * re
        for i in range(lanes):
            n = first + i
            tail = (cosine * sum_re[i] - sine * sum_im[i]) * (1.0 if n % 2 == 0 else -1.0)
            gap = exponent[n] - rim
            if gap > 0.0:
                factor[n] -= tail * math.exp(-gap)
            else:
                ordinary = factor[n] * math.exp(gap) if gap > -400.0 else 0.0
                factor[n], exponent[n] = ordinary - tail, rim


@step
def _integrate_centre(
    factor: Floats, exponent: Floats, mu: float, s2: float, scale: float, terms: Floats
) -> None:
    start = int(min(max(np.ceil(mu - _CENTRE) - 1.0, 0.0), float(len(factor))))
    stop = int(max(min(np.floor(mu + _CENTRE), float(len(factor))), 0.0))
    factor[start:stop], exponent[start:stop] = 0.0, scale
    for node in range(len(_NODES)):
        k = 0.5 * math.pi * (_NODES[node] + 1.0)
        value = 0.0j
        for m in range(len(terms) - 1, -1, -1):
            value = value * complex(0.0, -k) + terms[m]
        phase = k * (start + 1 - mu)
        value *= complex(math.cos(phase), math.sin(phase))
        value *= 0.5 * _NODE_WEIGHTS[node] * math.exp(-0.5 * s2 * k * k)
        turn = complex(math.cos(k), math.sin(k))
        for i in range(start, stop):
            factor[i] += value.real
            value *= turn


@lean_kernel
def half_gaussian(variance: Floats, out: Weights) -> None:
    for p in range(len(variance)):
        if variance[p] > 0.0:
            radius = math.sqrt(2.0 * variance[p] * out.depth[p]) + 2.0
            out.stop[p] = int(min(radius, float(out.sizes[p])))
            factor, exponent, scale = out.factor[p], out.exponent[p], -0.5 / variance[p]
            for i in range(out.stop[p]):
                factor[i], exponent[i] = 1.0, real(i) * (real(i) + 2.0) * scale
