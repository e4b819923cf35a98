"""Mean passage times to 0.

v(n) = (1 + birth(n) v(n+1)) / death(n) is the mean time from n to n - 1, and the passage time
is its running sum. Every term is positive, so relative accuracy is kept.
"""

import numpy as np

from vbd.exact.wide import HIGH, LOW, narrow, normal
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import fused, step


@step
def passage_times(odds: Floats, wait: Floats, mantissa: Floats, power: Ints) -> None:
    """Fill `mantissa` and `power`, given odds = birth / death and wait = 1 / death."""
    v, level, left = 0.0, 0, len(odds)
    while left > 0:
        v, level = (0.0, 0) if odds[left - 1] == 0.0 else normal(v, level)
        one = narrow(1.0, -level)
        while True:  # until v must be rescaled, or births stop
            left -= 1
            n = np.uint64(left)
            v = fused(odds[n], v, one * wait[n])
            mantissa[n], power[n] = v, level
            if not LOW < v < HIGH or left == 0 or odds[np.uint64(left - 1)] == 0.0:
                break

    total, level = 0.0, power[0]
    term_level, unit = level, 1.0
    for i in range(len(odds)):
        if power[i] != term_level:
            term_level = power[i]
            if term_level > level + 256:
                total, level = narrow(total, level - term_level), term_level
            unit = narrow(1.0, term_level - level)
        total += mantissa[i] * unit
        mantissa[i], power[i] = total, level
