"""Weights from the ratios of neighbouring weights."""

from vbd.arrays import Floats
from vbd.exact.wide import HIGH, LOG_2, LOW
from vbd.jit import kernel

_STEP = 128 * LOG_2


@kernel
def running_product(
    ratio: Floats, depth: float, factor: Floats, exponent: Floats
) -> tuple[int, int, int]:
    """Write weight i as factor[i] * exp(exponent[i]), where the largest has exponent 0.

    Returns the start and stop of a window that holds every weight within exp(-depth) of the
    largest, and the index of the largest. Exponents are set in the window and at index 0.
    """
    weight, level = 1.0, 0.0
    peak, peak_weight, peak_level = 0, 1.0, 0.0
    stop = 0
    while stop < len(ratio) and weight > 0.0:
        while weight >= HIGH:
            weight, level = weight * LOW * LOW, level + 1.0
        while weight < LOW:
            weight, level = weight * HIGH * HIGH, level - 1.0
        factor[stop], exponent[stop] = weight, level
        if level > peak_level or (level == peak_level and weight > peak_weight):
            peak, peak_weight, peak_level = stop, weight, level
        weight *= ratio[stop]
        stop += 1

    floor = peak_level - 1.0 - depth / _STEP
    start = 0
    while exponent[start] < floor:
        start += 1
    while exponent[stop - 1] < floor:
        stop -= 1
    for i in range(max(start, 1), stop):
        exponent[i] = (exponent[i] - peak_level) * _STEP
    exponent[0] = -peak_level * _STEP
    return start, stop, peak
