"""Four doubles that kernels hold in one vector register.

A recurrence waits for its own last step, so four chains side by side take no longer than one.
The compiler does not find that by itself, so kernels get these from support/registers.py.
"""

from collections.abc import Callable

from vbd.support.jit import fused, hand_written, step

WIDTH = 4
Lanes = tuple[float, float, float, float]


@hand_written
def lanes(a: float, b: float, c: float, d: float) -> Lanes:
    return float(a), float(b), float(c), float(d)


@hand_written
def times(a: Lanes, b: Lanes) -> Lanes:
    return a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]


@hand_written
def fused_lanes(a: Lanes, b: Lanes, c: Lanes) -> Lanes:
    """a * b + c."""
    first, second = fused(a[0], b[0], c[0]), fused(a[1], b[1], c[1])
    return first, second, fused(a[2], b[2], c[2]), fused(a[3], b[3], c[3])


@hand_written
def counted_if_negative(count: Lanes, a: Lanes) -> Lanes:
    """`count`, plus 1 in the lanes in which `a` is below 0."""
    first, second = count[0] + (a[0] < 0.0), count[1] + (a[1] < 0.0)
    return first, second, count[2] + (a[2] < 0.0), count[3] + (a[3] < 0.0)


@hand_written
def all_between(low: Lanes, a: Lanes, high: Lanes) -> bool:
    """Whether low < |a| < high in every lane."""
    inside = True
    for lane in range(WIDTH):
        inside &= low[lane] < abs(a[lane]) < high[lane]
    return inside


@step
def same(value: float) -> Lanes:
    return lanes(value, value, value, value)


@step
def each(function: Callable[[float, float], float], a: Lanes, b: Lanes) -> Lanes:
    """`function`, one lane at a time."""
    first, second = function(a[0], b[0]), function(a[1], b[1])
    return lanes(first, second, function(a[2], b[2]), function(a[3], b[3]))
