"""The models in which N cells replace each other: their rates, and a clone's takeover."""

import numpy as np

from vbd.support.arrays import Floats


def replacement_rates(mixed: bool, size: int, bias: float) -> tuple[Floats, Floats]:
    """At which a clone of 1..N cells gains and loses one, when `rate` is 1."""
    m = np.arange(1, size + 1)
    contests = 2.0 * m * (size - m) / (size - 1) if mixed else 2.0 * (m < size)
    return bias * contests, (1 - bias) * contests


def fixation_probability(size: int, bias: float) -> float:
    """That one cell takes over its niche, in either model."""
    odds = min(bias, 1 - bias) / max(bias, 1 - bias)
    return float(odds ** (size - 1 if bias < 0.5 else 0) / (odds ** np.arange(size)).sum())


def fixation_time(mixed: bool, size: int, bias: float) -> float:
    """The mean time of that, given that it happens, when `rate` is 1."""
    # It is the same for a bias and its opposite, and the greater of them cannot overflow.
    gain, loss = (rates[:-1] for rates in replacement_rates(mixed, size, max(bias, 1 - bias)))
    sums = np.cumsum((loss[0] / gain[0]) ** np.arange(size))
    return float((sums[:-1] / sums[-1] / gain) @ sums[-2::-1])
