"""Snapshots of a population that changes by one at a time, and of vBD in particular."""

import math
from collections.abc import Iterator

import numpy as np

from vbd.exact.solver import LOG_10, Exact, solve_chains
from vbd.fitting import chains
from vbd.fitting.parameters import Values
from vbd.fitting.rates import one_step_rates
from vbd.fitting.snapshot.problem import Longevity, OfChain
from vbd.models.built_in import VBD
from vbd.models.one_step import on_states
from vbd.support import limits
from vbd.support.arrays import Array, Floats
from vbd.support.regimes import REGIMES, classify

_NEGLIGIBLE = 60.0  # states this far below the likeliest, as a logarithm, bear on nothing


class OfOneStep(OfChain):
    def __call__(self, values: Values) -> float:
        found = self._rates(values)
        if found is None or len(found[0]) <= self.data.cells[-1]:
            return -math.inf
        if not found[0][0]:
            return float(self.heights(_solved(*found), 0, values)[0])
        logs = _balanced(*found)
        if "detection" in values:
            return float(self.missed_heights(np.exp(logs)[None], 0, values)[0])
        return float(logs[self.data.cells - 1] @ self.data.niches)

    def heights(self, exact: Exact, below: int, values: Values) -> Floats:
        """The log-likelihood under each chain, whose first state is below + 1."""
        if "detection" in values:
            return self.missed_heights(exact.qsd, below, values)
        cells, niches = self.data.cells - below, self.data.niches
        probabilities = exact.qsd[:, cells - 1]
        if probabilities.min() > 0:
            return np.log(probabilities) @ niches
        # Far from the data the distribution underflows, but its ratios do not.
        with np.errstate(divide="ignore", invalid="ignore"):
            steps = np.log(exact.ratio[:, : max(cells[-1], exact.mode.max()) - 1])
            logs = np.cumsum(np.pad(steps, ((0, 0), (1, 0))), axis=1)
            peaks = np.arange(len(logs)), exact.mode - 1
            logs += (np.log(exact.qsd[peaks]) - logs[peaks])[:, None]
            return logs[:, cells - 1] @ niches

    def true_law(self, values: Values) -> Floats | None:
        if (found := self._rates(values)) is None:
            return None
        return np.exp(_balanced(*found)) if found[0][0] else _solved(*found).qsd[0]

    def fate(self, values: Values, alpha: float) -> Longevity:
        found = self._rates(values)
        if found is None or found[0][0]:
            return Longevity(math.nan, None)
        exact = _solved(*found)
        regime = regimes_of(exact, alpha * found[1][1])[0]
        return Longevity(-float(exact.log_rates[0, 0]) / LOG_10, REGIMES[regime])

    def _rates(self, values: Values) -> tuple[Floats, Floats] | None:
        """From n = 0 to N, or to where the law has long been negligible."""
        largest = int(self.data.cells[-1] / values.get("detection", 1))
        top = last = int(min(chains.top(self.candidate, values), limits.N))
        if last > 2 * largest + 100:
            # A glance at all states: the law cannot end while births exceed deaths.
            sparse = np.geomspace(largest, last, 200)
            if (found := one_step_rates(self.candidate, values, sparse)) is None:
                return None
            top = 2 * int(sparse[: len(found[0])][found[0] > found[1]].max(initial=largest)) + 100
        while (top := min(top, last)) <= 300 * largest + 3000:
            found = one_step_rates(self.candidate, values, np.arange(top + 1.0))
            if found is None or top == last or _balanced(*found)[-1] < -_NEGLIGIBLE:
                return found
            top *= 2
        return None


def _solved(birth: Floats, death: Floats) -> Exact:
    return solve_chains(np.append(birth[1:-1], 0.0)[None], death[None, 1:], rates=1)


def _balanced(birth: Floats, death: Floats) -> Floats:
    """The logarithm of the law on 1, 2, ... in which births and deaths balance at every step."""
    with np.errstate(divide="ignore"):
        logs = np.append(0.0, np.cumsum(np.log(birth[1:-1] / death[2:])))
    return logs - logs.max() - math.log(np.exp(logs - logs.max()).sum())


def regimes_of(exact: Exact, alpha: float) -> Array:
    with np.errstate(divide="ignore"):
        return classify(np.log10(exact.rise), exact.log_rates[:, 0] / LOG_10, math.log10(alpha))


class OfVbd(OfOneStep):
    """Its law lies near N phi*, with variance N (1 - phi*), so only those states are solved."""

    def __call__(self, values: Values) -> float:
        below, exact = self._near_counts(values)
        return float(self.heights(exact, below, values)[0])

    def true_law(self, values: Values) -> Floats:
        below, exact = self._near_counts(values)
        return np.append(np.zeros(below), exact.qsd[0])

    def fate(self, values: Values, alpha: float) -> Longevity:
        exact = self.solve(values["N"], np.array([values["phi_star"]]))
        return Longevity(
            -float(exact.log_rates[0, 0]) / LOG_10, REGIMES[regimes_of(exact, alpha)[0]]
        )

    def starts(self, held: Values) -> Iterator[Values]:
        share = self.data.mean / held.get("detection", 1) / held["N"]
        yield held | {p.name: p.clip(share) for p in self.free_at(held)}

    def refit(self, values: Values) -> Values:
        # Away from extinction the variance is about N less the mean.
        sizes, held = [values["N"]], self.candidate.held
        if (size := self.candidate.find("N")) and "detection" not in values:
            sizes = [size.clip(n) for n in (*sizes, round(self.data.mean + self.data.variance))]
        elif size:
            sizes = [size.clip(values["N"])]
        return super().refit(max((next(self.starts(held | {"N": n})) for n in sizes), key=self))

    def solve(self, size: float, phi: Floats) -> Exact:
        """Cut off 14 standard deviations above the mean and above the counts."""
        largest = self.data.cells[-1] / self.candidate.held.get("detection", 1)
        return _between(size, phi, 1, int(max(largest, size * phi.max()) + 14 * size**0.5 + 30))

    def _near_counts(self, values: Values) -> tuple[int, Exact]:
        """The states left out below, and the rest as far as it bears on the counts."""
        size, phi, cells = values["N"], values["phi_star"], self.data.cells
        margin = 10 * math.sqrt(size * (1 - phi)) + 30
        first = max(int(min(cells[0], size * phi) - margin), 1)
        last = int(max(cells[-1] / values.get("detection", 1), size * phi) + margin)
        return first - 1, _between(size, np.array([phi]), first, last)


def _between(size: float, phi: Floats, first: int, last: int) -> Exact:
    states = np.arange(float(first), min(math.ceil(size), last) + 1)
    values = {"N": float(size), "phi_star": phi[:, None], "n": states}
    birth, death = (on_states(tree, values, len(states)) for tree in VBD.trees)
    birth[:, -1] = 0.0
    return solve_chains(birth, death, rates=1)
