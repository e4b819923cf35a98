"""Where a function of one value passes a level. Each call of it may be a whole fit."""

import math
from collections.abc import Callable

from vbd.fitting.parameters import Parameter
from vbd.support.limits import DROP

Curve = Callable[[float], float]
_ROUGH_PRECISION = 1e-3
_LEAST_STRIDE = 1e-6
_AT_A_CLIFF = 1e-3  # the share of the first bracket to which a jump is located


def root(function: Curve, inside: float, outside: float, precision: float) -> float:
    """Where `function`, which changes sign between the two, is within `precision` of 0.

    At a jump, it is the last place on the side of `inside`. This is false position with the
    Illinois rule. SciPy's solvers stop by the place and not by the value, which costs more calls.
    """
    places, values = [inside, outside], [function(inside), function(outside)]
    width, last = abs(outside - inside), -1
    for place, value in zip(places, values, strict=True):
        if abs(value) <= precision:
            return place
    while abs(places[1] - places[0]) > precision * width:
        share = values[0] / (values[0] - values[1])
        # Beside a cliff, the straight line would creep along.
        steep = not 0.02 < share < 0.98 and max(map(abs, values)) > 5
        place = places[0] + (0.5 if steep or math.isnan(share) else share) * (places[1] - places[0])
        if place in places or (steep and abs(places[1] - places[0]) < _AT_A_CLIFF * width):
            break
        if abs(value := function(place)) <= precision:
            return place
        moved = int((value > 0) == (values[1] > 0))
        places[moved], values[moved] = place, value
        values[1 - moved] /= 2 if moved == last else 1
        last = moved
    return places[0]


def crossing(
    height: Curve,
    parameter: Parameter,
    inside: float,
    bound: float,
    peak: float,
    drop: float = DROP,
    precision: float = 1e-5,
    is_wild: Callable[[float], bool] = lambda _: False,
) -> float:
    """The last value from `inside` towards `bound` at which `height` is within `drop` of `peak`.

    `is_wild` tells, at little cost, that a value is too far off for a first stride.
    """

    def excess(value: float) -> float:
        """Near a parabola's peak this is a straight line, and it is 0 at the crossing."""
        return math.sqrt(min(max(peak - height(value), 0.0) / max(drop, 1e-9), 1e6)) - 1

    origin, end = parameter.coordinate(inside), parameter.coordinate(bound)
    # The first stride is short, as a profile may be narrow, but less so if it is to be quick.
    distance = min(abs(end - origin), 10.0) / (300 if precision < _ROUGH_PRECISION else 60)
    while distance > _LEAST_STRIDE and is_wild(
        parameter.nearest(origin + math.copysign(distance, end - origin))
    ):
        distance /= 10
    while inside != bound and math.isfinite(peak):
        trial = parameter.nearest(origin + math.copysign(distance, end - origin))
        trial = bound if distance >= abs(end - origin) else trial
        if (over := excess(trial)) > 0:
            if parameter.whole:
                return _whole_crossing(excess, int(inside), int(trial), precision)
            return _real_crossing(excess, parameter, inside, trial, precision)
        inside = trial
        distance *= min(max(1.1 / max(over + 1, 1e-3), 1.3), 6.0)
    return bound


def _real_crossing(
    excess: Curve, parameter: Parameter, inside: float, outside: float, precision: float
) -> float:
    first, last = parameter.coordinate(inside), parameter.coordinate(outside)

    def value_at(place: float) -> float:
        # To a coordinate and back is not exact, and these two have been fitted already.
        return {first: inside, last: outside}.get(place, parameter.value(place))

    return value_at(root(lambda place: excess(value_at(place)), first, last, precision))


def _whole_crossing(excess: Curve, inside: int, outside: int, precision: float) -> int:
    halve = False
    while abs(outside - inside) > max(1, precision * inside / 4):
        share = 0.5 if halve else excess(inside) / (excess(inside) - excess(outside))
        lowest, highest = sorted((inside, outside))
        trial = min(max(round(inside + share * (outside - inside)), lowest + 1), highest - 1)
        inside, outside = (inside, trial) if excess(trial) > 0 else (trial, outside)
        halve = not halve and abs(outside - inside) > (highest - lowest) / 2
    return inside
