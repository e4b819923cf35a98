"""Simulation of large populations: event by event while small, and by Gaussian leaps above that.

A leap takes the rates as straight lines in n, for which its mean and variance are exact, and is
kept so short that n changes by a few per cent.
"""

import math

import numpy as np

from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, step

WHOLE = 30_000  # every count below this is a level
_RATIO = 1.002
# Beyond the last, a population is only known to be vast.
LEVELS = np.append(np.arange(float(WHOLE)), np.rint(WHOLE * _RATIO ** np.arange(8700)))
_VAST = float(LEVELS[-1])
_SMALL, _CHANGE = 300, 0.04


@kernel
def leap(
    birth: Floats,
    death: Floats,
    levels: Floats,
    start: int,
    times: Floats,
    runs: int,
    most_moves: float,
    rng: np.random.Generator,
) -> Ints:
    """The level of each run at each rising time, from rates on the first `levels`.

    It returns no run if one takes more than `most_moves`.
    """
    found = np.empty((runs, len(times)), np.int64)
    for run in range(runs):
        n, clock, moves = float(start), 0.0, 0
        for index, until in enumerate(times):
            while clock < until and n < _VAST:
                level = min(_level(n), len(levels) - 1)
                up, down = birth[level], death[level]
                if n < _SMALL:
                    clock += rng.standard_exponential() / (up + down)
                    n += 0.0 if clock >= until else 1.0 if rng.random() * (up + down) < up else -1.0
                else:
                    duration, mean, spread = _leap(birth, death, levels, n, until - clock)
                    n = np.rint(min(max(mean + spread * rng.standard_normal(), 0.0), levels[-1]))
                    clock = until if duration == until - clock else clock + duration
                if (moves := moves + 1) > most_moves:
                    return found[:0]
            clock, found[run, index] = until, min(_level(n), len(levels) - 1)
    return found


@step
def _level(n: float) -> int:
    return int(n) if n < WHOLE else WHOLE + int(math.log(n / WHOLE) / math.log(_RATIO) + 1e-4)


@step
def _leap(
    birth: Floats, death: Floats, levels: Floats, n: float, longest: float
) -> tuple[float, float, float]:
    """Its duration, and the mean and the standard deviation of n after it."""
    i = min(_level(n), len(levels) - 2)
    slope = _slope(birth, death, levels, i, i + 1)
    drift, noise = birth[i] - death[i] + slope * (n - levels[i]), birth[i] + death[i]
    # Near a stable fixed point, no leap goes far.
    settled = slope < 0.0 and drift**2 / slope**2 / 4 < noise / -slope / 2 < (_CHANGE * n) ** 2
    duration = longest
    if not settled:
        duration = min(longest, _CHANGE * n / abs(drift), (_CHANGE * n) ** 2 / noise)
        duration = min(duration, (0.1 if slope > 0.0 else 0.5) / abs(slope))
    # A tangent errs to the same side in every leap. A chord to two thirds of the way does not.
    ahead = n + drift * _stretch(slope, duration) * (1.0 if slope * duration < -2.0 else 2 / 3)
    j = min(_level(min(max(ahead, 0.0), levels[-1])), len(levels) - 1)
    slope = slope if j == i else _slope(birth, death, levels, i, j)
    stretch = _stretch(slope, duration)
    variance = noise * stretch * (1.0 + 0.5 * slope * stretch) * (1.0 + 0.5 * drift * stretch / n)
    return duration, n + drift * stretch, math.sqrt(variance)


@step
def _slope(birth: Floats, death: Floats, levels: Floats, i: int, j: int) -> float:
    return (birth[j] - death[j] - birth[i] + death[i]) / (levels[j] - levels[i])


@step
def _stretch(slope: float, duration: float) -> float:
    """How far n moves in `duration`, for each unit of its drift at the start."""
    growth = slope * duration + 1e-300
    return math.expm1(growth) / growth * duration
