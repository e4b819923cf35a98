"""Maximum likelihood under the exact quasi-stationary distribution of vBD.

The likelihood is maximized over phi* at each N, and that profile over the integers, first on a
doubling ladder and then between the best rung's neighbours.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from vbd.exact.solver import LOG_10, Exact, solve_chains
from vbd.fitting.optimizer import ROUGH, best_whole, ladder, maximize
from vbd.fitting.parameters import Estimate, Parameter, Scale, Values
from vbd.fitting.profile import crossing
from vbd.fitting.snapshot.sample import Sample
from vbd.models.built_in import VBD
from vbd.models.one_step import on_states
from vbd.support import limits
from vbd.support.arrays import Array, Floats
from vbd.support.limits import DROP
from vbd.support.regimes import classify

_PHI = Parameter("phi_star", 0.0, -math.expm1(-25.0), Scale.BELOW_ONE)


def _solve_between(size: float, phi: Floats, first: int, last: int) -> Exact:
    states = np.arange(float(first), min(math.ceil(size), last) + 1)
    values = {"N": float(size), "phi_star": phi[:, None], "n": states}
    birth, death = (on_states(tree, values, len(states)) for tree in VBD.trees)
    birth[:, -1] = 0.0
    return solve_chains(birth, death, rates=1)


def solve_near(size: float, phi: Floats, largest: int = 1) -> Exact:
    """vBD cut off 14 standard deviations above the mean and above `largest`."""
    last = int(max(largest, size * phi.max()) + 14 * math.sqrt(size) + 30)
    return _solve_between(size, phi, 1, last)


def regimes_of(exact: Exact, alpha: float) -> Array:
    return classify(np.log10(exact.rise), exact.log_rates[:, 0] / LOG_10, math.log10(alpha))


def log_likelihoods(exact: Exact, sample: Sample) -> Floats:
    probabilities = exact.qsd[:, sample.cells - 1]
    if probabilities.min() > 0:
        return np.log(probabilities) @ sample.niches
    # Far from the data the distribution underflows, but its ratios do not.
    steps = np.log(exact.ratio[:, : max(sample.cells[-1], exact.mode.max()) - 1])
    logs = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
    peaks = np.arange(len(logs)), exact.mode - 1
    logs += (np.log(exact.qsd[peaks]) - logs[peaks])[:, None]
    return logs[:, sample.cells - 1] @ sample.niches


class CrowdedFit:
    """With `near`, the N of a similar sample, the search starts there and gives no intervals."""

    name = "vbd"
    free_parameters = 2

    def __init__(self, sample: Sample, near: int | None = None) -> None:
        self.sample = sample
        self.smallest_size = max(2, int(sample.cells[-1]))
        self._size = Parameter(
            "N", self.smallest_size, limits.N, Scale.INVERSE, True, smooth_from=60
        )
        self._profile, self._slice = cache(self._maximize), cache(self._phi_interval)
        if near is None or len(sample.cells) == 1:
            self._rungs = ladder(self._peak, self.smallest_size, limits.N, 4 * DROP)
            best = self._profile(best_whole(self._peak, self._rungs))
        else:
            # Away from extinction the variance is about N less the mean.
            sizes = (near, round(sample.mean + sample.variance))
            start = max((self._guess(max(n, self.smallest_size)) for n in sizes), key=self._at)
            # Among hundreds of places, a fraction of one changes no test.
            size = replace(self._size, whole=near < 300)
            best = maximize(self._at, [size, _PHI], start, ROUGH)
        self.log_likelihood = best.log_likelihood
        self._size_found, self.phi_star = best.values["N"], best.values["phi_star"]
        self.N = round(self._size_found)
        self.full = self.phi_star == _PHI.high

    def refit(self, sample: Sample) -> "CrowdedFit":
        return CrowdedFit(sample, self.N)

    def _solve(self, size: float, phi: float) -> Exact:
        return solve_near(size, np.array([phi]), self.smallest_size)

    def _near_counts(self, size: float, phi: float) -> tuple[int, Exact]:
        """The states left out below, and the rest as far as it bears on the counts."""
        margin, cells = 10 * math.sqrt(size * (1 - phi)) + 30, self.sample.cells
        first = max(int(min(cells[0], size * phi) - margin), 1)
        last = int(max(cells[-1], size * phi) + margin)
        return first - 1, _solve_between(size, np.array([phi]), first, last)

    def _at(self, values: Values) -> float:
        below, exact = self._near_counts(values["N"], values["phi_star"])
        sample = Sample(self.sample.cells - below, self.sample.niches)
        return float(log_likelihoods(exact, sample)[0])

    def _peak(self, size: float) -> float:
        return self._profile(size).log_likelihood

    def _guess(self, size: float) -> Values:
        return {"N": size, "phi_star": _PHI.clip(self.sample.mean / size)}

    def _maximize(self, size: float) -> Estimate:
        """The best phi* at this N. If every niche is full, that is the largest."""
        return maximize(self._at, [] if self.sample.cells[0] == size else [_PHI], self._guess(size))

    @cached_property
    def exact(self) -> Exact:
        return self._solve(self.N, self.phi_star)

    def probabilities(self) -> Floats:
        below, exact = self._near_counts(self._size_found, self.phi_star)
        return np.append(np.zeros(below), exact.qsd[0])

    @cached_property
    def size_interval(self) -> tuple[int, int]:
        inside = [n for n in [*self._rungs, self.N] if self._peak(n) >= self.log_likelihood - DROP]
        low, high = (
            int(crossing(self._peak, self._size, start, bound, self.log_likelihood))
            for start, bound in ((min(inside), self._size.low), (max(inside), self._size.high))
        )
        return low, high

    def _phi_interval(self, size: int) -> tuple[float, float] | None:
        """The slice of the 95% region at this N."""
        if self._peak(size) < self.log_likelihood - DROP:
            return None

        @cache
        def height(phi: float) -> float:
            return self._at({"N": size, "phi_star": phi})

        best = self._profile(size).values["phi_star"]
        low, high = (
            crossing(height, _PHI, best, bound, self.log_likelihood, 1e-8)
            for bound in (_PHI.low, _PHI.high)
        )
        return low, high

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

            return sign * value(best_whole(value, self._sizes))

        return extreme(0, -1), extreme(1, 1)

    @cached_property
    def phi_star_interval(self) -> tuple[float, float]:
        return self._range(lambda _, phi: phi)

    @cached_property
    def log10_time_interval(self) -> tuple[float, float]:
        """The upper end is infinite if phi* may be as near 1 as you like."""
        low, high = self._range(lambda n, phi: -float(self._solve(n, phi).log_rates[0, 0]) / LOG_10)
        return low, math.inf if self.phi_star_interval[1] == _PHI.high else high

    def regimes(self, alpha: float) -> list[int]:
        """The regimes that the 95% region touches."""
        found = set()
        for size in self._sizes:
            if ends := self._slice(size):
                places = np.linspace(_PHI.coordinate(ends[0]), _PHI.coordinate(ends[1]), 5)
                phi = np.array([_PHI.value(place) for place in places])
                found |= set(regimes_of(solve_near(size, phi, self.smallest_size), alpha).tolist())
        return sorted(found)
