"""The same work as `vbd.sweep`, as one would write it with SciPy and as the paper does it."""

import numpy as np
from scipy.linalg import eigh_tridiagonal, eigvals, expm
from scipy.special import gammaln


def _rates(size, phi):
    n = np.arange(1.0, size + 1)
    return n, n * (size - n) / (size * (1 - phi))


def scipy_point(size, phi):
    """Two eigenpairs, five approximations, their distances and both estimates.

    It takes the ordinary Gaussian for the discrete one, which only makes it faster.
    """
    n, birth = _rates(size, phi)
    q, s2 = 1 - phi, size * (1 - phi)
    values, vectors = eigh_tridiagonal(
        birth + n, -np.sqrt(birth[:-1] * n[1:]), select="i", select_range=(0, 1)
    )
    log_pi = np.append(0, np.cumsum(np.log(birth[:-1] / n[1:])))
    f = abs(vectors[:, 0]) * np.exp((log_pi - log_pi.max()) / 2)
    f /= f.sum()
    mean = f @ n
    moments = mean, f @ (n - mean) ** 2, f @ (n - mean) ** 3, f.argmax()
    log_v = np.logaddexp.accumulate(log_pi[::-1])[::-1] - log_pi - np.log(n)
    log_times = np.logaddexp.accumulate(log_v)
    times = np.exp(log_times - log_times[-1])

    def from_logs(logs):
        return np.exp(logs - logs.max())

    qss = (size - n) * np.log(s2) - np.log(n) - gammaln(size - n + 1)
    qss[0] += np.log((size - 1) / (size - 1 + s2))
    x = n[:-1] / size
    wkb = size * (phi - x + (x - 1) * np.log((1 - x) / q)) - np.log(x * np.sqrt(1 - x))
    s = np.sqrt(s2 + q / phi**2)
    z = (n - size * phi + q / phi) / s
    hermite = [1, 0, 0, -s2 / 6 / s**3, s2 / 24 / s**4, 0, s2**2 / 72 / s**6]
    weights = {
        "hg": from_logs(-(n**2) / (2 * s2)),
        "lna": from_logs(-((n - size * phi) ** 2) / (2 * s2)),
        "qss": from_logs(qss),
        "sse": from_logs(-(z**2) / 2) * np.polynomial.hermite_e.hermeval(z, hermite),
        "wkb": np.append(from_logs(wkb), 0),
    }
    scores, root = {}, np.sqrt(f)
    for name, w in weights.items():
        g = np.maximum(w, 0)
        total = g.sum()
        clipped = (g - w).sum() / total
        g /= total
        distance = np.sqrt(((root - np.sqrt(g)) ** 2).sum() / 2)
        scores[name] = distance, clipped, g[0], -np.log(g @ times) - log_times[-1]
    return values, moments, scores


def dense_point(size, phi):
    """Dense eigenvalues for the rates, and a matrix exponential for the survivors."""
    n, birth = _rates(size, phi)
    matrix = np.diag(np.append(0, birth[:-1]), -1) + np.diag(n, 1)
    matrix -= np.diag(matrix.sum(axis=0))
    p = expm(matrix * 100)[1:, int(np.ceil(size * phi))]
    return np.sort(abs(eigvals(matrix)))[1:3], p / p.sum()
