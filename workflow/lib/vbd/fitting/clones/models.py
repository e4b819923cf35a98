"""The models of a clone's growth: their parameters, their limits, and their law of sizes."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Self

import numpy as np

from vbd.fitting.candidate import declared_ranges
from vbd.fitting.clones import replacement
from vbd.fitting.clones.scoring import Scoring
from vbd.fitting.parameters import Derived, Parameter, Scale, Values
from vbd.inputs.clone_sizes import Clones
from vbd.models.built_in import BUILT_IN, VBD, as_one_step
from vbd.models.one_step import OneStep
from vbd.models.structure import folded
from vbd.support.arrays import Floats
from vbd.support.errors import InputError, shorten, suggest

BIAS = Parameter("bias", 1e-4, 1 - 1e-4, Scale.LOGIT, floor=0.0, ceiling=1.0)
IMBALANCE = Parameter("imbalance", -1.0, 1.0, Scale.LINEAR)
_NO_NICHE = "has no niche, so it needs sizes in cells"
_FULLEST = 0.999  # phi*, where the search ends
# Above each of these N that end falls, to leave at most this share of places empty. The first is
# tried first, and the second only if the likelihood is still rising.
_EMPTY_SHARES = (8, 0.1), (16, 0.01)
_MOST_STEPS = 768  # of the progenitor model, in its first 14 cycles


class CloneModel(ABC):
    """Its solver is imported when it is first used, so that a plan need not wait for it."""

    # The parameter in which a mutant differs from its reference, and its neutral value.
    effect: ClassVar[Parameter | None] = None
    neutral: ClassVar[float] = math.nan
    inherits: ClassVar[bool] = True  # whether a mutant has all else from its reference
    defaults: ClassVar[Values] = {}  # held, unless the user fixes or bounds them
    # What it can afford: the cells of a clone, and `rate` times the last time.
    most_cells: ClassVar[float] = math.inf
    most_turnover: float = 1e9
    jagged_up_to: ClassVar[float] = math.inf  # the N up to which it can afford to try every one
    at_large_size = "large_N"  # what it becomes as N grows, for sizes in cells

    @abstractmethod
    def ranges(self, clones: Clones) -> list[Parameter]: ...

    @abstractmethod
    def survivors(self, values: Values, times: Floats, scoring: Scoring) -> Floats:
        """Weights by time and score, of the clones that are alive."""

    def obstacle(self, clones: Clones) -> str | None:
        """Why it cannot be fitted to these clones, if it cannot."""
        if clones.parts or clones.largest <= self.most_cells:
            return None
        return (
            f"is solved for clones of up to {self.most_cells:,} cells, and one has "
            f"{clones.largest:,} (--max-size {self.most_cells} would pool the larger ones)"
        )

    def finer(self) -> Self | None:
        """With shorter steps in time, unless it is exact or can afford no shorter ones."""
        return None

    def derived(self) -> list[Derived]:
        return []

    def usual(self) -> Values:
        """Where a search starts, for parameters other than N, `rate` and `delay`."""
        return {}

    def affordable(self, parameter: Parameter, values: Values) -> Parameter:
        """Within narrower bounds, if the full ones cost too much at this N."""
        return parameter

    def limit(self, values: Values, at_top: list[str]) -> str | None:
        """The other model that it is at these values, of which some are `at_top` of their range."""
        return None

    def takeover(self) -> list[Derived]:
        """What follows from a mutant's `effect`."""
        return []

    def _timing(self, clones: Clones) -> list[Parameter]:
        first, last = clones.times[[0, -1]].tolist()
        return [
            Parameter("rate", 1e-7 / last, self.most_turnover / last, floor=0, ceiling=math.inf),
            Parameter("delay", 0.0, first * (1 - 1e-9), Scale.LINEAR, ceiling=first),
        ]


def _size(clones: Clones, at_least: int, factor: int, of_parts: int) -> Parameter:
    least = 2 if clones.parts else max(clones.largest, 2)
    most = max(at_least, factor * least, of_parts * (clones.parts or 0))
    return Parameter("N", least, most, whole=True, ceiling=math.inf)


def elapsed(values: Values, times: Floats) -> Floats:
    return values.get("rate", 1.0) * (times - values["delay"]).clip(0.0)


@dataclass(frozen=True)
class Replacement(CloneModel):
    """N cells replace each other: their neighbours on a ring, or any other if they are `mixed`."""

    mixed: bool
    most_turnover: float
    at_large_size: str
    effect, neutral, most_cells = BIAS, 0.5, 300

    def ranges(self, clones: Clones) -> list[Parameter]:
        return [_size(clones, 64, 4, 4), *self._timing(clones)]

    def survivors(self, values: Values, times: Floats, scoring: Scoring) -> Floats:
        from vbd.fitting.clones.tables import of_replacement

        table = of_replacement(self.mixed, round(values["N"]), values.get("bias", 0.5), scoring)
        return table.at(elapsed(values, times))

    def limit(self, values: Values, at_top: list[str]) -> str | None:
        # Among three cells, every cell is a neighbour.
        return "drift" if self.mixed and values["N"] <= 3 else None

    def usual(self) -> Values:
        return {"bias": self.neutral}

    def takeover(self) -> list[Derived]:
        return [
            Derived("fixation_probability", self._chance, "bias", alone=True, ceiling=1.0),
            Derived("fixation_time", self._time, "rate", rises=False),
        ]

    def _chance(self, values: Values) -> float:
        return replacement.fixation_probability(round(values["N"]), values["bias"])

    def _time(self, values: Values) -> float:
        size = round(values["N"])
        return replacement.fixation_time(self.mixed, size, values["bias"]) / values["rate"]


@dataclass(frozen=True)
class Shared(CloneModel):
    """Labelled and unlabelled cells share the births and the deaths of a one-step model."""

    model: OneStep
    most_cells, most_turnover, at_large_size = 40, 250.0, "critical"
    jagged_up_to = 12

    def ranges(self, clones: Clones) -> list[Parameter]:
        own = [
            replace(p, high=_FULLEST) if p.scale is Scale.BELOW_ONE else p
            for p in declared_ranges(self.model, least_share=0.0)
        ]
        # A typed model has its own unit of time.
        return [_size(clones, 32, 2, 0), *own, *self._timing(clones)[not self.model.name :]]

    def survivors(self, values: Values, times: Floats, scoring: Scoring) -> Floats:
        from vbd.fitting.clones.tables import shared_survivors

        point = tuple((name, values[name]) for name in self.model.parameters)
        size = round(values["N"])
        return shared_survivors(self.model, size, point, scoring, elapsed(values, times))

    def obstacle(self, clones: Clones) -> str | None:
        if folded(self.model.trees[0], {"n": 0}) != 0.0:
            return "has births at n = 0, which belong to no clone"
        return super().obstacle(clones)

    def usual(self) -> Values:
        return {"phi_star": 0.7} if self.model == VBD else {}

    def affordable(self, parameter: Parameter, values: Values) -> Parameter:
        """vBD's cost grows as N^3 / (1 - phi*), and most data cannot tell a high phi* from 1."""
        is_share = parameter.scale is Scale.BELOW_ONE
        for cheap_size, most_empty in _EMPTY_SHARES if is_share else ():
            top = 1 - min((1 - _FULLEST) * (values["N"] / cheap_size) ** 3, most_empty)
            if parameter.low < top < parameter.high and values.get(parameter.name, 0) <= top:
                return replace(parameter, high=top)
        return parameter

    def limit(self, values: Values, at_top: list[str]) -> str | None:
        return "moran" if self.model == VBD and "phi_star" in at_top else None


@dataclass(frozen=True)
class Critical(CloneModel):
    """Cells divide and are lost at the same rate, with no niche."""

    def ranges(self, clones: Clones) -> list[Parameter]:
        return self._timing(clones)

    def survivors(self, values: Values, times: Floats, scoring: Scoring) -> Floats:
        from vbd.fitting.clones.tables import critical_survivors

        return critical_survivors(elapsed(values, times), scoring.width)

    def obstacle(self, clones: Clones) -> str | None:
        return _NO_NICHE if clones.parts else None


@dataclass(frozen=True)
class Progenitor(CloneModel):
    """Progenitors divide into two, one or none of their kind, and the other daughters linger."""

    steps: int = 48
    effect, neutral, inherits, most_cells, most_turnover = IMBALANCE, 0.0, False, 2000, 5000.0
    defaults: ClassVar[Values] = {"lag": 0.0, "shape": 1.0}

    def ranges(self, clones: Clones) -> list[Parameter]:
        last = float(clones.times[-1])
        return [
            Parameter("r", 1e-5, 0.5, floor=0.0),
            Parameter("rho", 1e-3, 0.99, Scale.LOGIT, floor=0.0, ceiling=1.0),
            Parameter("rate", 1e-2 / last, self.most_turnover / last, floor=0, ceiling=math.inf),
            Parameter("lag", 0.0, last, Scale.LINEAR),
            Parameter("shape", 0.5, 1000.0),
            IMBALANCE,
        ]

    def survivors(self, values: Values, times: Floats, scoring: Scoring) -> Floats:
        from vbd.dynamics.progenitor import CycleTime, progenitor_sizes

        r, rho, rate = values["r"], values["rho"], values["rate"]
        imbalance, cycle = (
            values.get("imbalance", 0.0),
            CycleTime(rate * values["lag"], values["shape"]),
        )
        loss = (rho - 2 * imbalance * r) / (1 - rho)
        if loss < 0 or cycle.lag >= 1:
            return np.zeros((len(times), scoring.width))
        rows = progenitor_sizes(r, imbalance, loss, cycle, rate * times, scoring.width, self.steps)
        return np.fmax(rows[:, 1:], 0.0)

    def obstacle(self, clones: Clones) -> str | None:
        return _NO_NICHE if clones.parts else super().obstacle(clones)

    def finer(self) -> Self | None:
        return replace(self, steps=2 * self.steps) if self.steps < _MOST_STEPS else None

    def derived(self) -> list[Derived]:
        return [Derived("growth", _growth, "r")]


def _growth(values: Values) -> float:
    """The cells that a surviving neutral clone gains in a unit of time, in the long run."""
    return values["r"] * values["rate"] / values["rho"]


# Those that are fitted by default.
MODELS: dict[str, CloneModel] = {
    "drift": Replacement(mixed=False, most_turnover=1e5, at_large_size="large_N"),
    "moran": Replacement(mixed=True, most_turnover=2e3, at_large_size="critical"),
    "vbd": Shared(as_one_step(VBD, "", "")),
    "critical": Critical(),
    "progenitor": Progenitor(),
}


def as_clone_model(key: str, given: object) -> CloneModel:
    """From a name, or from any model that changes by one at a time."""
    if isinstance(given, str):
        name = given.strip().lower()
        if name in MODELS:
            return MODELS[name]
        if name not in BUILT_IN:
            known = [*MODELS, *(n for n, model in BUILT_IN.items() if isinstance(model, OneStep))]
            raise InputError(
                f"{key}: {shorten(given)} is not a model of clones; {suggest(given, known)}"
            )
    return Shared(as_one_step(given, key, "a fit of clones"))
