"""The slowest decay rate of a chain and its quasi-stationary distribution.

Inverse iteration has positive terms only. The ratios of two iterates enclose the rate (Collatz and
Wielandt), so it stops only when every state has settled. Where that is slow, the least ratio
becomes a shift (Noda, 1971). The shifted matrix is again that of a chain, the reversed one, so it
too is eliminated without subtraction (Alfa, Xue and Ye, 2002).
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from vbd.exact.network.chain import Network
from vbd.exact.network.elimination import eliminate
from vbd.exact.network.extrapolation import Extrapolation
from vbd.exact.network.scaled import Scaled
from vbd.exact.wide import NOTHING
from vbd.support.arrays import Ints

_TOLERANCE = 1e-12
_MOST_SHIFTS = 500
_FEWEST_STEPS = 9  # before a shift: the first ones say little about the rest
_TIE = 1e-10  # in the logarithm of two classes' rates
SEVERAL = (
    "groups of states that never reach each other are equally slow to die out, so the survivors' "
    "distribution depends on the start"
)
ONLY_LAMBDA1 = "lambda2 is found for one-step models only; in others it may be complex"
UNSETTLED = "the iteration for the slowest mode did not settle"

Solve = Callable[[Scaled], Scaled]


class Slowest(NamedTuple):
    log_rate: float
    qsd: Scaled | None
    reason: str | None = None  # why there is no `qsd`


def slowest(network: Network) -> Slowest:
    """Where states do not all communicate, it is the limit from any that lead to the slowest."""
    if not network.classes.any():
        return _iterate(network, int(network.exits.argmax()))
    log_rate, roots = _slowest_classes(network)
    if math.isnan(log_rate):
        return Slowest(math.nan, None, UNSETTLED)
    # Of equally slow classes in a row, the last one ends up with all the survivors.
    root = _last(network, roots)
    if root is None:
        return Slowest(log_rate, None, SEVERAL)
    states = network.reached_from(root)
    found = _iterate(network.among(states, network.exits), int(states.searchsorted(root)))
    if found.qsd is None:
        return found
    qsd = Scaled(np.zeros(len(network)), np.full(len(network), NOTHING))
    qsd.mantissa[states], qsd.power[states] = found.qsd
    return Slowest(found.log_rate, qsd)


def _slowest_classes(network: Network) -> tuple[float, Ints]:
    """The least rate at which a class empties, and one state of each class that has it."""
    order = np.argsort(network.classes, kind="stable")
    edges = np.append(0, np.cumsum(np.bincount(network.classes)))
    # A class's rate is at least its least leak, and for a single state it is that.
    with np.errstate(divide="ignore"):
        log_rates = np.log(np.minimum.reduceat(network.leaks[order], edges[:-1]))
    larger = np.diff(edges) > 1
    least = log_rates[~larger].min(initial=math.inf)
    # The small classes first, since a large one may then be ruled out by one solution.
    for label in sorted(np.flatnonzero(larger), key=lambda label: edges[label + 1] - edges[label]):
        if log_rates[label] <= least + _TIE:
            part = network.among(order[edges[label] : edges[label + 1]], network.leaks)
            if least < math.inf:  # no rate is below 1 over the longest mean time in its class
                times = part.factors().reward(Scaled.of(np.ones(len(part))))
                log_rates[label] = -times.logarithm().max()
                if log_rates[label] > least + _TIE:
                    continue
            log_rates[label] = _iterate(part, int(part.exits.argmax())).log_rate
            least = np.minimum(least, log_rates[label])
    return float(least), order[edges[:-1][log_rates <= least + _TIE]]


def _last(network: Network, roots: Ints) -> int | None:
    """The one of `roots` that all the others lead to, if there is one."""
    backward = Network(network.rates.T.tocsr(), network.exits, network.coordinates)
    candidates = roots
    while len(candidates) > 1:
        root = candidates[len(candidates) // 2]
        later = np.intersect1d(candidates, network.reached_from(root))
        candidates = later[later != root] if len(later) > 1 else later
    root = int(candidates[0])
    return root if np.isin(roots, backward.reached_from(root)).all() else None


def _iterate(network: Network, start: int) -> Slowest:
    """Every state must be reached from `start`, and its class must be the slowest."""
    # An elimination takes about as long as this many steps, with those that follow it.
    patience = 24 + network.fronts.products / (30 * network.fronts.entries + 1)
    solve = network.factors().occupation
    visits = solve(Scaled.of((np.arange(len(network)) == start).astype(float)))
    vector, exits = _steps(solve, visits, patience)
    del solve  # or two sets of factors would be in memory at once
    for _ in range(_MOST_SHIFTS):
        if exits is None:
            qsd = vector.over(vector.total())
            return Slowest(qsd.times(Scaled.of(network.exits)).total().logarithm().item(), qsd)
        flows = Scaled.of(network.rates.data).times(vector.at(network.sources))
        rates, ones = flows.over(vector.at(network.rates.indices)), Scaled.of(np.ones(len(network)))
        change, exits = _steps(
            eliminate(network.fronts, rates, exits, reverse=True).reward, ones, patience
        )
        vector = vector.times(change)
    return Slowest(math.nan, None, UNSETTLED)


def _steps(solve: Solve, vector: Scaled, patience: float) -> tuple[Scaled, Scaled | None]:
    """The settled vector; or, if a shift is quicker, the latest and the reversed chain's exits."""
    spreads: list[float] = []
    extrapolation = None
    while True:
        following = solve(vector)
        ratios = vector.over(following)
        relative = ratios.narrow(int(ratios.power.min()))
        least, vector = float(relative.min()), following
        spreads.append(spread := float(relative.max()) / least - 1)
        if spread < _TOLERANCE:
            return vector, None
        gain = math.log(spreads[-3] / spread) / 2 if len(spreads) > 2 else math.inf
        left = math.log(spread / _TOLERANCE) / (1 if extrapolation else 2.5)
        if len(spreads) >= _FEWEST_STEPS and not gain * patience > left:
            # Just short of the least ratio, so that no class of the reversed chain is closed.
            shift = least * (1 - 1e-3 * min(spread, 1))
            return vector, ratios.times(Scaled.of(1 - shift / relative))
        # Where steps gain less, a small change would not prove a small error.
        if extrapolation is None and spread < 1 and 0.2 < gain < 3:
            extrapolation = Extrapolation(len(relative))
        if extrapolation:
            factors = np.exp(extrapolation.correction(np.log(least / relative)))
            vector = Scaled.of(vector.mantissa * factors, vector.power)
