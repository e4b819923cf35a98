"""Clones that are each seen once: a sample at each time from the law of the survivors' sizes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Self

import numpy as np

from vbd.fitting.candidate import Candidate
from vbd.fitting.clones.candidate import candidate
from vbd.fitting.clones.models import CloneModel
from vbd.fitting.clones.scoring import Cells, Parts
from vbd.fitting.optimizer import ROUGH, maximize
from vbd.fitting.parameters import Derived, Estimate, Parameter, Values
from vbd.fitting.problem import Problem
from vbd.inputs.clone_sizes import Clones, pooled
from vbd.support.arrays import Floats

_WORTH_A_SEARCH = 0.05  # in log-likelihood
_HOPELESS = 5.0  # below the best so far
_LONGEST_PERIOD = 16
_TRIED = 12  # values for each parameter that has no usual one


def shares(rows: Floats) -> Floats:
    return rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)


class CloneProblem(Problem[CloneModel, Clones]):
    by_size = True
    tolerance = ROUGH / 10

    def __init__(self, chosen: Candidate[CloneModel], data: Clones) -> None:
        super().__init__(chosen, data)
        self.scoring = Parts(data.width) if data.parts else Cells(data.width)
        # Cells fall unevenly into parts, so an N that divides well fits otherwise than the next.
        self.period = min(data.parts or 0, _LONGEST_PERIOD)
        self.jagged_up_to = chosen.model.jagged_up_to
        self._seen = np.flatnonzero(data.table)
        self._counts = data.table.ravel()[self._seen]
        self._highest = -math.inf

    def sizes(self, values: Values, times: Floats) -> Floats:
        """Probabilities by time and size, among the clones that are large enough to be scored."""
        rows = self.candidate.model.survivors(values, times, self.scoring)
        rows[:, : self.data.min_size - 1] = 0.0
        return shares(rows)

    def probabilities(self, values: Values) -> Floats:
        """In the shape of the clones' table."""
        return pooled(self.sizes(values, self.data.times), self.data.classes)

    def __call__(self, values: Values) -> float:
        seen = self.probabilities(values).ravel()[self._seen]
        return float(np.log(seen) @ self._counts) if seen.min() > 0 else -math.inf

    @property
    def saturated(self) -> float:
        """The most that any model could reach."""
        return float(np.log(shares(self.data.table).ravel()[self._seen]) @ self._counts)

    def simulate(self, values: Values, rng: np.random.Generator) -> Clones:
        chances = self.probabilities(values) * (1 - 1e-12)
        return self.data.with_table(
            rng.multinomial(self.data.totals.astype(int), chances).astype(float)
        )

    def on(self, data: Clones) -> Self:
        return type(self)(candidate(self.candidate.request, data), data)

    def finer(self) -> Self:
        """With the model's next shorter step in time, if it has one."""
        if (model := self.candidate.model.finer()) is None:
            return self
        request = replace(self.candidate.request, model=model)
        return type(self)(replace(self.candidate, request=request), self.data)

    def finest(self) -> Self:
        return self if (finer := self.finer()) is self else finer.finest()

    def derived(self) -> list[Derived]:
        return self.candidate.model.derived()

    def bounds_at(self, values: Values) -> list[Parameter]:
        return [self.candidate.model.affordable(p, values) for p in self.candidate.free]

    def starts(self, held: Values) -> Iterator[Values]:
        """The rate is doubled for as long as that helps, since a high one is slow to try."""
        times, free = self.data.times, {p.name: p for p in self.free_at(held)}
        usual = {"rate": 0.05 / times[-1], "delay": 0.2 * times[0]} | self.candidate.model.usual()
        values = held | {name: p.clip(float(usual.get(name, 1.0))) for name, p in free.items()}
        if unknown := [p for name, p in free.items() if name not in usual]:
            # Rates that such times could show, or else ratios of rates.
            least = 0.1 if "rate" in values else min(0.1 / times[-1], 0.1)
            rows = np.random.default_rng(0).uniform(size=(_TRIED * len(unknown), len(unknown)))
            draws = (zip(unknown, row, strict=True) for row in least * (10 / least) ** rows)
            values = max(
                (values | {p.name: p.clip(x) for p, x in draw} for draw in draws), key=self
            )
        height = self(values)
        while "rate" in free and 2 * values["rate"] < free["rate"].high:
            faster = values | {"rate": 2 * values["rate"]}
            if (reached := self(faster)) < height + ROUGH:
                break
            values, height = faster, reached
        yield values

    def maximum(self, held: Values, near: Sequence[Values], tolerance: float) -> Estimate:
        """Within the bounds that are affordable, unless going beyond them would gain."""
        free = self.free_at(held)
        near = [values | {p.name: p.clip(values[p.name]) for p in free} for values in near]
        found = super().maximum(held, near, tolerance)
        self._highest = max(self._highest, found.log_likelihood)
        narrowed = (p for p in free if p not in self.candidate.free)
        for p in (p for p in narrowed if found.values[p.name] >= p.high):
            # The rest of the way to 1 gains about what the same step back loses.
            gain = found.log_likelihood - self(found.values | {p.name: 2 * p.high - 1})
            if gain > _WORTH_A_SEARCH and found.log_likelihood + gain > self._highest - _HOPELESS:
                beyond = found.values | {p.name: math.nextafter(p.high, 1)}
                wider = [each for each in self.bounds_at(beyond) if each.name not in held]
                return maximize(self, wider, found.values, tolerance)
        return found
