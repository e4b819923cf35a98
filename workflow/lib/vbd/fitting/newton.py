"""A damped Newton ascent inside a box, with derivatives by differences.

Likelihoods here have ridges hundreds of times longer than wide, as when the data fix N phi* and
little else. Quasi-Newton methods stop early on those; a true Hessian does not, which
tests/fitting/test_engine.py shows.
"""

import math
from collections.abc import Callable
from itertools import combinations
from typing import NamedTuple

import numpy as np

from vbd.support.arrays import Array, Floats

Function = Callable[[Floats], float]
_MOST_TURNS = 200
_LONGEST_MOVE = 3.0  # in one turn; on a log scale, a factor of 20
_CREEP = 1e-6  # a gain in each turn so small that the ascent is only nearing a limit
_COARSE = 1e-3  # a tolerance from which speed counts for more than the last digits
_SLOPE = 0.05  # a gain that is promised and cannot be had
_PROBE = 0.02  # of the distance over which the function falls by a half


class Top(NamedTuple):
    x: Floats
    height: float
    flat: Array  # the axes along which the function hardly bends
    converged: bool = True


def ascend(function: Function, x: Floats, low: Floats, high: Floats, tolerance: float) -> Top:
    """A local maximum near `x`. It has converged when a turn gains under `tolerance`."""
    top = Top(x, function(x), np.zeros(len(x), bool))
    for _ in range(3 if math.isfinite(top.height) else 0):
        top = _newton(function, top, low, high, tolerance)
        flat = np.flatnonzero(top.flat).tolist()
        beyond = (_off_plateau(function, top, axis, low, high) for axis in flat)
        better = max(beyond, key=lambda other: other.height, default=top)
        if not better.height > top.height + 10 * tolerance:
            break
        top = better
    return top


def _off_plateau(function: Function, top: Top, axis: int, low: Floats, high: Floats) -> Top:
    """The highest point on a walk along one axis, to where the function begins to fall.

    A parameter that has sunk to nothing on a log scale has no slope, even if more would be better.
    """
    best = top
    for stride in (2.0, -2.0):
        x = top.x.copy()
        while low[axis] < x[axis] + stride < high[axis]:
            x[axis] += stride
            if not (height := function(x)) > best.height - 1e-3:
                break
            best = Top(x.copy(), height, top.flat) if height > best.height else best
    return best


def _newton(function: Function, top: Top, low: Floats, high: Floats, tolerance: float) -> Top:
    (x, height, flat, _), reach = top, np.minimum((high - low) / 2, _LONGEST_MOVE)
    probes, gain, met_edge = 1e-4 * reach, math.inf, False
    for _ in range(_MOST_TURNS):
        gradient, hessian = derivatives(function, x, height, probes, low, high, tolerance < _COARSE)
        if not np.isfinite(hessian).all():
            probes, met_edge = probes / 30, True
            if (probes < 1e-12 * reach).any():
                break
            continue
        width = 1 / np.sqrt(np.maximum(abs(hessian.diagonal()), 1 / reach**2))
        flat = abs(hessian.diagonal()) < 1e-3
        probes = np.clip(_PROBE * width, 1e-9 * reach, 3e-3 * reach)
        move = _move(gradient, hessian, width, reach, x <= low, x >= high)
        promised = float(gradient @ move) / 2
        x, reached = _along(function, x, height, move, promised, low, high)
        gain, height = reached - height, reached
        # The last gain of a quadratic approach is about the square of the one before.
        if gain < tolerance or (
            gain < min(1e3 * tolerance, 0.3) and abs(gain - promised) < tolerance
        ):
            # At the edge of what can be computed, it may have stopped on a slope.
            return Top(x, height, flat, converged=not (met_edge and promised - gain > _SLOPE))
    return Top(x, height, flat, converged=gain < _CREEP and not met_edge)


def derivatives(
    function: Function,
    x: Floats,
    height: float,
    probes: Floats,
    low: Floats,
    high: Floats,
    central: bool,
) -> tuple[Floats, Floats]:
    """The gradient and the Hessian at `x`, from points that stay inside the box.

    Unless it is `central`, a mixed derivative costs one point and not two, and is less exact.
    """
    centre = np.clip(x, low + probes, high - probes)
    middle = height if (centre == x).all() else function(centre)
    steps = np.diag(probes)
    up, down = (np.array([function(centre + sign * step) for step in steps]) for sign in (1, -1))
    with np.errstate(invalid="ignore"):
        bends = up + down - 2 * middle
        hessian = np.diag(bends)
        for i, j in combinations(range(len(x)), 2):
            twist = function(centre + steps[i] + steps[j]) - up[i] - up[j] + middle
            if central:
                twist += function(centre - steps[i] - steps[j]) - down[i] - down[j] + middle
            hessian[i, j] = hessian[j, i] = twist / (1 + central)
        hessian /= np.outer(probes, probes)
        return (up - down) / (2 * probes) + hessian @ (x - centre), hessian


def _move(
    gradient: Floats, hessian: Floats, width: Floats, reach: Floats, at_low: Array, at_high: Array
) -> Floats:
    """Newton's step, always uphill and within reach, for the coordinates that no bound stops."""
    free = ~np.where(gradient < 0, at_low, at_high)
    move = np.zeros(len(gradient))
    while free.any():
        scale = width[free]
        curvature, axes = np.linalg.eigh(-hessian[free][:, free] * np.outer(scale, scale))
        slopes, directions = (gradient[free] * scale) @ axes, axes * scale[:, None]
        # A flat direction is cut short by itself, so that it does not slow the others.
        most = 1 / abs(directions / reach[free, None]).max(axis=0)
        move[free] = directions @ np.clip(slopes / np.maximum(abs(curvature), 1e-12), -most, most)
        stopped = free & np.where(move < 0, at_low, at_high)
        if not stopped.any():
            break
        free &= ~stopped
        move[:] = 0.0
    return move


def _along(
    function: Function, x: Floats, height: float, move: Floats, promised: float, *box: Floats
) -> tuple[Floats, float]:
    """A higher point on the line, or `x`. A bound that the move crosses is tried exactly."""
    low, high = box
    with np.errstate(all="ignore"):
        room = np.where(move == 0, np.inf, (np.where(move > 0, high, low) - x) / move).min()
    length = 1.0
    while length * promised > 1e-13 * (1 + abs(height) * 1e-2):
        trial = np.clip(x + length * move, low, high)
        if (reached := function(trial)) > height:
            break
        length = room * (1 + 1e-12) if length / 4 < room * (1 + 1e-9) < length else length / 4
    else:
        return x, height
    # Towards a limit, as of a rate that tends to 0, Newton's steps are too short.
    while length >= 1 and reached - height > 1.1 * promised and length < 1e3:
        length *= 2
        further = np.clip(x + length * move, low, high)
        if not (gained := function(further)) > reached:
            break
        trial, reached = further, gained
    return trial, reached
