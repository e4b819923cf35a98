"""Numbers far outside the range of a double, as a mantissa and a power of two."""

import math

from vbd.support.jit import step

Wide = tuple[float, int]

LOG_2 = math.log(2.0)
# Recurrences rescale when a mantissa leaves this range.
LOW, HIGH = 2.0**-64, 2.0**64


@step
def narrow(mantissa: float, power: int) -> float:
    """The nearest double, with 0 in place of the slow subnormal range."""
    return 0.0 if power < -900 else math.ldexp(mantissa, min(power, 900))


@step
def normal(mantissa: float, power: int) -> Wide:
    fraction, shift = math.frexp(mantissa)
    return fraction, power + shift


@step
def quotient(a: Wide, b: Wide) -> float:
    return narrow(a[0] / b[0], a[1] - b[1])


@step
def logarithm(a: Wide) -> float:
    return math.log(a[0]) + a[1] * LOG_2
