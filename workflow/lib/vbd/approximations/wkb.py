"""The WKB approximation, (birth death)^(-1/2) exp(-N S) with S' = log(death / birth).

The rates are the actual ones at this N, between the states too. S' has a logarithmic singularity
where births stop, so it is integrated on Chebyshev panels that shrink towards that end, and any
panel that has not converged is halved. That takes O(log N) evaluations.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.polynomial import chebyshev

from vbd.approximations.weights import Chains, Weights
from vbd.exact.vector import real
from vbd.models.expression import call, evaluate
from vbd.models.scaling import X, Z
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, lean_kernel, step

_ORDER = 20
_NODES = chebyshev.chebpts1(_ORDER)
# From values at the nodes to the coefficients of the integral from -1.
_INTEGRATE = np.ascontiguousarray(
    chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1)), lbnd=-1)
)
_MOST_PANELS = 4096


class _Panels(NamedTuple):
    """Intervals of n, in the order of their points and then from left to right."""

    owner: Ints  # the point
    left: Floats
    right: Floats
    integral: Floats  # Chebyshev coefficients of the integral of -N S' from the left edge


def wkb(chains: Chains, out: Weights) -> None:
    point = chains.fixed_point
    centre = np.where(point.stable, chains.sizes * point.position, np.nan)
    _support(chains.birth, chains.death, chains.blocked, centre, out)
    panels = _panels(chains, out)
    first = np.searchsorted(panels.owner, np.arange(chains.count + 1))
    level = np.empty(len(panels.owner) + 1)  # -N S at the panels' left edges
    _fill(chains.birth, chains.death, chains.blocked, centre, first, panels, level, out)


@lean_kernel
def _support(births: Floats, deaths: Floats, blocked: Floats, centre: Floats, out: Weights) -> None:
    """Set each window to the run of states around the fixed point that have births."""
    for p in range(len(centre)):
        if math.isfinite(centre[p]):
            birth, death, size = births[p % len(births)], deaths[p % len(deaths)], out.sizes[p]
            start = stop = min(max(int(centre[p]) - 1, 0), size - 2)
            # A birth rate at the level of rounding is one that has stopped.
            while birth[np.uint64(stop)] > 1e-13 * death[np.uint64(stop)]:
                stop += 1
            stop += stop == size - 1 and blocked[p % len(blocked)] > 0.0
            while start > 0 and birth[np.uint64(start - 1)] > 0.0:
                start -= 1
            out.start[p], out.stop[p] = start, stop


def _log_odds(chains: Chains, owner: Ints, middle: Floats, half: Floats) -> Floats:
    """-S' at each panel's nodes, as [node, panel], because NumPy is slow on short rows."""
    assert chains.model.per_capita
    size = chains.sizes[owner]
    x = _NODES[:, None] * (half / size) + middle / size
    values = {name: column[owner] for name, column in chains.parameters.items()}
    odds = evaluate(call("log", call("/", *chains.model.per_capita)), values | {X: x, Z: 1 / size})
    return odds if np.shape(odds) == x.shape else np.full(x.shape, odds)


def _panels(chains: Chains, out: Weights) -> _Panels:
    """Panels that cover each window. Empties that of a point whose integral cannot be taken."""
    reach = 3.0 ** np.arange(int(math.log(chains.width, 3)) + 1, -1, -1) - 1
    cuts = np.maximum(out.stop[:, None] - reach, out.start[:, None] + 1)
    owner, index = map(np.ascontiguousarray, np.nonzero(cuts[:, 1:] > cuts[:, :-1]))
    left, right = cuts[owner, index], cuts[owner, index + 1]
    finished = []
    while True:
        middle, half = (left + right) / 2, (right - left) / 2
        integral = _integrate(_log_odds(chains, owner, middle, half), half)
        panels = _Panels(owner, left, right, integral)
        error = abs(integral[:, -1]) + abs(integral[:, -2])
        # The last term is the rounding of x = n/N.
        rough = error > 1e-12 * (1 + half) + 1e-15 * chains.sizes[owner]
        hopeless = np.bincount(owner[rough], minlength=chains.count) > _MOST_PANELS
        hopeless[owner[~np.isfinite(error) | (rough & (half < 1e-13 * middle))]] = True
        out.stop[hopeless] = out.start[hopeless]
        if not rough.any():
            break
        finished.append([column[~rough] for column in panels])
        rough &= ~hopeless[owner]
        owner = np.tile(owner[rough], 2)
        left, right = np.append(left[rough], middle[rough]), np.append(middle[rough], right[rough])
    if not finished:
        return panels
    panels = _Panels(*map(np.concatenate, zip(*finished, panels, strict=True)))
    order = np.lexsort((panels.left, panels.owner))
    return _Panels._make(column[order] for column in panels)


@kernel
def _integrate(values: Floats, half: Floats) -> Floats:
    # Not BLAS, whose rounding depends on the number of panels.
    integral = np.empty((len(half), _ORDER + 1))
    total = np.empty(len(half))
    for m in range(_ORDER + 1):
        for panel in range(len(half)):
            value = 0.0
            for node in range(_ORDER):
                value += _INTEGRATE[m, node] * values[node, panel]
            total[panel] = value * half[panel]
        for panel in range(len(half)):
            integral[panel, m] = total[panel]
    return integral


@lean_kernel
def _fill(
    births: Floats,
    deaths: Floats,
    blocked: Floats,
    centre: Floats,
    first: Ints,
    panels: _Panels,
    level: Floats,
    out: Weights,
) -> None:
    """Point p has the panels from first[p] to first[p + 1]."""
    for p in range(len(centre)):
        lowest, low, high = out.start[p], first[p], first[p + 1]
        if lowest == out.stop[p]:
            continue
        factor, exponent = out.factor[p], out.exponent[p]
        home = _levels(panels, low, high, centre[p], level)
        if high > low:
            # The prefactor can lift a state by as much as N.
            floor = _peak(panels, home, centre[p], level[low], exponent) - out.depth[p] - 20.0
            out.start[p], out.stop[p] = _action(panels, low, home, high, level, floor, exponent)
        exponent[0] = exponent[lowest] = level[low]

        birth, death = births[p % len(births)], deaths[p % len(deaths)]
        start, stop = out.start[p], out.stop[p]
        factor[0] = 1.0 / math.sqrt(birth[0] * death[0]) if lowest == 0 else 0.0
        _prefactor(factor[start:stop], birth[start:stop], death[start:stop])
        if stop == out.sizes[p]:
            factor[stop - 1] = 1.0 / math.sqrt(blocked[p % len(blocked)] * death[stop - 1])


@step
def _levels(panels: _Panels, low: int, high: int, centre: float, level: Floats) -> int:
    """Fill `level`, counting from the fixed point's panel, where digits matter. Returns that."""
    home = low
    while home < high - 1 and panels.right[home] < centre:
        home += 1
    level[home] = 0.0
    for panel in range(home, high):
        level[panel + 1] = level[panel] + _total(panels.integral, panel)
    for panel in range(home - 1, low - 1, -1):
        level[panel] = level[panel + 1] - _total(panels.integral, panel)
    return home


@step
def _peak(panels: _Panels, home: int, centre: float, lowest_level: float, scratch: Floats) -> float:
    """The larger of -N S near the fixed point and at the lowest state."""
    state = min(max(np.floor(centre), panels.left[home]), panels.right[home])
    _evaluate(panels, home, 0.0, state, scratch[:1])
    return max(lowest_level, scratch[0])


@step
def _action(
    panels: _Panels, low: int, home: int, high: int, level: Floats, floor: float, exponent: Floats
) -> tuple[int, int]:
    """Fill `exponent` with -N S where that is above `floor`. Returns that window."""
    while low < home and max(level[low], level[low + 1]) < floor:
        low += 1
    while high - 1 > home and max(level[high - 1], level[high]) < floor:
        high -= 1
    for panel in range(low, high):
        begin, end = math.ceil(panels.left[panel]) - 1, int(panels.right[panel])
        _evaluate(panels, panel, level[panel], begin + 1.0, exponent[begin:end])
    start, stop = math.ceil(panels.left[low]) - 1, int(panels.right[high - 1])
    while exponent[start] < floor:
        start += 1
    while exponent[stop - 1] < floor:
        stop -= 1
    return start, stop


@step
def _total(integral: Floats, panel: int) -> float:
    total = 0.0
    for m in range(_ORDER + 1):
        total += integral[panel, m]
    return total


@step
def _evaluate(panels: _Panels, panel: int, base: float, first: float, values: Floats) -> None:
    """A panel's Chebyshev series at n = `first`, `first` + 1, ..., by Clenshaw's recurrence."""
    left, right, terms = panels.left[panel], panels.right[panel], panels.integral[panel]
    slope, origin = 2.0 / (right - left), first - 0.5 * (left + right)
    for i in range(len(values)):
        t = (origin + real(i)) * slope
        new, old = 0.0, 0.0
        for m in range(_ORDER, 0, -1):
            new, old = (terms[m] - old) + 2.0 * t * new, new
        values[i] = base + (terms[0] + t * new - old)


@step
def _prefactor(factor: Floats, birth: Floats, death: Floats) -> None:
    for i in range(len(factor)):
        factor[i] = 1.0 / np.sqrt(birth[i] * death[i])
