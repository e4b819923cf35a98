"""The maximum of a candidate's likelihood, at each N that matters."""

import math

from vbd.fitting.clones.candidate import Candidate, affordable
from vbd.fitting.clones.likelihood import Likelihood
from vbd.fitting.optimizer import FINE, best_whole, ladder, maximize
from vbd.fitting.parameters import Estimate, Parameter, Values, best_of
from vbd.fitting.profile import crossing
from vbd.support.limits import DROP

_FALL = 10.0  # below the best log-likelihood, where the ladder of N ends
_WORTH_A_SEARCH = 0.05  # in log-likelihood
_TWO_PARAMETERS = math.log(20)  # the drop to a 95% limit, in log-likelihood
_MOST_SCANNED = 16
_MOST_KEPT = 5


class Search:
    def __init__(self, chosen: Candidate, likelihood: Likelihood, tolerance: float = FINE) -> None:
        self.candidate, self.likelihood, self._tolerance = chosen, likelihood, tolerance
        self._found: dict[float, Estimate] = {}
        self._scanned: list[int] = []
        if chosen.size is None:
            self._found[0] = self._maximum(chosen.held, [])
        else:
            self._scan(int(chosen.size.low), int(chosen.size.high))
        # Of maxima that are equal to rounding, the one with the least N.
        peak = best_of(*self._found.values()).log_likelihood
        found = (self._found[size] for size in sorted(self._found))
        self.best = next(each for each in found if each.log_likelihood >= peak - 1e-7)

    def _scan(self, low: int, high: int) -> None:
        # Cells fall unevenly into parts, so up to their number there can be several peaks.
        scanned = self._scanned = list(
            range(low, min(self.likelihood.clones.parts or 0, _MOST_SCANNED) + 1)
        )
        peak = max(map(self.height, scanned), default=-math.inf)
        after = low + len(scanned)
        hopeless = scanned and self.height(after) < min(peak - _FALL, self.height(after - 1))
        rungs = [after] if hopeless else ladder(self.height, after, high, _FALL)
        best_whole(self.height, scanned + rungs)

    def height(self, size: float) -> float:
        if size not in self._found:
            near = sorted(self._found, key=lambda other: abs(other - size))[:1]
            starts = [self._found[other].values | {"N": size} for other in near]
            self._found[size] = self._maximum(self.candidate.held | {"N": size}, starts)
        return self._found[size].log_likelihood

    def likely(self, widening: float) -> list[Estimate]:
        """The maxima at a few N across its 95% interval, with both ends and the best among them."""
        best, size = self.best, self.candidate.size
        if size is None:
            return [best]

        def inside() -> list[float]:
            floor = best.log_likelihood - DROP * widening
            return [n for n in sorted(self._found) if self.height(n) >= floor]

        for side, bound in ((0, size.low), (-1, size.high)):
            peak = best.log_likelihood / widening
            crossing(lambda n: self.height(n) / widening, size, inside()[side], bound, peak)
        sizes = inside()
        kept = {*sizes[:: -(-len(sizes) // _MOST_KEPT)], sizes[-1], best.values["N"]}
        return [self._found[n] for n in sorted(kept)]

    def runners_up(self, widening: float) -> list[Estimate]:
        """The maxima at the scanned N that come near the best, even if outside its interval.

        Each is a separate chance to beat the true N, so the level of one parameter is too lax.
        """
        floor = self.best.log_likelihood - _TWO_PARAMETERS * widening
        found = (self._found[size] for size in self._scanned)
        return [each for each in found if each.log_likelihood >= floor]

    def roomy(self, widening: float, cells: int) -> list[Estimate]:
        """The same, among the N that have room for another group's clone of so many `cells`."""
        found = [each for each in self.likely(widening) if each.values["N"] >= cells]
        if self.candidate.size and cells > self.best.values["N"]:
            for size in {cells, 2 * cells} - {each.values["N"] for each in found}:
                held = self.candidate.held | {"N": size}
                found.append(self._maximum(held, [self.best.values | held]))
        floor = self.best.log_likelihood - DROP * widening
        return [each for each in found if each.log_likelihood >= floor]

    @property
    def runs_to_the_largest_size(self) -> bool:
        size = self.candidate.size
        top = self._found.get(size.high) if size else None
        return top is not None and top.log_likelihood > self.best.log_likelihood - 1e-3

    def _maximum(self, held: Values, starts: list[Values]) -> Estimate:
        guess = self._first_guess(held)
        reals = affordable(self.candidate.reals, guess)
        starts = [start | {p.name: p.clip(start[p.name]) for p in reals} for start in starts]
        start = max([guess, *starts], key=self.likelihood)
        found = maximize(self.likelihood, reals, start, self._tolerance)
        if reals != self.candidate.reals and self._gains_beyond(found, reals):
            return maximize(self.likelihood, self.candidate.reals, found.values, self._tolerance)
        return found

    def _gains_beyond(self, found: Estimate, reals: list[Parameter]) -> bool:
        """Whether a phi* nearer to 1 may matter: it gains about what the same step back loses."""
        phi = found.values["phi_star"]
        if not any(p.name == "phi_star" and phi >= p.high for p in reals):
            return False
        gain = found.log_likelihood - self.likelihood(found.values | {"phi_star": 2 * phi - 1})
        peak = best_of(found, *self._found.values()).log_likelihood
        return gain > _WORTH_A_SEARCH and found.log_likelihood + gain > peak - _FALL / 2

    def _first_guess(self, held: Values) -> Values:
        """The rate is doubled for as long as that helps, since a high one is slow to try."""
        times, free = self.likelihood.clones.times, {p.name: p for p in self.candidate.reals}
        usual = {"phi_star": 0.7, "rate": 0.05 / times[-1], "delay": 0.2 * times[0]}
        values = held | {name: float(usual[name]) for name in free}
        height = self.likelihood(values)
        while "rate" in free and 2 * values["rate"] < free["rate"].high:
            faster = values | {"rate": 2 * values["rate"]}
            if (reached := self.likelihood(faster)) < height + 1e-3:
                break
            values, height = faster, reached
        return values
