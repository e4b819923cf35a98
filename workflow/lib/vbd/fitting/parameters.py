"""What is estimated, and the coordinates in which it is searched for."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

Values = dict[str, float]
LogLikelihood = Callable[[Values], float]


class Scale(Enum):
    """A rising map to a coordinate in which the log-likelihood is nearer to a parabola."""

    LINEAR = (float, float)
    LOG = (math.log, math.exp)
    INVERSE = (lambda x: -1 / x, lambda u: -1 / u)  # for N, on which rates depend through 1/N
    BELOW_ONE = (lambda x: -math.log1p(-x), lambda u: -math.expm1(-u))
    LOGIT = (lambda x: math.log(x / (1 - x)), lambda u: 1 / (1 + math.exp(-u)))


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
        return self.scale.value[0](self.clip(value))

    def value(self, coordinate: float) -> float:
        """Exactly a bound, from that bound's coordinate on."""
        low, high = self.span
        if not low < coordinate < high:
            return self.low if coordinate <= low else self.high
        return self.clip(self.scale.value[1](coordinate))

    def clip(self, value: float) -> float:
        return min(max(value, self.low), self.high)

    @property
    def span(self) -> tuple[float, float]:
        """The bounds as coordinates."""
        return self.scale.value[0](self.low), self.scale.value[0](self.high)


class Estimate(NamedTuple):
    log_likelihood: float
    values: Values


def best_of(*estimates: Estimate) -> Estimate:
    return max(estimates, key=lambda estimate: estimate.log_likelihood)


def without(parameters: list[Parameter], held: Mapping[str, object]) -> list[Parameter]:
    return [parameter for parameter in parameters if parameter.name not in held]
