"""Profile-likelihood intervals, for every fit."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

from scipy.optimize import brentq

from vbd.fitting.optimizer import Slices, maximize
from vbd.fitting.parameters import Estimate, LogLikelihood, Parameter, best_of
from vbd.support.limits import DROP


class Profile(NamedTuple):
    """A 95% interval. Where the data set no limit, an end is that of the parameter's range."""

    low: float
    high: float
    slices: list[Estimate]  # the maxima at the values that were tried, in order

    def ends(self, best: Estimate) -> list[Estimate]:
        """The outermost slices within the interval."""
        floor = best.log_likelihood - DROP - 1e-3
        inside = [piece for piece in self.slices if piece.log_likelihood >= floor]
        return inside[:1] + inside[-1:]


def profile(
    likelihood: LogLikelihood,
    free: Sequence[Parameter],
    parameter: Parameter,
    best: Estimate,
    tolerance: float = 1e-6,
) -> Profile:
    """Of `parameter`, one of `free`. It also fills in enough slices to draw."""
    slices = Slices(likelihood, free, parameter, best.values, tolerance)
    centre = best.values[parameter.name]
    slices.found[centre] = best
    ends = []
    for bound, beyond in ((parameter.low, parameter.floor), (parameter.high, parameter.ceiling)):
        end = crossing(slices.height, parameter, centre, bound, best.log_likelihood)
        is_open = end == bound or _held_back(likelihood, free, parameter, slices.at(end))
        ends.append(beyond if is_open and beyond is not None else end)
        for share in (0.33, 0.67, 1.25) if end != centre else ():
            place = (1 - share) * parameter.coordinate(centre) + share * parameter.coordinate(end)
            slices.at(round(parameter.value(place)) if parameter.whole else parameter.value(place))
    return Profile(ends[0], ends[1], [slices.found[value] for value in sorted(slices.found)])


def _held_back(
    likelihood: LogLikelihood, free: Sequence[Parameter], held: Parameter, edge: Estimate
) -> bool:
    """Whether an interval ends only because the search for another parameter does."""
    others = [other for other in free if other != held]
    for other in others:
        value = edge.values[other.name]
        if other.ceiling == math.inf and value > other.high / 3 > 30 * other.low > 0:
            rest = [parameter for parameter in others if parameter != other]
            nearer = edge.values | {other.name: round(value / 10)}
            if maximize(likelihood, rest, nearer, 1e-4).log_likelihood < edge.log_likelihood - 0.5:
                return True
    return False


def crossing(
    height: Callable[[float], float],
    parameter: Parameter,
    inside: float,
    bound: float,
    peak: float,
    precision: float = 1e-5,
) -> float:
    """The last value from `inside` towards `bound` at which `height` is within DROP of `peak`."""

    def value_at(place: float) -> float:
        return round(parameter.value(place)) if parameter.whole else parameter.value(place)

    def excess(value: float) -> float:
        """Near a parabola's peak this is a straight line, and it is 0 at the crossing."""
        return math.sqrt(min(max(peak - height(value), 0.0) / DROP, 1e6)) - 1

    origin, end = parameter.coordinate(inside), parameter.coordinate(bound)
    distance = min(abs(end - origin), 10.0) / 300
    while inside != bound:
        trial = value_at(origin + math.copysign(min(distance, abs(end - origin)), end - origin))
        trial = bound if distance >= abs(end - origin) else trial
        if (over := excess(trial)) > 0:
            if parameter.whole:
                return _whole_crossing(excess, int(inside), int(trial))
            places = parameter.coordinate(inside), parameter.coordinate(trial)
            exact = dict(zip(places, (inside, trial), strict=True))
            root = brentq(
                lambda place: excess(exact.get(place, value_at(place))),  # noqa: B023
                *places,
                xtol=precision * distance,
            )
            return value_at(root)
        inside = trial
        distance *= min(max(1.1 / max(over + 1, 1e-3), 1.3), 6.0)
    return bound


def _whole_crossing(excess: Callable[[float], float], inside: int, outside: int) -> int:
    halve = False
    while abs(outside - inside) > 1:
        share = 0.5 if halve else excess(inside) / (excess(inside) - excess(outside))
        lowest, highest = sorted((inside, outside))
        trial = min(max(round(inside + share * (outside - inside)), lowest + 1), highest - 1)
        inside, outside = (inside, trial) if excess(trial) > 0 else (trial, outside)
        halve = not halve and abs(outside - inside) > (highest - lowest) / 2
    return inside


def profiles(
    likelihood: LogLikelihood, free: Sequence[Parameter], best: Estimate
) -> tuple[Estimate, dict[str, Profile]]:
    """Of every parameter. If they come upon a higher maximum, they are those of that one."""
    while True:
        found = {p.name: profile(likelihood, free, p, best) for p in free}
        highest = best_of(best, *(piece for each in found.values() for piece in each.slices))
        if highest.log_likelihood < best.log_likelihood + 1e-3:
            return best, found
        best = best_of(highest, maximize(likelihood, free, highest.values))
