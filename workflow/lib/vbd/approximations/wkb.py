"""The WKB approximation, (birth death)^(-1/2) exp(-N S) with S' = log(death / birth).

The rates are those of the large-N limit. S' has a logarithmic singularity where births stop,
so it is integrated on Chebyshev panels that shrink towards that end, and any panel that has
not converged is halved. That takes O(log N) evaluations.
"""

import math

import numpy as np
from numpy.polynomial import chebyshev

from vbd.approximations.weights import Chains, Weights
from vbd.models.expression import call, evaluate
from vbd.models.model import on_states
from vbd.models.scaling import X
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel

_ORDER = 20
_NODES = chebyshev.chebpts1(_ORDER)
# From values at the nodes to the coefficients of the integral from -1.
_INTEGRATE = np.ascontiguousarray(
    chebyshev.chebint(np.linalg.inv(chebyshev.chebvander(_NODES, _ORDER - 1)), lbnd=-1)
)
_MOST_PANELS = 4096


def wkb(chains: Chains, out: Weights) -> None:
    point, size = chains.fixed_point, chains.size
    birth, death = _limit_rates(chains)
    support = np.zeros((chains.count, 2), np.int64)
    _support(birth, death, np.where(point.stable, size * point.position, np.nan), support)
    owner, edges, integral = _panels(chains, support)
    first = np.searchsorted(owner, np.arange(chains.count + 1))
    _fill(birth, death, size * point.position, support, first, edges, integral, out)


def _limit_rates(chains: Chains) -> tuple[Floats, Floats]:
    values = {name: column[:, None] for name, column in chains.parameters.items()}
    values[X] = np.arange(1.0, chains.size + 1) / chains.size
    birth, death = chains.fixed_point.limit
    return on_states(birth, values, chains.size), on_states(death, values, chains.size)


def _log_odds(chains: Chains, owner: Ints, middle: Floats, half: Floats) -> Floats:
    """-S' at each panel's nodes, as [node, panel], because NumPy is slow on short rows."""
    x = _NODES[:, None] * (half / chains.size) + middle / chains.size
    values = {name: column[owner] for name, column in chains.parameters.items()} | {X: x}
    odds = evaluate(call("log", call("/", *chains.fixed_point.limit)), values)
    return odds if np.shape(odds) == x.shape else np.full(x.shape, odds)


def _panels(chains: Chains, support: Ints) -> tuple[Ints, Floats, Floats]:
    """Each panel's point, its edges in n, and the coefficients of the integral of -S' on it.

    Empties the support of a point whose integral cannot be taken.
    """
    reach = 3.0 ** np.arange(int(math.log(chains.size, 3)) + 1, -1, -1) - 1
    cuts = np.maximum(support[:, 1:] - reach, support[:, :1] + 1)
    owner, index = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    edges = np.stack([cuts[owner, index], cuts[owner, index + 1]], axis=1)
    finished = []
    while True:
        middle, half = (edges[:, 0] + edges[:, 1]) / 2, (edges[:, 1] - edges[:, 0]) / 2
        integral = _integrate(_log_odds(chains, owner, middle, half), half)
        error = abs(integral[:, -1]) + abs(integral[:, -2])
        # The last term is the rounding of x = n/N.
        rough = error > 1e-12 * (1 + half) + 1e-15 * chains.size
        support[owner[~np.isfinite(error)]] = 0
        if not rough.any():
            finished.append((owner, edges, integral))
            break
        finished.append((owner[~rough], edges[~rough], integral[~rough]))
        hopeless = np.bincount(owner[rough], minlength=chains.count) > _MOST_PANELS
        hopeless[owner[rough & (half < 1e-13 * middle)]] = True
        support[hopeless] = 0
        rough &= ~hopeless[owner]
        halves = np.stack([edges[:, 0], middle, middle, edges[:, 1]], axis=1)
        owner, edges = np.repeat(owner[rough], 2), halves[rough].reshape(-1, 2)
    if len(finished) == 1:
        return finished[0]
    owner, edges, integral = map(np.concatenate, zip(*finished, strict=True))
    order = np.lexsort((edges[:, 0], owner))
    return owner[order], edges[order], integral[order]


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


@kernel
def _support(births: Floats, deaths: Floats, centre: Floats, support: Ints) -> None:
    """The run of states around the fixed point on which both rates are positive."""
    size = births.shape[1]
    for p in range(len(centre)):
        if math.isfinite(centre[p]):
            birth, death = births[p % len(births)], deaths[p % len(deaths)]
            start = stop = min(max(int(centre[p]) - 1, 0), size - 2)
            # A birth rate at the level of rounding is one that has stopped.
            while stop < size and birth[stop] > 1e-13 * death[stop] > 0.0:
                stop += 1
            while start > 0 and birth[start - 1] > 0.0 and death[start - 1] > 0.0:
                start -= 1
            support[p, 0], support[p, 1] = start, stop


@kernel
def _fill(
    births: Floats,
    deaths: Floats,
    centre: Floats,
    support: Ints,
    first: Ints,
    edges: Floats,
    integral: Floats,
    out: Weights,
) -> None:
    level = np.empty(len(edges) + 1)  # -N S at the panels' edges
    for p in range(len(centre)):
        start, stop = support[p, 0], support[p, 1]
        if start == stop:
            continue
        factor, exponent = out.factor[p], out.exponent[p]
        low, high = first[p], first[p + 1]
        # Count from the panel of the fixed point, where the digits matter.
        home = low
        while home < high - 1 and edges[home, 1] < centre[p]:
            home += 1
        level[home] = 0.0
        for panel in range(home, high):
            level[panel + 1] = level[panel] + _total(integral, panel)
        for panel in range(home - 1, low - 1, -1):
            level[panel] = level[panel + 1] - _total(integral, panel)

        peak = level[low]
        if high > low:
            index = min(max(int(centre[p]) - 1, int(edges[home, 0]) - 1), stop - 1)
            _evaluate(exponent, index, index + 1, edges, integral, home, 0.0)
            peak = max(peak, exponent[index])
            # The prefactor can lift a state by as much as N.
            floor = peak - out.depth[p] - 20.0
            while low < home and max(level[low], level[low + 1]) < floor:
                low += 1
            while high - 1 > home and max(level[high - 1], level[high]) < floor:
                high -= 1
            start, stop = math.ceil(edges[low, 0]) - 1, int(edges[high - 1, 1])
            for panel in range(low, high):
                begin, end = math.ceil(edges[panel, 0]) - 1, int(edges[panel, 1])
                _evaluate(exponent, begin, end, edges, integral, panel, level[panel])
            while exponent[start] < floor:
                start += 1
            while exponent[stop - 1] < floor:
                stop -= 1

        birth, death = births[p % len(births)], deaths[p % len(deaths)]
        factor[0], exponent[0] = 0.0, level[first[p]]
        exponent[support[p, 0]] = level[first[p]]
        if support[p, 0] == 0:
            factor[0] = 1.0 / math.sqrt(birth[0] * death[0])
        _prefactor(factor[start:stop], birth[start:stop], death[start:stop], start + 1.0)
        out.window[p, 0], out.window[p, 1] = start, stop


@kernel
def _total(integral: Floats, panel: int) -> float:
    total = 0.0
    for m in range(_ORDER + 1):
        total += integral[panel, m]
    return total


@kernel
def _evaluate(
    exponent: Floats,
    start: int,
    stop: int,
    edges: Floats,
    integral: Floats,
    panel: int,
    base: float,
) -> None:
    """A panel's Chebyshev series on the states start..stop, by Clenshaw's recurrence."""
    slope = 2.0 / (edges[panel, 1] - edges[panel, 0])
    origin = start + 1 - 0.5 * (edges[panel, 0] + edges[panel, 1])
    values, terms = exponent[start:stop], integral[panel]
    for i in range(len(values)):
        t = (origin + i) * slope
        new, old = 0.0, 0.0
        for m in range(_ORDER, 0, -1):
            new, old = (terms[m] - old) + 2.0 * t * new, new
        values[i] = base + (terms[0] + t * new - old)


@kernel
def _prefactor(factor: Floats, birth: Floats, death: Floats, first: float) -> None:
    for i in range(len(factor)):
        factor[i] = 1.0 / ((first + i) * math.sqrt(birth[i] * death[i]))
