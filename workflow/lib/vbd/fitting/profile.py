"""Profile-likelihood intervals, for every fit."""

import math
from collections.abc import Callable, Sequence
from itertools import pairwise
from typing import NamedTuple

from scipy.optimize import brentq

from vbd.fitting.optimizer import Slices, maximize
from vbd.fitting.parameters import Estimate, LogLikelihood, Parameter, best_of
from vbd.support.limits import DROP

_MOST_RESTARTS = 6
_DRAWN_DEPTH, _DRAWN_SLICES = 3.5, 16  # below the peak, and added for a figure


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
    """Of `parameter`, one of `free`. It also adds slices across the interval."""
    slices = Slices(likelihood, free, parameter, best.values, tolerance)
    centre = best.values[parameter.name]
    slices.found[centre] = best
    ends = []
    for bound, beyond in ((parameter.low, parameter.floor), (parameter.high, parameter.ceiling)):
        end = _end(slices, parameter, centre, bound, best.log_likelihood)
        is_open = end == bound or _held_back(likelihood, free, parameter, slices.at(end))
        ends.append(beyond if is_open and beyond is not None else end)
        for share in (0.33, 0.67, 1.25) if end != centre else ():
            slices.at(_between(parameter, centre, end, share))
    return Profile(ends[0], ends[1], [slices.found[value] for value in sorted(slices.found)])


def _between(parameter: Parameter, first: float, second: float, share: float) -> float:
    place = (1 - share) * parameter.coordinate(first) + share * parameter.coordinate(second)
    return round(parameter.value(place)) if parameter.whole else parameter.value(place)


def _end(slices: Slices, parameter: Parameter, inside: float, bound: float, peak: float) -> float:
    """A crossing. One at a cliff is tried again from its edge, in shorter strides.

    A long stride can lose the ridge, and the slices that start from that one then fail too.
    """
    for _ in range(_MOST_RESTARTS):
        end = crossing(slices.height, parameter, inside, bound, peak)
        on_slope = parameter.whole or abs(peak - slices.height(end) - DROP) < 0.05
        if on_slope or end in (bound, inside):
            break
        lost = [v for v in slices.found if (v - end) * (bound - end) >= 0]
        for value in (v for v in lost if not slices.height(v) > peak - DROP):
            del slices.found[value]
        inside = max(slices.found, key=lambda v: v if bound > end else -v)
    return end


def _held_back(
    likelihood: LogLikelihood, free: Sequence[Parameter], held: Parameter, edge: Estimate
) -> bool:
    """Whether an interval ends only because the search for another parameter does."""
    others = [other for other in free if other != held]
    for other in (other for other in others if other.high > 90 * other.low > 0):
        value = edge.values[other.name]
        if other.ceiling == math.inf and value > other.high / 3:
            nearer = round(value / 10) if other.whole else value / 10
        elif other.floor == 0 and value < 3 * other.low:
            nearer = 10 * value
        else:
            continue
        rest = [parameter for parameter in others if parameter != other]
        moved = maximize(likelihood, rest, edge.values | {other.name: nearer}, 1e-4)
        if moved.log_likelihood < edge.log_likelihood - 0.5:
            return True
    return False


def curve(
    likelihood: LogLikelihood, free: Sequence[Parameter], parameter: Parameter, found: Profile
) -> list[Estimate]:
    """The slices of a profile, with enough added to draw it smoothly and to past its ends."""
    best = best_of(*found.slices)
    slices = Slices(likelihood, free, parameter, best.values, 1e-4)
    slices.found = {piece.values[parameter.name]: piece for piece in found.slices}

    def depth(value: float) -> float:
        return min(best.log_likelihood - slices.height(value), _DRAWN_DEPTH)

    for end in (min(slices.found), max(slices.found)):
        if DROP < depth(end) < _DRAWN_DEPTH:
            slices.at(_between(parameter, best.values[parameter.name], end, 1.25))
    for _ in range(_DRAWN_SLICES):
        # Even steps in the root of the depth are even steps along a parabola.
        rises = {
            middle: abs(math.sqrt(max(depth(a), 0)) - math.sqrt(max(depth(b), 0)))
            for a, b in pairwise(sorted(slices.found))
            if a < (middle := _between(parameter, a, b, 0.5)) < b
        }
        if max(rises.values(), default=0) < 0.15:
            break
        slices.at(max(rises, key=rises.__getitem__))
    return [slices.found[value] for value in sorted(slices.found)]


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
        if highest.log_likelihood <= best.log_likelihood + 1e-3:  # or both are -inf
            return best, found
        best = best_of(highest, maximize(likelihood, free, highest.values))
