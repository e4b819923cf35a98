"""Arithmetic on segments of `Scaled` arrays inside kernels, with no branch in any loop."""

import numpy as np

from vbd.exact.network.scaled import Scaled
from vbd.exact.wide import NOTHING, lowered, split
from vbd.support.jit import step, summing_step


@step
def segment(array: Scaled, start: int, length: int) -> Scaled:
    return Scaled(array.mantissa[start : start + length], array.power[start : start + length])


@step
def add(array: Scaled, index: int, mantissa: float, power: int) -> None:
    i = np.uint64(index)  # which spares a check for negative indices
    old, top = array.power[i], max(array.power[i], power)
    array.mantissa[i] = lowered(array.mantissa[i], top - old) + lowered(mantissa, top - power)
    array.power[i] = top


@step
def add_multiple(target: Scaled, source: Scaled, mantissa: float, power: int) -> None:
    if mantissa > 0.0:
        for i in range(len(target.power)):
            add(target, i, mantissa * source.mantissa[i], power + source.power[i])


@step
def copy_multiple(target: Scaled, source: Scaled, mantissa: float, power: int) -> None:
    """Times a number, and with the mantissas brought back to their range."""
    for i in range(len(target.power)):
        target.mantissa[i], target.power[i] = split(
            mantissa * source.mantissa[i], power + source.power[i]
        )


@summing_step
def total(values: Scaled) -> tuple[float, int]:
    top, result = NOTHING, 0.0
    for i in range(len(values.power)):
        top = max(top, values.power[i])
    for i in range(len(values.power)):
        result += lowered(values.mantissa[i], top - values.power[i])
    return split(result, top)


@summing_step
def dot(a: Scaled, b: Scaled) -> tuple[float, int]:
    top, result = NOTHING, 0.0
    for i in range(len(a.power)):
        top = max(top, a.power[i] + b.power[i])
    for i in range(len(a.power)):
        result += lowered(a.mantissa[i] * b.mantissa[i], top - a.power[i] - b.power[i])
    return split(result, top)


@step
def normalize(values: Scaled) -> None:
    for i in range(len(values.power)):
        values.mantissa[i], values.power[i] = split(values.mantissa[i], values.power[i])
