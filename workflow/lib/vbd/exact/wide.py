"""Numbers far outside the range of a double, as a mantissa and a power of two."""

import math

import numpy as np

from vbd.support.jit import step

Wide = tuple[float, int]

LOG_2 = math.log(2.0)
# Recurrences rescale when a mantissa leaves this range.
LOW, HIGH = 2.0**-64, 2.0**64


@step
def power_of_two(power: int) -> float:
    """For -1022 <= power <= 1023. Unlike ldexp, it is no call and works in vector lanes."""
    return np.int64((power + 1023) << 52).view(np.float64)


@step
def narrow(mantissa: float, power: int) -> float:
    """The nearest double, with 0 in place of the slow subnormal range."""
    return 0.0 if power < -900 else mantissa * power_of_two(min(power, 900))


@step
def normal(mantissa: float, power: int) -> Wide:
    """With a mantissa from 1/2 to 1 in size, unless it is 0 or not finite."""
    shift = int((np.float64(mantissa).view(np.int64) >> 52) & 2047) - 1022
    if -1022 < shift < 1023:
        return mantissa * power_of_two(-shift), power + shift
    fraction, shift = math.frexp(mantissa)
    return fraction, power + shift


@step
def quotient(a: Wide, b: Wide) -> float:
    return narrow(a[0] / b[0], a[1] - b[1])


@step
def logarithm(a: Wide) -> float:
    return math.log(a[0]) + a[1] * LOG_2


# Without branches, for loops over arrays of mantissas and powers.

NOTHING = -(2**40)  # the power of 0


@step
def split(value: float, power: int) -> Wide:
    """As `normal`, for a value that is 0, or positive and not subnormal."""
    bits = np.float64(value).view(np.int64)
    mantissa = np.int64((bits & (2**52 - 1)) | (1022 << 52)).view(np.float64)
    return (mantissa, power + int(bits >> 52) - 1022) if value > 0.0 else (0.0, NOTHING)


@step
def lowered(mantissa: float, by: int) -> float:
    """mantissa / 2^by, for by >= 0. Beyond 2^-500 it is negligible, and is not lowered further."""
    return mantissa * power_of_two(-min(by, 500))
