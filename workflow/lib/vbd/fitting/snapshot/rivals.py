"""Models without crowding, each conditioned on at least one cell.

All are negative binomials, with variance mu + d mu^2 before conditioning. The dispersion d is 1
for the geometric law of the critical birth-death process, 0 for Poisson, or free. At any d the
likelihood peaks where the conditioned mean equals the sample's.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.optimize import brentq

from vbd.fitting.optimizer import maximize
from vbd.fitting.parameters import Parameter, Values
from vbd.fitting.profile import crossing
from vbd.fitting.snapshot.sample import Sample
from vbd.fitting.snapshot.sums import from_peak, log_weights
from vbd.support.arrays import Floats, Ints

# Dispersion by name; None is fitted.
RIVALS = {"geometric": 1.0, "poisson": 0.0, "negative_binomial": None}
_DISPERSION = Parameter("dispersion", math.exp(-25), math.exp(14))


class _Law(NamedTuple):
    odds: float
    dispersion: float
    log_scale: float  # log of P(0) / (1 - P(0))

    @classmethod
    def of(cls, mean: float, dispersion: float) -> "_Law":
        """For the conditioned `mean`."""

        def log_empty(mu: float) -> float:
            return -math.log1p(dispersion * mu) / dispersion if dispersion else -mu

        def excess(log_mu: float) -> float:
            return math.exp(log_mu) / -math.expm1(log_empty(math.exp(log_mu))) - mean

        mu = mean = max(mean, 1 + 1e-12)
        if log_empty(mean) > -40:
            mu = math.exp(brentq(excess, -70, math.log(mean) + 1e-9, xtol=1e-13))
        log_scale = log_empty(mu) - math.log(-math.expm1(log_empty(mu)))
        return cls(mu / (1 + dispersion * mu), dispersion, log_scale)

    def logs(self, cells: Ints) -> Floats:
        return log_weights(cells, self.odds, self.dispersion) + self.log_scale


class RivalFit:
    def __init__(self, name: str, sample: Sample) -> None:
        self.name, self.sample, self.mean = name, sample, sample.mean
        self.free_parameters = 2 if RIVALS[name] is None else 1
        self.log_likelihood, self.dispersion = self._profile(self.mean)

    def refit(self, sample: Sample) -> "RivalFit":
        return RivalFit(self.name, sample)

    def _at(self, values: Values) -> float:
        law = _Law.of(values["mean"], values["dispersion"])
        return float(law.logs(self.sample.cells) @ self.sample.niches)

    def _profile(self, mean: float) -> tuple[float, float]:
        """The greatest log-likelihood at this mean, and its dispersion."""
        fixed = RIVALS[self.name]
        simplest = self._at({"mean": mean, "dispersion": fixed or 0.0})
        if fixed is not None:
            return simplest, fixed
        # The first start is that of the moments, which conditioning spoils for a small mean.
        starts = [_DISPERSION.clip(max(self.sample.variance - mean, 0.1 * mean) / mean**2)]
        starts += [1e-3, 0.1, 10.0, 1e3] if mean < 100 else []
        start = max(({"mean": mean, "dispersion": d} for d in starts), key=self._at)
        height, values = maximize(self._at, [_DISPERSION], start)
        return (simplest, 0.0) if simplest >= height - 1e-7 else (height, values["dispersion"])

    def probabilities(self) -> Floats:
        """On 1, 2, ... until a millionth of a niche is left."""
        law = _Law.of(self.mean, self.dispersion)
        length, peak = 2 * int(self.sample.cells[-1]) + 10, round(self.mean)
        height = math.exp(law.logs(np.array([peak]))[0])
        while True:
            values = from_peak(length, peak, height, law.odds, law.dispersion)
            if (1 - values.sum()) * self.sample.size < 1e-6 or values[-1] < 1e-18:
                return values
            length *= 2

    def _ends(
        self, height: Callable[[float], float], parameter: Parameter, best: float
    ) -> tuple[float, float]:
        """The interval, whose upper end is NaN if the data set none."""
        low, high = (
            crossing(cache(height), parameter, parameter.clip(best), end, self.log_likelihood, 1e-8)
            for end in (parameter.low, parameter.high)
        )
        return low, math.nan if high == parameter.high else high

    def mean_interval(self) -> tuple[float, float]:
        means = Parameter("mean", 1.0, 3000 * self.mean)
        return self._ends(lambda mean: self._profile(mean)[0], means, self.mean)

    def dispersion_interval(self) -> tuple[float, float]:
        if self.free_parameters == 1:
            return math.nan, math.nan
        low, high = self._ends(
            lambda d: self._at({"mean": self.mean, "dispersion": d}), _DISPERSION, self.dispersion
        )
        return 0.0 if low == _DISPERSION.low else low, high
