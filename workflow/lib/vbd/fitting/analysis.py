"""All that the engine finds out about one problem, each part when it is first asked for."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.case import Settings
from vbd.fitting.parameters import Derived, Estimate, Interval, Parameter, Values, best_of
from vbd.fitting.problem import AnyProblem, Replicate
from vbd.fitting.profile import Region, Sizes
from vbd.fitting.roots import crossing
from vbd.fitting.search import Search
from vbd.fitting.verdicts import Part, aic
from vbd.support.arrays import Floats
from vbd.support.limits import DROP

P = TypeVar("P", bound=AnyProblem)
# Does a piece of work, which it knows by name. It gives None if that fails and may be left out.
Guard = Callable[[str, Callable[[], Any]], Any]

_MOST_RESTARTS = 5
_LEAST_GAIN = 1e-3  # of a point on a profile over the maximum, to show that the search fell short
_FRACTIONAL_GAIN = 0.5  # likewise where N lies between two whole numbers, and may beat both


def unguarded(_: str, work: Callable[[], Any]) -> Any:
    return work()


class Analysis(Generic[P]):
    most_islands = 12  # values of N at which intervals are first sought, if each is fitted apart

    def __init__(self, problem: P, settings: Settings) -> None:
        self.problem, self.settings, self.candidate = problem, settings, problem.candidate
        self.bootstrap = Bootstrap(settings.replicates, settings.seed)
        self.search = Search(problem)
        self._visited: list[Estimate] = []

    def __getstate__(self) -> dict[str, Any]:
        return {name: value for name, value in vars(self).items() if name != "region"}

    @property
    def best(self) -> Estimate:
        return self.search.best

    @property
    def possible(self) -> bool:
        """Whether the model can make these data at all."""
        return math.isfinite(self.best.log_likelihood)

    @property
    def aic(self) -> float:
        return aic(self.best.log_likelihood, len(self.candidate.free))

    @property
    def estimates(self) -> Values:
        """Held parameters and derived quantities too."""
        values = {n: round(v) if n == "N" else v for n, v in self.best.values.items()}
        return values | {each.name: value for each, value in self._derived}

    @cached_property
    def _derived(self) -> list[tuple[Derived, float]]:
        """Those that the model has at its estimates."""
        quantities = self.problem.derived() if self.possible else []
        pairs = [(each, each.function(self.best.values)) for each in quantities]
        return [pair for pair in pairs if not math.isnan(pair[1])]

    def widening(self, name: str | None = None) -> float:
        """The factor on a parameter's variance, or the largest, if the data are not independent."""
        return 1.0

    def islands(self, widening: float) -> Sizes | None:
        """Some N across its interval, with both ends and the best among them."""
        search, size = self.search, self.search.size
        if size is None:
            return None
        peak, drop = search.best.log_likelihood, DROP * widening

        def inside() -> list[int]:
            return [n for n in sorted(search.found) if search.height(n) >= peak - drop]

        low, high = (
            int(crossing(search.height, size, inside()[end], bound, peak, drop))
            for end, bound in ((0, size.low), (-1, size.high))
        )
        jagged_up_to = self.problem.jagged_up_to if self.problem.period else 0
        rungs = {n for n in inside() if n <= jagged_up_to} | {round(search.best.values["N"])}
        spread = np.geomspace(low, high, self.most_islands).round().astype(int).tolist()
        return Sizes(sorted(rungs.union(n for n in spread if n > jagged_up_to)), search.at)

    def free_at(self, values: Values) -> list[Parameter]:
        """What a profile may move from these values."""
        return [
            p for p in self.problem.bounds_at(values) if not (self.search.size and p.name == "N")
        ]

    def region_at(self, widening: float) -> Region:
        problem, sizes = self.problem, self.islands(widening)
        return Region(problem, self.free_at, self.best, problem.tolerance, DROP * widening, sizes)

    @cached_property
    def region(self) -> Region:
        """Of 95% confidence."""
        return self.region_at(self.widening())

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        return self.profiled()

    def profiled(self) -> dict[str, Interval]:
        """The intervals of all `estimates`. A held value is its own interval."""
        found = {name: (value, value) for name, value in self.estimates.items()}
        if not self.possible:
            return found | {p.name: (math.nan, math.nan) for p in self.candidate.free}
        targets: list[Parameter | Derived] = [*self.candidate.free, *(d for d, _ in self._derived)]
        if all(self.widening(p.name) == self.widening() for p in self.candidate.free):
            self.region.complete()
        for target in targets:
            if target is self.search.size and (sizes := self.islands(self.widening())):
                assert isinstance(target, Parameter)
                low, high = sizes.rungs[0], sizes.rungs[-1]
                found["N"] = low, target.open_end(1) if high == target.high else high
            elif (widening := self.widening(target.name)) == self.widening():
                found[target.name] = self.region.interval(target)
            else:
                found[target.name] = self.region_at(widening).interval(target)
        self._visited = self.region.points if self.candidate.free else []
        return found

    @property
    def visited(self) -> list[Estimate]:
        """The points on its profiles, with their log-likelihoods less the best's."""
        return self._visited if self.possible and self.intervals else []

    @property
    def higher(self) -> Estimate | None:
        """A point above the maximum, if the profiles came upon one."""
        least = max(_LEAST_GAIN, 50 * self.problem.tolerance)
        above = [
            each
            for each in self.visited
            if each.log_likelihood > (_FRACTIONAL_GAIN if each.values.get("N", 0) % 1 else least)
        ]
        return best_of(*above) if above else None

    @property
    def converged(self) -> bool:
        return self.best.converged and self.higher is None

    def settle(self) -> None:
        """Search on from any higher point. Call it before anything else is read."""
        for _ in range(_MOST_RESTARTS):
            if (higher := self.higher) is None:
                return
            self.search.resume(higher)
            for name in list(vars(self)):
                if isinstance(getattr(type(self), name, None), cached_property):
                    delattr(self, name)

    def trial(self) -> tuple[Floats, Replicate] | None:
        return self.problem.trial(self.best.values, self.bootstrap.replicates)

    @cached_property
    def p_values(self) -> dict[str, float]:
        """Of the test of fit, as `p_value`, and of each symptom if it has several."""
        names = self.problem.symptom_names
        overall, each = 0.0, np.zeros(len(names))
        if self.possible:
            trial = self.trial() if self.bootstrap.replicates else None
            overall, each = self.bootstrap.test(self.problem, trial)
        by_symptom = {f"p_{name}": p for name, p in zip(names, each.tolist(), strict=True)}
        return {"p_value": overall} | (by_symptom if len(names) > 1 else {})

    def far_better(self) -> str | None:
        """The label of a model that makes the slow parts of this analysis pointless."""
        return None

    def own_columns(self) -> Part:
        """What its design adds to the row, at no great cost."""
        return {}

    def late_columns(self) -> Part:
        """Likewise, from the intervals or from further fits."""
        return {}

    def other_tables(self) -> dict[str, Callable[[], dict[str, list[Part]]]]:
        """Pieces of work by name, each of which gives parts of other tables."""
        return {}

    def curve(self, parameter: Parameter) -> list[Estimate]:
        """A profile to draw: slices in order, with their log-likelihoods less the best's."""
        if self.search.size is None:
            return self.region.curve(parameter)
        peak, points = self.best.log_likelihood, self.visited
        points = [
            *points,
            *(e._replace(log_likelihood=e[0] - peak) for e in self.search.found.values()),
        ]
        # Of the islands' profiles, what lies under no higher one.
        points.sort(key=lambda each: each.values[parameter.name])
        heights = np.array([each.log_likelihood for each in points])
        rim = np.minimum(np.maximum.accumulate(heights), np.maximum.accumulate(heights[::-1])[::-1])
        kept = {
            e.values[parameter.name]: e for e, top in zip(points, rim, strict=True) if e[0] >= top
        }
        return list(kept.values())

    def row(self, guard: Guard = unguarded) -> Part:
        """Without what depends on the other models."""
        row: Part = {
            "log_likelihood": self.best.log_likelihood,
            "aic": self.aic,
            "free_parameters": len(self.candidate.free),
            "fitted": " ".join(parameter.name for parameter in self.candidate.free),
            "held": " ".join(self.candidate.held),
        }
        row |= self.own_columns() | (self.estimates if self.possible else {})
        for name, work in (("intervals", self._ends), ("test of fit", lambda: self.p_values)):
            row |= guard(name, work) or {}
        return row | (guard("comparison", self.late_columns) or {} if self.possible else {})

    def tables(self, guard: Guard = unguarded) -> dict[str, list[Part]]:
        """Its parts of the other tables."""
        works = self.other_tables().items()
        return {table: parts for job in works for table, parts in (guard(*job) or {}).items()}

    def _ends(self) -> Part:
        columns: Part = {"converged": self.converged}
        for name, (low, high) in self.intervals.items() if self.possible else ():
            columns |= {f"{name}_low": low, f"{name}_high": high}
        return columns
