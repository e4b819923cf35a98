"""Weights from the ratios of neighbouring weights."""

import numpy as np

from vbd.exact.wide import HIGH, LOG_2, LOW
from vbd.support.arrays import Floats
from vbd.support.jit import step

_STEP = 128 * LOG_2


@step
def running_product(
    ratio: Floats, depth: float, factor: Floats, exponent: Floats
) -> tuple[int, int]:
    """Write weight i as factor[i] * exp(exponent[i]), where the largest has exponent 0.

    Returns the start and stop of a window that holds every weight within exp(-depth) of the
    largest. Exponents are set in the window and at index 0.
    """
    weight, level, top = 1.0, 0.0, 0.0
    stop = len(ratio)
    for i in range(len(ratio)):
        if not LOW <= weight < HIGH:
            if weight == 0.0:
                stop = i
                break
            while weight >= HIGH:
                weight, level = weight * LOW * LOW, level + 1.0
            while weight < LOW:
                weight, level = weight * HIGH * HIGH, level - 1.0
            top = max(top, level)
        factor[i], exponent[i] = weight, level
        weight *= ratio[i]

    floor = top - 1.0 - depth / _STEP
    start = 0
    while exponent[np.uint64(start)] < floor:
        start += 1
    while exponent[np.uint64(stop - 1)] < floor:
        stop -= 1
    window = exponent[start:stop]
    for i in range(len(window)):
        window[i] = (window[i] - top) * _STEP
    exponent[0] = -top * _STEP
    return start, stop
