"""Standard errors of time averages, from the batches of one long run."""

import math
from typing import NamedTuple

import numpy as np

from vbd.support.arrays import Floats


class Average(NamedTuple):
    value: float
    error: float
    samples: float  # the independent values that the batches are worth


def time_average(integrals: Floats, durations: Floats) -> Average:
    """Batches may be correlated. Their covariances are summed while positive (Geyer, 1992)."""
    value, count = float(integrals.sum() / durations.sum()), len(durations)
    residuals = (integrals - value * durations) / durations.mean()
    covariances = np.correlate(residuals, residuals, "full")[count - 1 :] / count
    if covariances[0] == 0:
        return Average(value, 0.0, count)
    pairs = covariances[: count - 1 : 2] + covariances[1::2]
    lags = int(np.argmax(np.append(pairs, 0) <= 0))
    variance = max(2 * pairs[:lags].sum() - covariances[0], covariances[0])
    # Residuals about the run's own mean are too small, by that mean's variance at every lag.
    variance /= max(1 - (4 * lags - 1) / count, 0.25)
    return Average(value, math.sqrt(variance / count), count * covariances[0] / variance)
