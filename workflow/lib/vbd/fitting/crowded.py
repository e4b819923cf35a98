"""Maximum likelihood under the exact quasi-stationary distribution of vBD.

The likelihood is maximized over log R0 = -log(1 - phi*) at each N, and that profile over the
integers, first on a doubling ladder and then between the best rung's neighbours.
"""

import math
from collections.abc import Callable
from functools import cache, cached_property

import numpy as np
from scipy.optimize import brentq, minimize_scalar

from vbd.exact.solver import LOG_10, Exact, solve_chains
from vbd.fitting.sample import DROP, Sample
from vbd.models.model import VBD, rates
from vbd.support import limits
from vbd.support.arrays import Floats

_MOST_LOG_R0 = 25.0


def _phi(log_r0: float) -> float:
    return -math.expm1(-log_r0)


def solve_near(size: int, phi: Floats, largest: int = 1) -> Exact:
    """vBD cut off 14 standard deviations above the mean and above `largest`."""
    top = min(size, int(max(largest, size * phi.max()) + 14 * math.sqrt(size) + 30))
    return solve_chains(*rates(VBD, size, {"phi_star": phi}, top), len(phi), 1)


def log_likelihoods(exact: Exact, sample: Sample) -> Floats:
    probabilities = exact.qsd[:, sample.cells - 1]
    if probabilities.min() > 0:
        return np.log(probabilities) @ sample.niches
    # Far from the data the distribution underflows, but its ratios do not. f(1) is lambda1.
    steps = np.log(exact.ratio[:, : sample.cells[-1] - 1])
    logs = np.cumsum(np.hstack([exact.log_rates[:, :1], steps]), axis=1)
    return logs[:, sample.cells - 1] @ sample.niches


def _best_integer(value: Callable[[int], float], rungs: list[int]) -> int:
    """Where `value` peaks, if it has one peak between the neighbours of the best rung."""
    index = max(range(len(rungs)), key=lambda i: value(rungs[i]))
    low, best, high = rungs[max(index - 1, 0)], rungs[index], rungs[min(index + 1, len(rungs) - 1)]
    while max(best - low, high - best) > 1:
        side = high - best if high - best > best - low else low - best
        trial = best + (int(0.382 * side) or (1 if side > 0 else -1))
        if value(trial) > value(best):
            best, trial = trial, best
        low, high = (low, trial) if trial > best else (trial, high)
    return best


class CrowdedFit:
    name = "vbd"
    free_parameters = 2

    def __init__(self, sample: Sample) -> None:
        self.sample = sample
        self.smallest_size = max(2, int(sample.cells[-1]))
        self._profile, self._slice = cache(self._maximize), cache(self._log_r0_interval)
        self._rungs = [self.smallest_size]
        while self._rungs[-1] < limits.N and self._peak(self._rungs[-1]) > (
            max(map(self._peak, self._rungs)) - 4 * DROP
        ):
            self._rungs.append(min(self.smallest_size + 2 ** (len(self._rungs) - 1), limits.N))
        self.N = _best_integer(self._peak, self._rungs)
        self.log_likelihood, log_r0 = self._profile(self.N)
        self.phi_star = _phi(log_r0)
        self.full = log_r0 == _MOST_LOG_R0

    def _solve(self, size: int, log_r0: float) -> Exact:
        return solve_near(size, np.array([_phi(log_r0)]), self.smallest_size)

    def _at(self, size: int, log_r0: float) -> float:
        return float(log_likelihoods(self._solve(size, log_r0), self.sample)[0])

    def _peak(self, size: int) -> float:
        return self._profile(size)[0]

    def _maximize(self, size: int) -> tuple[float, float]:
        """The greatest log-likelihood at this N, and its log R0."""
        if self.sample.cells[0] == size:
            return self._at(size, _MOST_LOG_R0), _MOST_LOG_R0
        edge = self._at(size, 0.0)
        if self._at(size, 1e-5 / math.sqrt(size)) <= edge:
            return edge, 0.0
        # The mean number of empty places is about N (1 - phi*), and more near the threshold.
        top = math.log(size / (size - self.sample.mean)) + min(1.0, 5 / math.sqrt(size))
        found = minimize_scalar(
            lambda u: -self._at(size, u), bounds=(0, top), options={"xatol": 1e-6 / size**0.5}
        )
        return -float(found.fun), float(found.x)

    @cached_property
    def exact(self) -> Exact:
        return self._solve(self.N, self._profile(self.N)[1])

    def probabilities(self) -> Floats:
        return self.exact.qsd[0]

    @cached_property
    def size_interval(self) -> tuple[int, int]:
        floor = self.log_likelihood - DROP
        inside = [size for size in [*self._rungs, self.N] if self._peak(size) >= floor]

        def edge(within: int, beyond: int) -> int:
            while abs(beyond - within) > 1:
                middle = (within + beyond) // 2
                within, beyond = (
                    (middle, beyond) if self._peak(middle) >= floor else (within, middle)
                )
            return within

        below = max((size for size in self._rungs if size < min(inside)), default=min(inside))
        above = min((size for size in self._rungs if size > max(inside)), default=max(inside))
        return edge(min(inside), below), edge(max(inside), above)

    def _log_r0_interval(self, size: int) -> tuple[float, float] | None:
        floor, (peak, best) = self.log_likelihood - DROP, self._profile(size)
        if peak < floor:
            return None

        def excess(log_r0: float) -> float:
            return self._at(size, log_r0) - floor

        def edge(bound: float) -> float:
            step = math.copysign(2 / math.sqrt(size * self.sample.size), bound - best)
            while abs(step) < abs(bound - best):
                if excess(best + step) < 0:
                    return float(brentq(excess, best, best + step, xtol=1e-9))
                step *= 8
            return bound if excess(bound) >= 0 else float(brentq(excess, best, bound, xtol=1e-9))

        return edge(0.0), edge(_MOST_LOG_R0)

    @cached_property
    def _sizes(self) -> list[int]:
        """Values of N across the interval, denser at its ends."""
        low, high = self.size_interval
        if high - low < 40:
            return list(range(low, high + 1))
        steps = (1 - np.cos(np.linspace(0, np.pi, 25))) / 2
        return sorted({self.N, *(round(low * (high / low) ** step) for step in steps)})

    def _range(self, quantity: Callable[[int, float], float]) -> tuple[float, float]:
        """The profile interval of a quantity that rises with phi* at each N."""

        def extreme(end: int, sign: int) -> float:
            @cache
            def value(size: int) -> float:
                ends = self._slice(size)
                return sign * quantity(size, ends[end]) if ends else -math.inf

            return sign * value(_best_integer(value, self._sizes))

        return extreme(0, -1), extreme(1, 1)

    @cached_property
    def phi_star_interval(self) -> tuple[float, float]:
        return self._range(lambda _, log_r0: _phi(log_r0))

    @cached_property
    def log10_time_interval(self) -> tuple[float, float]:
        """The upper end is infinite if phi* may be as near 1 as you like."""
        low, high = self._range(lambda n, u: -float(self._solve(n, u).log_rates[0, 0]) / LOG_10)
        return low, math.inf if self.phi_star_interval[1] == _phi(_MOST_LOG_R0) else high

    def regimes(self, alpha: float) -> list[int]:
        """The regimes that the 95% region touches, as indices."""
        found = set()
        for size in self._sizes:
            for log_r0 in np.linspace(*ends, 5) if (ends := self._slice(size)) else ():
                found.add(int(self._solve(size, log_r0).regime(alpha)[0]))
        return sorted(found)
