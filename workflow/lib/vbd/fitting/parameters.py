"""What is estimated, and the coordinates in which it is searched for."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

Values = dict[str, float]
Interval = tuple[float, float]
LogLikelihood = Callable[[Values], float]


class Scale(Enum):
    """A rising map to a coordinate in which the log-likelihood is nearer to a parabola."""

    LINEAR = auto()
    LOG = auto()
    INVERSE = auto()  # for N, on which rates depend through 1/N
    BELOW_ONE = auto()
    SIGNED = auto()  # a log on both sides of 0
    NOISE = auto()  # a log that turns into the variance near 0, so that 0 can be reached
    LOGIT = auto()


_FAINT_NOISE = 0.01  # where Scale.NOISE turns
_TO_COORDINATE: dict[Scale, Callable[[float], float]] = {
    Scale.LINEAR: float,
    Scale.LOG: math.log,
    Scale.INVERSE: lambda x: -1 / x,
    Scale.BELOW_ONE: lambda x: -math.log1p(-x),
    Scale.SIGNED: lambda x: math.asinh(1e4 * x),
    Scale.NOISE: lambda x: math.log1p((x / _FAINT_NOISE) ** 2) / 2,
    Scale.LOGIT: lambda x: math.log(x / (1 - x)),
}
# These take arrays too.
FROM_COORDINATE: dict[Scale, Callable[[Any], Any]] = {
    Scale.LINEAR: lambda u: u,
    Scale.LOG: np.exp,
    Scale.INVERSE: lambda u: -1 / u,
    Scale.BELOW_ONE: lambda u: -np.expm1(-u),
    Scale.SIGNED: lambda u: np.sinh(u) / 1e4,
    Scale.NOISE: lambda u: _FAINT_NOISE * np.sqrt(abs(np.expm1(2 * u))),
    Scale.LOGIT: lambda u: 1 / (1 + np.exp(-u)),
}


@dataclass(frozen=True)
class Parameter:
    """Searched for from `low` to `high`."""

    name: str
    low: float
    high: float
    scale: Scale = Scale.LOG
    whole: bool = False
    # Where a bound only ends the search, the true end that an interval reports in its place.
    floor: float | None = None
    ceiling: float | None = None
    # A whole number above this may be treated as real while the search closes in.
    smooth_from: float = math.inf

    def coordinate(self, value: float) -> float:
        return _TO_COORDINATE[self.scale](self.clip(value))

    def value(self, coordinate: float) -> float:
        """Exactly a bound, from that bound's coordinate on."""
        low, high = self.span
        if not low < coordinate < high:
            return self.low if coordinate <= low else self.high
        return self.clip(float(FROM_COORDINATE[self.scale](coordinate)))

    def nearest(self, coordinate: float) -> float:
        """Likewise, and whole if it must be."""
        return round(self.value(coordinate)) if self.whole else self.value(coordinate)

    def bound(self, side: int) -> float:
        """The lower bound for side -1, and the upper for 1."""
        return self.high if side > 0 else self.low

    def open_end(self, side: int) -> float:
        """What an interval reports if the data set no limit on that side."""
        beyond = self.ceiling if side > 0 else self.floor
        return self.bound(side) if beyond is None else beyond

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    @cached_property
    def span(self) -> tuple[float, float]:
        """The bounds as coordinates."""
        return self.coordinate(self.low), self.coordinate(self.high)


class Derived(NamedTuple):
    """A function of the parameters that gets an interval too. It rises or falls with `via`."""

    name: str
    function: Callable[[Values], float]
    via: str
    rises: bool | None = True  # None if that must be found out
    alone: bool = False  # whether it depends on nothing but `via` and N
    floor: float = 0.0
    ceiling: float = math.inf


class Estimate(NamedTuple):
    log_likelihood: float
    values: Values
    converged: bool = True


def best_of(*estimates: Estimate) -> Estimate:
    return max(estimates, key=lambda estimate: estimate.log_likelihood)
