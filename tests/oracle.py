"""Slow references in mpmath and MPFR, by other algorithms than the library's."""

import functools

import gmpy2
import mpmath as mp
import numpy as np


def vbd_rates(size, phi):
    with mp.workdps(120):
        scale = size * (1 - mp.mpf(phi))
        states = range(1, size + 1)
        return [n * (size - n) / scale for n in states], [mp.mpf(n) for n in states]


class Chain:
    """Sturm bisection and the three-term recurrence, with digits enough to absorb their losses."""

    def __init__(self, birth, death):
        self.birth, self.death = [mp.mpf(b) for b in birth], [mp.mpf(d) for d in death]
        self.birth[-1] = mp.mpf(0)
        spread = sum(abs(mp.log10(b / d)) for b, d in zip(birth, death, strict=True) if b)
        self.digits = 60 + int(2 * spread) + len(birth)

    def _pivots(self, rate):
        pivot, pivots = mp.mpf(1), []
        for i, (b, d) in enumerate(zip(self.birth, self.death, strict=True)):
            pivot = b + d - rate - (self.birth[i - 1] * d / pivot if i else 0)
            pivot = pivot or mp.mpf(10) ** -self.digits
            pivots.append(pivot)
        return pivots

    def rate(self, k):
        """Decay rate k, from 1, to 20 digits."""
        with mp.workdps(self.digits):
            low, high = mp.mpf(10) ** (20 - self.digits), 2 * (max(self.birth) + max(self.death))
            while high / low - 1 > 1e-20:
                middle = mp.sqrt(low * high)
                if sum(pivot < 0 for pivot in self._pivots(middle)) >= k:
                    high = middle
                else:
                    low = middle
            return low

    def qsd(self):
        """By inverse iteration, shifted to just below lambda1."""
        with mp.workdps(self.digits):
            pivots, size = self._pivots(self.rate(1)), len(self.birth)
            f = [mp.mpf(1)] * size
            for _ in range(12):
                for i in range(1, size):
                    f[i] += self.birth[i - 1] * f[i - 1] / pivots[i - 1]
                for i in reversed(range(size)):
                    f[i] = (f[i] + (self.death[i + 1] * f[i + 1] if i + 1 < size else 0)) / pivots[
                        i
                    ]
                total = mp.fsum(f)
                f = [value / total for value in f]
            return f

    def passage_times(self):
        with mp.workdps(self.digits):
            steps = [mp.mpf(0)]
            for b, d in zip(self.birth[::-1], self.death[::-1], strict=True):
                steps.append((1 + b * steps[-1]) / d)
            return list(np.cumsum(steps[:0:-1]))


def discrete_gaussian(x, variance, degree):
    """G and its derivatives up to `degree`, by the erf form and the forward recurrence."""
    rim = mp.exp(-(mp.pi**2) * variance / 2)
    values = [_discrete_gaussian(x, variance, mp.mp.dps)]
    for m in range(degree):
        edge = (mp.mpc(0, mp.pi) ** m * mp.expjpi(x)).imag * rim / mp.pi
        values.append((edge - x * values[m] - (m * values[m - 1] if m else 0)) / variance)
    return values


@functools.cache
def _discrete_gaussian(x, variance, digits):
    s = mp.sqrt(variance)
    erf = mp.erf(mp.mpc(mp.pi * variance, x) / (mp.sqrt(2) * s)).real
    return mp.exp(-(x**2) / (2 * variance)) / (mp.sqrt(2 * mp.pi) * s) * erf


def series_weights(size, mean, variance, terms):
    """sum of terms[m] (-d/dx)^m G on n = 1..size."""
    rows = (discrete_gaussian(n - mean, variance, max(terms)) for n in range(1, size + 1))
    return [mp.fsum(c * (-1) ** m * row[m] for m, c in terms.items()) for row in rows]


def vbd_weights(method, size, phi):
    """The closed forms for vBD."""
    phi = mp.mpf(phi)
    q, states = 1 - phi, [mp.mpf(n) for n in range(1, size + 1)]
    s2 = size * q
    if method == "qss":
        weights = [s2 ** (size - n) / (n * mp.factorial(size - n)) for n in states]
        return [weights[0] * (size - 1) / (size - 1 + s2), *weights[1:]]
    if method == "hg":
        return [mp.exp(-(n**2) / (2 * s2)) for n in states]
    if method == "wkb":
        xs = [n / size for n in states[:-1]]
        action = [size * (phi - x) + size * (x - 1) * mp.log((1 - x) / q) for x in xs]
        return [mp.exp(a) / (x * mp.sqrt(1 - x)) for a, x in zip(action, xs, strict=True)] + [0]
    if method == "lna":
        return series_weights(size, size * phi, s2, {0: 1})
    terms = {
        "sse0": {0: 1},
        "sse1": {0: 1, 3: -s2 / 6},
        "sse": {0: 1, 3: -s2 / 6, 4: s2 / 24, 6: s2**2 / 72},
    }
    return series_weights(size, size * phi - q / phi, s2 + q / phi**2, terms[method])


def normalized(weights):
    """The clipped distribution and its clipped mass."""
    total = mp.fsum(w for w in weights if w > 0)
    return [max(w, 0) / total for w in weights], -mp.fsum(w for w in weights if w < 0) / total


def hellinger(f, g):
    return mp.sqrt(mp.fsum((mp.sqrt(a) - mp.sqrt(b)) ** 2 for a, b in zip(f, g, strict=True)) / 2)


def floats(values):
    return np.array([float(value) for value in values])


def generator(birth, death):
    """The dense master operator on 0..N, from rates on 1..N."""
    birth, death = np.append(0, birth[:-1]), np.asarray(death)
    matrix = np.diag(birth, -1) + np.diag(death, 1)
    return matrix - np.diag(matrix.sum(axis=0))


def exponential(generator, time, digits):
    """By Taylor's series and squaring. The diagonal is made anew, so that columns sum to 0."""
    with gmpy2.context(precision=int(3.4 * digits)):
        matrix = np.frompyfunc(gmpy2.mpfr, 1, 1)(generator)
        np.fill_diagonal(matrix, 0)
        np.fill_diagonal(matrix, -matrix.sum(axis=0))
        # With a norm below 2^-30, each further term gains nine digits.
        squarings = 30 + max(int(np.log2(4 * generator.max() * time)) + 1, 0)
        small = matrix * (gmpy2.mpfr(time) / 2**squarings)
        total = term = np.eye(len(matrix), dtype=object)
        for k in range(1, len(matrix) + digits // 9):
            term = term @ small / k
            total = total + term
        for _ in range(squarings):
            total = total @ total
        return total
