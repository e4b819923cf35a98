"""Models without crowding, each conditioned on at least one cell.

All are negative binomials, with variance mu + d mu^2 before conditioning. The dispersion d is 1
for the geometric law of the critical birth-death process, 0 for Poisson, or free. At any d the
likelihood peaks where the conditioned mean equals the sample's.
"""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from vbd.fitting.sample import DROP, Sample
from vbd.support.arrays import Floats

# Dispersion by name; None is fitted.
RIVALS = {"geometric": 1.0, "poisson": 0.0, "negative_binomial": None}
_LOG_DISPERSION = (-25.0, 14.0)


def log_probabilities(mean: float, dispersion: float, length: int) -> Floats:
    """On 1..length, for the conditioned `mean`."""

    def log_empty(mu: float) -> float:
        return -math.log1p(dispersion * mu) / dispersion if dispersion else -mu

    mean = max(mean, 1 + 1e-12)
    log_mu = brentq(
        lambda x: math.exp(x) / -math.expm1(log_empty(math.exp(x))) - mean,
        -70, math.log(mean) + 1e-9, xtol=1e-13,
    )  # fmt: skip
    mu, j = math.exp(log_mu), np.arange(length)
    steps = np.log((1 + j * dispersion) / (j + 1)) + log_mu - math.log1p(dispersion * mu)
    return np.cumsum(steps) + log_empty(mu) - math.log(-math.expm1(log_empty(mu)))


def _peak(function: Callable[[float], float]) -> tuple[float, float]:
    """The greatest value of `function` over dispersions, and where it is."""
    coarse = np.linspace(*_LOG_DISPERSION, 14)
    best = coarse[np.argmax([function(math.exp(x)) for x in coarse])]
    bounds = max(best - 3, coarse[0]), min(best + 3, coarse[-1])
    found = minimize_scalar(lambda x: -function(math.exp(x)), bounds=bounds)
    poisson = function(0.0)
    return (
        (poisson, 0.0) if poisson >= -found.fun - 1e-7 else (-float(found.fun), math.exp(found.x))
    )


class RivalFit:
    def __init__(self, name: str, sample: Sample) -> None:
        self.name, self.sample, self.mean = name, sample, sample.mean
        self.free_parameters = 2 if RIVALS[name] is None else 1
        self.log_likelihood, self.dispersion = self._profile(self.mean)

    def _at(self, mean: float, dispersion: float) -> float:
        logs = log_probabilities(mean, dispersion, self.sample.cells[-1])
        return float(logs[self.sample.cells - 1] @ self.sample.niches)

    def _profile(self, mean: float) -> tuple[float, float]:
        fixed = RIVALS[self.name]
        return (
            _peak(lambda d: self._at(mean, d)) if fixed is None else (self._at(mean, fixed), fixed)
        )

    def probabilities(self) -> Floats:
        """On 1, 2, ... until a millionth of a niche is left."""
        length = 2 * int(self.sample.cells[-1]) + 10
        while True:
            values = np.exp(log_probabilities(self.mean, self.dispersion, length))
            if (1 - values.sum()) * self.sample.size < 1e-6 or values[-1] < 1e-18:
                return values
            length *= 2

    def _ends(self, profile: Callable[[float], float], *logs: float) -> tuple[float, float]:
        """The interval about exp(logs[1]), or NaN where it passes exp(logs[0]) or exp(logs[2])."""

        def excess(x: float) -> float:
            return profile(math.exp(x)) - (self.log_likelihood - DROP)

        low, high = (
            math.nan if excess(end) >= 0 else math.exp(brentq(excess, logs[1], end, xtol=1e-8))
            for end in logs[::2]
        )
        return low, high

    def mean_interval(self) -> tuple[float, float]:
        centre = math.log(self.mean)
        low, high = self._ends(lambda mean: self._profile(mean)[0], 0.0, centre, centre + 8)
        return 1.0 if math.isnan(low) else low, high

    def dispersion_interval(self) -> tuple[float, float]:
        if self.free_parameters == 1:
            return math.nan, math.nan
        first, last = _LOG_DISPERSION
        centre = math.log(self.dispersion) if self.dispersion else first
        low, high = self._ends(lambda d: self._at(self.mean, d), first, centre, last)
        return 0.0 if math.isnan(low) else low, high
