"""A fit of clones as rows: of a group by itself, or of a mutant against a reference."""

import copy
import math
from collections.abc import Callable
from dataclasses import replace
from functools import cache, cached_property

import numpy as np

from vbd.fitting.analysis import Analysis
from vbd.fitting.case import Case, Settings
from vbd.fitting.clones import curves
from vbd.fitting.clones.checks import Noise, Residuals
from vbd.fitting.clones.problem import CloneProblem
from vbd.fitting.optimizer import FAIR, ROUGH, maximize
from vbd.fitting.parameters import Estimate, Interval, Parameter, Values
from vbd.fitting.problem import Replicate
from vbd.fitting.profile import Region, Sizes
from vbd.fitting.verdicts import Part
from vbd.support.arrays import Floats
from vbd.support.limits import DROP

_TWO_PARAMETERS = math.log(20)  # the drop to a 95% limit, in log-likelihood


class CloneAnalysis(Analysis[CloneProblem]):
    most_islands = 5
    reference: "CloneAnalysis | None" = None

    @cached_property
    def residuals(self) -> Residuals:
        reals = [parameter for parameter in self.candidate.free if not parameter.whole]
        return Residuals(self.problem, self.best.values, reals)

    def widening(self, name: str | None = None) -> float:
        """The largest serves for N, for a takeover, and for comparing models."""
        factors = self.residuals.widening
        return factors.get(name or "", max(factors.values(), default=1.0))

    def trial(self) -> tuple[Floats, Replicate] | None:
        return self.residuals.trial()

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        found = self.profiled()
        if not self.possible:
            return found
        if self._scale_is_open(found) and self.candidate.find("rate"):
            found["rate"] = found["rate"][0], math.inf
        # Each N up to the parts is a separate chance to beat the true one, so the level of one
        # parameter is too lax for them.
        floor = self.best.log_likelihood - _TWO_PARAMETERS * self.widening()
        for size, other in self.search.found.items():
            if size <= self.problem.period and other.log_likelihood >= floor:
                found = _spanning(found, other.values)
        return found

    def _scale_is_open(self, intervals: dict[str, Interval]) -> bool:
        """In parts of a niche, ever more cells can match ever faster and fairer replacements."""
        return bool(self.problem.data.parts) and intervals["N"][1] == math.inf

    @cached_property
    def limit(self) -> str | None:
        """The model that this one has become at its estimates."""
        if not self.possible:
            return None
        model, values, size = self.candidate.model, self.best.values, self.search.size
        free = self.problem.bounds_at(values)
        at_top = [p.name for p in free if values[p.name] >= p.high and p.ceiling is not None]
        if "rate" in at_top:
            return "fast"
        largest = self.search.scanned.get(int(size.high)) if size and size.ceiling else None
        if largest and largest.log_likelihood > self.best.log_likelihood - 2 * ROUGH:
            return "large_N" if self.problem.data.parts else model.at_large_size
        return model.limit(values, at_top)

    def own_columns(self) -> Part:
        clones = self.problem.data
        return {
            "clones": int(clones.totals.sum()),
            "times": len(clones.times),
            "animals": None if clones.animal_of is None else int(clones.animal_of.max()) + 1,
            "limit": self.limit,
            "unit": clones.unit,
            "parts": clones.parts,
            "may_be_parts": clones.may_be_parts,
        }

    def late_columns(self) -> Part:
        return {
            "deviance": 2 * (self.problem.saturated - self.best.log_likelihood),
            "widening": self.widening() if self.residuals.contrasts else None,
        }

    def other_tables(self) -> dict[str, Callable[[], dict[str, list[Part]]]]:
        return {"curves": self._curves}

    def _curves(self) -> dict[str, list[Part]]:
        problem, values = self.problem, self.best.values if self.possible else None
        apart = CloneProblem(problem.candidate, problem.data.apart or problem.data)
        return {
            "clone_fit_curves": list(curves.by_size(problem, values)),
            "clone_fit_trends": [curves.over_time(apart, values)],
            "clone_fit_scaled": [] if apart.data.parts else list(curves.scaled(apart, values)),
        }


class Mutant(CloneAnalysis):
    """Only the model's `effect` is fitted. The rest, with its uncertainty, is the reference's."""

    reference: CloneAnalysis

    def __init__(self, case: Case, settings: Settings, reference: CloneAnalysis) -> None:
        effect = reference.candidate.model.effect
        assert effect
        # A copy, so that fits at further N change nothing in the reference. Its intervals come
        # first, so that the copy is the same whether or not they have been read.
        self._inherited_intervals = reference.intervals
        self.reference = reference = copy.copy(reference)
        reference.search = copy.copy(reference.search)
        reference.search.found = dict(reference.search.found)
        self._effect = effect
        self._sizes = reference.islands(reference.widening()) if reference.possible else None
        chosen = replace(reference.candidate, free=[effect], held=reference.best.values)
        super().__init__(CloneProblem(chosen, case.data), settings)
        if not self.possible:  # the reference's estimates rule these clones out; another N may not
            pairs = [(ref[0] + own[0], own) for ref, own in self._by_size.values()]
            self.search.best = max(pairs, default=(0, self.best), key=lambda pair: pair[0])[1]

    def _best_effect(self, values: Values) -> Estimate:
        return self.problem.maximum(values, [], FAIR)

    @cached_property
    def _by_size(self) -> dict[int, tuple[Estimate, Estimate]]:
        """The reference's maximum and this group's, at each likely N that allows both."""
        reference, clones = self.reference, self.problem.data
        if not reference.possible:
            return {}
        found = {0: reference.best}
        if self._sizes:
            least = 2 if clones.parts else clones.largest
            roomy = {least, 2 * least} if least > reference.best.values["N"] else set()
            sizes = sorted(n for n in {*self._sizes.rungs, *roomy} if n >= least)
            found = {size: reference.search.at(size) for size in sizes}
        floor = reference.best.log_likelihood - DROP * reference.widening()
        likely = {size: each for size, each in found.items() if each.log_likelihood >= floor}
        pairs = {size: (each, self._best_effect(each.values)) for size, each in likely.items()}
        return {size: pair for size, pair in pairs.items() if math.isfinite(pair[1].log_likelihood)}

    @property
    def estimates(self) -> Values:
        found = {name: v for name, v in super().estimates.items() if name != self._effect.name}
        if not self.possible:
            return found
        values, derived = self.best.values, self.candidate.model.takeover()
        found[self._effect.name] = values[self._effect.name]
        return found | {each.name: each.function(values) for each in derived}

    @cached_property
    def region(self) -> Region:
        """The mutant's clones tell only of its effect, and the reference's only of the rest.

        So at any values of the rest, the mutant's log-likelihood is measured from the best that
        its effect can reach there, and added to how far the reference's falls.
        """
        reference, peaks = self.reference, dict[object, float]()

        def joint(values: Values) -> float:
            shared = {other: values[other] for other in reference.best.values}
            if (key := tuple(shared.values())) not in peaks:
                peaks[key] = maximize(
                    self.problem, [self._effect], values, FAIR / 10
                ).log_likelihood
            fall = reference.problem(shared) - reference.best.log_likelihood
            return (
                fall / reference.widening() + (self.problem(values) - peaks[key]) / self.widening()
            )

        def at(size: int) -> Estimate:
            values = self._best_effect(reference.search.at(size).values).values
            return Estimate(joint(values), values)

        def free(values: Values) -> list[Parameter]:
            return [*reference.free_at(values), self._effect]

        sizes = Sizes(list(self._by_size), cache(at)) if self._sizes else None
        drop = DROP + joint(self.best.values)
        return Region(joint, free, self.best, self.problem.tolerance, drop, sizes)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        if not self.possible:
            return dict.fromkeys(self.estimates, (math.nan, math.nan))
        inherited, model, name = self._inherited_intervals, self.candidate.model, self._effect.name
        found = {
            each.name: self.region.interval(each) for each in (self._effect, *model.takeover())
        }
        if inherited.get("N", (0, 0))[1] == math.inf:
            if self._scale_is_open(inherited):
                found |= _spanning({name: found[name]}, {name: model.neutral})
            else:
                found["fixation_time"] = found["fixation_time"][0], math.inf
            if found[name][0] <= model.neutral:
                found["fixation_probability"] = 0.0, found["fixation_probability"][1]
        return _spanning(inherited, self.best.values) | found

    @property
    def visited(self) -> list[Estimate]:
        return []

    @property
    def converged(self) -> bool:
        return self.best.converged and self.reference.converged

    @cached_property
    def limit(self) -> str | None:
        return None

    def trial(self) -> tuple[Floats, Replicate] | None:
        return self.residuals.trial(self._inherited())

    def _inherited(self) -> Noise:
        """What the reference's errors, in N and in the rest, add to a mutant's residuals."""
        reference, pairs = self.reference, self._by_size.values()
        heights = np.array([each.log_likelihood for each, _ in pairs])
        weights = np.exp((heights - heights.max()) / reference.widening())
        shifts = [self.residuals.shift(own.values) for _, own in pairs]
        slopes = self.residuals.slopes(reference.residuals.inner)

        def noise(rng: np.random.Generator) -> Floats:
            shift = shifts[rng.choice(len(shifts), p=weights / weights.sum())]
            return shift + slopes @ reference.residuals.errors(rng)

        return noise


def _spanning(intervals: dict[str, Interval], values: Values) -> dict[str, Interval]:
    """Stretched to hold these values."""
    return {
        name: (min(low, values.get(name, low)), max(high, values.get(name, high)))
        for name, (low, high) in intervals.items()
    }
