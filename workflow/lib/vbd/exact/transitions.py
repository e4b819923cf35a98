"""log P(m to n in time t) to relative accuracy, however unlikely the step.

The Laplace transform is inverted by the trapezoid rule on a parabola, at a cost that does not grow
with t. One parabola serves all usual steps of about one length. A step whose sum fails its own
checks gets a parabola through its saddle point, and if that fails too, a sum of positive terms.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from vbd.exact.resolvent import (
    IM,
    NODES,
    RE,
    WEIGHT_IM,
    WEIGHT_RE,
    Z_IM,
    Z_RE,
    Resolvent,
    fill,
    log_transform,
    transform,
)  # fmt: skip
from vbd.exact.vector import exp
from vbd.exact.wide import LOG_2
from vbd.exact.wide_jumps import log_by_jumps
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import lean_kernel, step, summing_step

_VERTEX = 5.0  # times 1 / t: the least that keeps the poles at a distance
_MOST_BATCHES = 30
_SPARE = NODES - 1  # the usual steps use this node for a check


class Steps(NamedTuple):
    """In order of their gaps. A step goes from the state marks[first] to marks[last]."""

    marks: Ints
    first: Ints
    last: Ints
    gaps: Floats

    @classmethod
    def of(cls, starts: Ints, ends: Ints, gaps: Floats) -> "Steps":
        marks, places = np.unique(np.append(starts, ends), return_inverse=True)
        return cls(marks, places[: len(starts)], places[len(starts) :], gaps)


class _Parabola(NamedTuple):
    """z = vertex + i y - y^2 / (4 focus), at y = 0, spacing, 2 spacing, ..."""

    vertex: float
    focus: float
    spacing: float


class _Sums(NamedTuple):
    """Of a trapezoid rule's terms."""

    total: float
    even: float  # of every other term, which is a rule of twice the spacing
    size: float  # of their magnitudes
    tail: float  # the last magnitude


def log_transitions(
    birth: Floats,
    death: Floats,
    steps: Steps,
    most_work: float = 2e10,
    hopeless: Callable[[Floats], bool] = lambda _: False,
) -> Floats:
    """States are indices into the rates. What leaves at either end is lost.

    An impossible step has -inf. If one needs more than `most_work`, it has NaN. Once `hopeless`
    says so of the results and of upper bounds on the rest, those bounds are returned.
    """
    logs, sure = np.empty(len(steps.gaps)), np.empty(len(steps.gaps), bool)
    _usual_steps(birth, death, steps, Resolvent.empty(len(steps.marks)), logs, sure)
    for index in (~sure).nonzero()[0]:
        if hopeless(logs):
            break
        start, end = steps.marks[steps.first[index]], steps.marks[steps.last[index]]
        logs[index] = _unusual_step(birth, death, start, end, steps.gaps[index], most_work)
    return np.minimum(logs, 0.0)


def _unusual_step(
    birth: Floats, death: Floats, start: int, end: int, gap: float, most_work: float
) -> float:
    low, high = reach(birth, death, min(start, end), max(start, end) + 1, gap)
    case = birth[low:high], death[low:high], start - low, end - low, gap
    marks = np.array(sorted({start - low, end - low}))
    places = (1, 0) if end < start else (0, len(marks) - 1)
    passage = *case[:2], marks, *places, gap, Resolvent.empty(len(marks))
    found = _through_saddle(*passage, 0.0)
    if math.isnan(found) and (pole := _first_pole(*case[:2], end - low)):
        found = _through_saddle(*passage, pole)
    return log_by_jumps(*case, most_work) if math.isnan(found) else found


@lean_kernel
def reach(birth: Floats, death: Floats, low: int, high: int, gap: float) -> tuple[int, int]:
    """The states around low..high that a path could get to and come back from in time."""
    margin = 30
    while True:
        start, stop = max(low - margin, 0), min(high + margin, len(birth))
        spread, drift = 0.0, 0.0
        for i in range(start, stop):
            spread, drift = max(spread, birth[i] + death[i]), max(drift, abs(birth[i] - death[i]))
        needed = 30.0 + 4.5 * math.sqrt(spread * gap) + drift * gap / 2
        if needed <= margin or stop - start == len(birth):
            return start, stop
        margin = int(min(1.1 * needed, len(birth)))


def _first_pole(birth: Floats, death: Floats, end: int) -> float:
    """A bound on the transform's poles: minus the slowest rate of loss, less its rounding."""
    if birth[0] == death[0] == 0 and end > 0:  # an absorbing state is just a loss
        birth, death = birth[1:], death[1:]
    outflow, links = birth + death, np.sqrt(birth[:-1] * death[1:])
    (slowest,) = eigvalsh_tridiagonal(outflow, links, select="i", select_range=(0, 0))
    return -max(float(slowest - 1e-14 * outflow.max()), 0.0)


@lean_kernel
def _usual_steps(
    birth: Floats, death: Floats, steps: Steps, resolvent: Resolvent, logs: Floats, sure: Array
) -> None:
    """Where a step is not `sure`, `logs` gets an upper bound."""
    nodes, marks = resolvent.nodes, steps.marks
    barren = marks[0]  # the first state without births; they are needed all the way up
    while barren < marks[-1] and birth[barren] != 0.0:
        barren += 1
    longest, weighted = math.inf, math.nan
    parabola = _Parabola(0.0, 0.0, 0.0)
    for index in range(len(logs) - 1, -1, -1):
        first, last, gap = steps.first[index], steps.last[index], steps.gaps[index]
        if gap < longest / 2:
            longest, vertex = gap, _VERTEX / gap
            parabola = _Parabola(vertex, vertex, 0.2 * vertex)
            _place_nodes(parabola, 0, nodes)
            nodes[Z_RE + _SPARE], nodes[Z_IM + _SPARE] = 3.0 * vertex, 0.0
            fill(birth, death, marks, resolvent)
        if gap != weighted:
            _weigh(parabola, 0, gap, nodes)
            nodes[WEIGHT_RE + _SPARE] = nodes[WEIGHT_IM + _SPARE] = 0.0
            weighted = gap
        is_barred = False
        for state in range(max(marks[first], barren), marks[last]):
            is_barred |= birth[state] == 0.0
        if is_barred:
            logs[index], sure[index] = -math.inf, True
        else:
            power = transform(resolvent, first, last)
            found = _logarithm(_sums(nodes), power, parabola, gap)
            # Both spacings can agree on the image of a much later time. P(t) falls no faster than
            # the last state is left, which bounds it by the transform, and unmasks that.
            z, end = nodes[Z_RE + _SPARE], marks[last]
            bound = math.log(z + birth[end] + death[end]) + z * gap
            bound += log_transform(resolvent, first, last, _SPARE)
            sure[index] = found <= bound
            logs[index] = found if sure[index] else min(0.0, bound)


@step
def _place_nodes(parabola: _Parabola, batch: int, nodes: Floats) -> None:
    for j in range(NODES):
        y = (batch * NODES + j) * parabola.spacing
        nodes[Z_RE + j], nodes[Z_IM + j] = parabola.vertex - y * y / (4.0 * parabola.focus), y


@step
def _weigh(parabola: _Parabola, batch: int, gap: float, nodes: Floats) -> None:
    """exp((z - vertex) gap) dz/(i dy) at each node, halved on the real axis."""
    angle = parabola.spacing * gap
    cosine, sine = math.cos(angle), math.sin(angle)
    re, im = math.cos(angle * batch * NODES), math.sin(angle * batch * NODES)
    for j in range(NODES):
        nodes[WEIGHT_RE + j], nodes[WEIGHT_IM + j] = re, im
        re, im = re * cosine - im * sine, re * sine + im * cosine
    for j in range(NODES):
        slope = nodes[Z_IM + j] / (2.0 * parabola.focus)
        size = exp(max(-0.5 * slope * nodes[Z_IM + j] * gap, -300.0))
        re, im = nodes[WEIGHT_RE + j] * size, nodes[WEIGHT_IM + j] * size
        nodes[WEIGHT_RE + j], nodes[WEIGHT_IM + j] = re - im * slope, im + re * slope
    if batch == 0:
        nodes[WEIGHT_RE] = 0.5


@summing_step
def _sums(nodes: Floats) -> _Sums:
    total, even, size = 0.0, 0.0, 0.0
    for j in range(NODES):
        term = nodes[RE + j] * nodes[WEIGHT_RE + j] - nodes[IM + j] * nodes[WEIGHT_IM + j]
        total += term
        even += term if j % 2 == 0 else 0.0
        size += abs(term)
    last = _SPARE - 1
    weight = abs(nodes[WEIGHT_RE + last]) + abs(nodes[WEIGHT_IM + last])
    return _Sums(total, even, size, weight * (abs(nodes[RE + last]) + abs(nodes[IM + last])))


@step
def _logarithm(sums: _Sums, power: int, parabola: _Parabola, gap: float) -> float:
    """NaN unless the sum has converged, reaches far enough and has not cancelled."""
    # Halving the spacing squares the error.
    converged = abs(sums.total - 2.0 * sums.even) < 3e-6 * sums.total
    if not (converged and sums.tail < 1e-11 * sums.total and sums.size < 3e4 * sums.total):
        return math.nan
    return math.log(sums.total * parabola.spacing / math.pi) + power * LOG_2 + parabola.vertex * gap


@lean_kernel
def _through_saddle(
    birth: Floats,
    death: Floats,
    marks: Ints,
    first: int,
    last: int,
    gap: float,
    resolvent: Resolvent,
    pole: float,
) -> float:
    """No pole may lie to the right of `pole`."""
    nodes, low, ratio = resolvent.nodes, _VERTEX / gap, 1.6
    parabola, sums, unit = _Parabola(0.0, 0.0, 0.0), _Sums(0.0, 0.0, 0.0, 0.0), 0
    # Two turns on the real axis come first, to find the saddle coarsely and then finely.
    for batch in range(-2, _MOST_BATCHES):
        if batch < 0:
            for j in range(NODES):
                nodes[Z_RE + j], nodes[Z_IM + j] = pole + low, 0.0
                low *= ratio
        elif parabola.focus > 0.0:
            _place_nodes(parabola, batch, nodes)
        else:
            break
        fill(birth, death, marks, resolvent)
        if batch < 0:
            parabola, low = _saddle(resolvent, first, last, gap, pole)
            ratio **= 2.0 / (NODES - 1)
            continue
        _weigh(parabola, batch, gap, nodes)
        power = transform(resolvent, first, last)
        unit = unit if batch else power
        new, scale = _sums(nodes), 2.0 ** float(power - unit)
        total, even = sums.total + scale * new.total, sums.even + scale * new.even
        sums = _Sums(total, even, sums.size + scale * new.size, scale * new.tail)
        if sums.tail < 1e-16 * sums.size:
            break
    return _logarithm(sums, unit, parabola, gap)


@step
def _saddle(
    resolvent: Resolvent, first: int, last: int, gap: float, pole: float
) -> tuple[_Parabola, float]:
    """Through the real node at which the integrand is least, and shaped by its curvature there.

    Also how far the node before that one is from `pole`.
    """
    nodes, best = resolvent.nodes, 1
    for j in range(NODES):
        nodes[RE + j] = nodes[Z_RE + j] * gap + log_transform(resolvent, first, last, j)
        best = j if 1 < j < NODES - 1 and nodes[RE + j] < nodes[RE + best] else best
    before, z, after = nodes[Z_RE + best - 1], nodes[Z_RE + best], nodes[Z_RE + best + 1]
    left = (nodes[RE + best] - nodes[RE + best - 1]) / (z - before)
    right = (nodes[RE + best + 1] - nodes[RE + best]) / (after - z)
    curvature = 2.0 * (right - left) / (after - before)
    spacing = min(0.45 / math.sqrt(curvature), (z - pole) / 7.0)
    return _Parabola(z, min(gap / (2.0 * curvature), 1e3 * (z - pole)), spacing), before - pole
