"""The one optimizer of every fit: real parameters by Newton's method, and N over whole numbers."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence

import numpy as np

from vbd.fitting.newton import Function, ascend
from vbd.fitting.parameters import Estimate, LogLikelihood, Parameter, Values
from vbd.support.arrays import Floats

# Tolerances, in log-likelihood: for an estimate, for a point on a profile, for one that is only
# drawn or compared, and for a replicate of a bootstrap.
FINE, FAIR, ROUGH, REFIT = 1e-9, 1e-6, 1e-3, 1e-2
_MOST_GRIDS = 6
_GOLDEN = 0.382  # the cut that shrinks a bracket fastest


class Surface(ABC):
    """A log-likelihood whose cut-offs, or whose grid, must suit the values."""

    # Whether minus infinity may only mean that some likely values were too dear to compute.
    has_blind_spots = True

    @abstractmethod
    def __call__(self, values: Values) -> float: ...

    def near(self, values: Values, tolerance: float) -> LogLikelihood:
        """With one choice of those that suits `values`, so that it is smooth around them.

        The same choice must give the same object.
        """
        return self

    def at_first(self, values: Values, tolerance: float) -> LogLikelihood:
        """Likewise for the start of a search, whose end is checked in any case."""
        return self.near(values, tolerance)

    def is_dear(self, values: Values) -> bool:
        """Whether these values cost about all that it can afford, which may end a search there."""
        return False


def pinned(likelihood: LogLikelihood, values: Values, tolerance: float) -> LogLikelihood:
    return likelihood.near(values, tolerance) if isinstance(likelihood, Surface) else likelihood


def maximize(
    likelihood: LogLikelihood,
    free: Sequence[Parameter],
    start: Mapping[str, float],
    tolerance: float = FINE,
) -> Estimate:
    """The maximum near `start`, whose other values stay as they are."""
    values = dict(start) | {p.name: p.clip(start[p.name]) for p in free}
    whole = next((parameter for parameter in free if parameter.whole), None)
    if whole is None:
        return _real(likelihood, free, values, tolerance)
    if values[whole.name] >= whole.smooth_from:
        found = _real(likelihood, free, values, tolerance)
        values = found.values
        if tolerance >= ROUGH and values[whole.name] >= whole.smooth_from:
            return found  # a fraction of so large a number changes no test
    slices = Slices(likelihood, free, whole, values, tolerance)
    first = round(values[whole.name])
    if first > 100 * whole.smooth_from:  # its neighbours are no different
        return slices.at(first)
    return slices.at(climb(slices.height, first, int(whole.low), int(whole.high), tolerance))


def in_coordinates(
    likelihood: LogLikelihood, free: Sequence[Parameter], values: Values
) -> tuple[Function, Callable[[Floats], Values]]:
    """The likelihood of the coordinates of `free`, and the values that those stand for."""

    def values_at(x: Floats) -> Values:
        return values | {p.name: p.value(u) for p, u in zip(free, x.tolist(), strict=True)}

    def function(x: Floats) -> float:
        height = likelihood(values_at(x))
        return -math.inf if math.isnan(height) else height

    return function, values_at


def _real(
    likelihood: LogLikelihood, free: Sequence[Parameter], values: Values, tolerance: float
) -> Estimate:
    free = [parameter for parameter in free if parameter.low < parameter.high]
    low, high = np.reshape([parameter.span for parameter in free], (-1, 2)).T
    if free and isinstance(likelihood, Surface):
        used = [likelihood.at_first(values, tolerance)]
    else:
        used = [pinned(likelihood, values, tolerance)]
    while True:
        function, values_at = in_coordinates(used[-1], free, values)
        x = np.array([parameter.coordinate(values[parameter.name]) for parameter in free])
        if not free:
            return Estimate(function(x), values)
        top = ascend(function, x, low, high, tolerance)
        values = values_at(top.x)
        suited = pinned(likelihood, values, tolerance)
        is_tried = any(suited is each for each in used) or len(used) == _MOST_GRIDS
        if is_tried or suited(values) == -math.inf < top.height:  # or too fine to afford
            return Estimate(top.height, values, top.converged)
        used.append(suited)


class Slices:
    """The maxima with one parameter held at each of many values, each started from those near."""

    def __init__(
        self,
        likelihood: LogLikelihood,
        free: Sequence[Parameter],
        held: Parameter,
        start: Values,
        tolerance: float = FINE,
    ) -> None:
        self._likelihood, self._held, self._start = likelihood, held, start
        self._others = [parameter for parameter in free if parameter.name != held.name]
        self._tolerance = tolerance
        self.found: dict[float, Estimate] = {}

    def at(self, value: float) -> Estimate:
        if value not in self.found:
            starts = [start | {self._held.name: value} for start in self._starts(value)]
            start = max(starts, key=self._likelihood) if len(starts) > 1 else starts[0]
            self.found[value] = maximize(self._likelihood, self._others, start, self._tolerance)
        return self.found[value]

    def height(self, value: float) -> float:
        return self.at(value).log_likelihood

    def _starts(self, value: float) -> list[Values]:
        """The nearest slice's values, and those on the line through the nearest two."""
        place = self._held.coordinate
        known = [v for v, found in self.found.items() if math.isfinite(found.log_likelihood)]
        near = sorted(known, key=lambda other: abs(place(other) - place(value)))[:2]
        if len(near) < 2 or not self._others or place(near[0]) == place(near[1]):
            return [self.found[near[0]].values if near else self._start]
        a, b = (self.found[other].values for other in near)
        share = (place(value) - place(near[0])) / (place(near[1]) - place(near[0]))
        line = dict(a)
        for p in self._others:
            u = (1 - share) * p.coordinate(a[p.name]) + share * p.coordinate(b[p.name])
            line[p.name] = p.nearest(u)
        return [a, line]


def climb(
    height: Callable[[int], float], start: int, low: int, high: int, tolerance: float = 0.0
) -> int:
    """The whole number of the peak uphill from `start`. `height` should keep its results."""
    for direction in (1, -1):
        rungs = [start]
        while (rung := min(max(start + direction * 2 ** (len(rungs) - 1), low), high)) != rungs[-1]:
            rungs.append(rung)
            if not height(rung) > height(rungs[-2]) + tolerance:
                break
        if len(rungs) > 1 and height(rungs[1]) > height(start) + tolerance:
            return best_whole(height, sorted(rungs))
    return start


def ladder(height: Callable[[int], float], low: int, high: int, fall: float) -> list[int]:
    """Rungs from `low` at doubling distances, until one is `fall` below the best."""
    rungs = [low]
    while rungs[-1] < high and not height(rungs[-1]) < max(map(height, rungs)) - fall:
        rungs.append(min(low + 2 ** (len(rungs) - 1), high))
    return rungs


def best_whole(height: Callable[[int], float], rungs: Sequence[int]) -> int:
    """Where `height` peaks, if it has one peak between the neighbours of the best rung."""
    index = max(range(len(rungs)), key=lambda i: height(rungs[i]))
    low, best, high = rungs[max(index - 1, 0)], rungs[index], rungs[min(index + 1, len(rungs) - 1)]
    while max(best - low, high - best) > 1:
        side = high - best if high - best > best - low else low - best
        trial = best + (int(_GOLDEN * side) or (1 if side > 0 else -1))
        if height(trial) > height(best):
            best, trial = trial, best
        low, high = (low, trial) if trial > best else (trial, high)
    return best


def evolve(
    cost: Callable[[Floats], Floats], low: Floats, high: Floats, rng: np.random.Generator
) -> Floats:
    """Roughly the least of `cost` in a box, by differential evolution. `cost` takes many rows.

    SciPy's takes longer to import than a whole fit does to run.
    """
    size = 20 + 10 * len(low)
    population = rng.uniform(low, high, (6 * size, len(low)))
    population = population[np.argsort(cost(population))[:size]]
    costs = cost(population)
    for _ in range(40 * len(low)):
        leaders = np.argsort(costs)[rng.integers(size // 4, size=size)]
        a, b = population[rng.integers(size, size=(2, size))]
        trial = population + rng.uniform(0.4, 1, (size, 1)) * (
            population[leaders] - population + a - b
        )
        trial = np.clip(trial, (population + low) / 2, (population + high) / 2)
        trial_costs = cost(trial)
        better = trial_costs < costs
        population[better], costs[better] = trial[better], trial_costs[better]
        if np.median(costs) - costs.min() < 0.1:
            break
    return population[costs.argmin()]
