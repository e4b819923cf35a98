"""Populations that change by one at a time."""

from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any

import numpy as np

from vbd.approximations.methods import DEFAULT_METHODS
from vbd.models.one_step import MayLast, OneStep, arrivals, rates
from vbd.support import limits
from vbd.support.arrays import Floats, Points
from vbd.support.values import as_integer
from vbd.sweeps.grid import Grid
from vbd.sweeps.kinds import Block
from vbd.sweeps.task import Fate, Kind, Task

_STATES_CHECKED = 2 * 10**9


class OneStepKind(Kind):
    def default_methods(self, model: OneStep) -> tuple[str, ...]:
        return tuple(sorted(DEFAULT_METHODS))

    def check(self, task: Task, grid: Grid) -> None:
        model = task.model
        assert isinstance(model, OneStep)
        limits.require_spectrum("store.spectrum", task.spectrum, int(grid.sizes[-1]))
        if model.name is None and grid.counts @ grid.sizes.astype(float) < _STATES_CHECKED:
            for points in grid.blocks():
                rates(model, *points, may_last=True)
            return
        # A sample, then. Each shard checks its own points again, with the same message.
        for points in grid.sample(2 if model.name else 12, lambda size: max(10**6 // size, 2)):
            if model.name is None or points.sizes[0] <= 10**6:
                rates(model, *points, may_last=True)

    def fates(self, task: Task, grid: Grid) -> set[Fate]:
        model, fates = task.model, set()
        assert isinstance(model, OneStep)
        if model.name:
            return {Fate.LIFETIME}
        for points in grid.sample(4, lambda size: max(10**5 // size, 2)):
            dies = rates(model, *points, may_last=True).death.all(axis=1)
            fates |= {Fate.LIFETIME} if dies.any() else set()
            fates |= {Fate.LONG_RUN} if arrivals(model, points).any() or not dies.all() else set()
        return fates

    def checked_initial(
        self, model: OneStep, point: Mapping[str, float], given: Any, key: str
    ) -> int:
        # From 0 there is nothing to follow, unless births start there.
        least = 0 if arrivals(model, Points.one(point)).any() else 1
        return as_integer(key, given, least, int(point["N"]))

    def count_in(self, model: OneStep, initial: Any) -> int:
        return int(initial["n"] if isinstance(initial, Mapping) else initial)

    def top_rate(self, task: Task, point: Mapping[str, float], key: str) -> float:
        assert isinstance(task.model, OneStep)
        limits.require(f"{key}.N", point["N"], limits.TRANSIENT_N, "states", "use a smaller N")
        birth, death, _ = rates(task.model, *Points.one(point), may_last=True)
        return float((birth + death).max())

    def seconds(self, task: Task, grid: Grid) -> Floats:
        size = grid.sizes.astype(float)  # the constants are fitted to the benchmarks
        point = (8e-6 + 5.5e-8 * size) * (0.6 + 0.08 * len(task.methods))
        point += 2e-8 * size * np.minimum(task.spectrum, size)
        point += 1.2e-7 * size * (len(task.methods) + 1) * task.distributions
        if Fate.LONG_RUN in (fates := self.fates(task, grid)):
            point += 1e-4 + 1e-7 * size if Fate.LIFETIME in fates else 3e-3 + 3e-6 * size
        return np.minimum(6e-4, 2e-5 * grid.counts) + grid.counts * point

    def megabytes(self, task: Task, grid: Grid) -> int:
        per_state = 1000 if Fate.LONG_RUN in self.fates(task, grid) else 130  # bytes
        return 600 + min(int(grid.sizes[-1]) * per_state // 10**6, 1500)

    def solve(self, task: Task, grid: Grid) -> Iterator[Block]:
        return (block for points in grid.blocks() for block in _blocks(task, points))


def _blocks(task: Task, points: Points) -> list[Block]:
    """One block; or one for each point, if some may never die out."""
    from vbd.sweeps.solvers.one_step import OneStepBlock

    with suppress(MayLast):
        return [OneStepBlock(task, points)]
    from vbd.models.line import Line
    from vbd.sweeps.solvers.lasting import LastingBlock

    assert isinstance(task.model, OneStep)
    line, blocks = Line(task.model), list[Block]()
    for point in points.each():
        try:
            blocks.append(OneStepBlock(task, Points.one(point)))
        except MayLast:
            blocks.append(LastingBlock(task, point, line, line.space(point)))
    return blocks


KIND = OneStepKind()
