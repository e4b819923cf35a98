"""Populations that change by one at a time."""

from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from vbd.approximations.methods import DEFAULT_METHODS
from vbd.models.built_in import VBD
from vbd.models.one_step import OneStep, rates
from vbd.support import limits
from vbd.support.arrays import Floats, Points
from vbd.support.values import as_integer
from vbd.sweeps.grid import Grid, product_grid
from vbd.sweeps.kinds import Block
from vbd.sweeps.task import Kind, Task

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
                rates(model, *points)
            return
        # A sample, then. Each shard checks its own points again, with the same message.
        for points in grid.sample(2 if model.name else 12, lambda size: max(10**6 // size, 2)):
            if model.name is None or points.sizes[0] <= 10**6:
                rates(model, *points)

    def checked_initial(
        self, model: OneStep, point: Mapping[str, float], given: Any, key: str
    ) -> int:
        return as_integer(key, given, 1, int(point["N"]))

    def top_rate(self, task: Task, point: Mapping[str, float], key: str) -> float:
        assert isinstance(task.model, OneStep)
        limits.require(f"{key}.N", point["N"], limits.TRANSIENT_N, "states", "use a smaller N")
        birth, death, _ = rates(task.model, *Points.one(point))
        return float((birth + death).max())

    def seconds(self, task: Task, grid: Grid) -> Floats:
        size = grid.sizes.astype(float)  # the constants are fitted to the benchmarks
        point = (8e-6 + 5.5e-8 * size) * (0.6 + 0.08 * len(task.methods))
        point += 2e-8 * size * np.minimum(task.spectrum, size)
        point += 1.2e-7 * size * (len(task.methods) + 1) * task.distributions
        return np.minimum(6e-4, 2e-5 * grid.counts) + grid.counts * point

    def megabytes(self, task: Task, grid: Grid) -> int:
        return 600 + int(grid.sizes[-1]) * 130 // 10**6

    def solve(self, task: Task, grid: Grid) -> Iterator[Block]:
        from vbd.sweeps.solvers.one_step import OneStepBlock

        return (OneStepBlock(task, points) for points in grid.blocks())

    def exercises(self) -> list[Callable[[], object]]:
        grid = product_grid(VBD, {"N": 4, "phi_star": [-0.3, 0.3]})
        (block,) = self.solve(Task(VBD, ("continued_fraction",)), grid)
        return [
            block.summary,
            lambda: [block.distribution(m) for m in (*DEFAULT_METHODS, "uniform")],
        ]


KIND = OneStepKind()
