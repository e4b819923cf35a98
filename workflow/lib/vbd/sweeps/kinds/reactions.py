"""Several types of individual. The states of each point are listed, and then eliminated."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vbd.approximations.methods import DEFAULT_METHODS, WELL_MIXED
from vbd.models.space import Structured
from vbd.support.arrays import Floats
from vbd.sweeps.grid import Grid
from vbd.sweeps.kinds import Block
from vbd.sweeps.kinds.sizing import Cost, checked_space, shapes, size_at
from vbd.sweeps.task import Fate, Kind, Task

# Listing takes about 0.2 microseconds a state, and as long as this many states for each point.
_STATES_CHECKED, _SET_UP = 5 * 10**7, 3000


class ReactionsKind(Kind):
    costly = True

    def default_methods(self, model: Structured) -> tuple[str, ...]:
        return (WELL_MIXED,) if model.has_well_mixed else tuple(sorted(DEFAULT_METHODS))

    def applies(self, model: Structured, method: str) -> bool:
        return method == WELL_MIXED and model.has_well_mixed

    def columns(self, model: Structured) -> list[str]:
        means = [f"mean_{name}" for name in model.states]
        return means + ["log10_lifetime_ratio"] * model.has_well_mixed

    def size(self, task: Task, point: Mapping[str, float]) -> Cost:
        return size_at(_model(task), point)

    def check(self, task: Task, grid: Grid) -> None:
        model = _model(task)
        # The largest first, since it is the likeliest to be refused.
        found = sorted(shapes(model, grid), key=lambda shape: -shape[0]["N"])
        states = sum(count * (self.size(task, point).states + _SET_UP) for point, count in found)
        if model.name is None:
            # Each shard checks its own points again, with the same message.
            for point in _sample(grid, int(len(grid) * _STATES_CHECKED / states)):
                model.space(point)

    def fates(self, task: Task, grid: Grid) -> set[Fate]:
        lasting = {self.size(task, point).lasting for point, _ in shapes(_model(task), grid)}
        return {Fate.LONG_RUN if lasts else Fate.LIFETIME for lasts in lasting}

    def checked_initial(
        self, model: Structured, point: Mapping[str, float], given: Any, key: str
    ) -> dict[str, int]:
        state = model.state_of(key, given, point)
        if (space := model.space(point)).lasting:
            model.reach(key, state, point)
        else:
            space.find(key, state)
        return state

    def count_in(self, model: Structured, initial: Any) -> int:
        return model.count_of(initial)

    def top_rate(self, task: Task, point: Mapping[str, float], key: str) -> float:
        return float(_model(task).space(point).network.outflow.max())

    def seconds(self, task: Task, grid: Grid) -> Floats:
        seconds = np.zeros(len(grid.sizes))
        for point, count in shapes(_model(task), grid):
            seconds[grid.sizes.searchsorted(point["N"])] += count * self.size(task, point).seconds
        return seconds

    def megabytes(self, task: Task, grid: Grid) -> int:
        sizes = (self.size(task, point) for point, _ in shapes(_model(task), grid))
        return 700 + int(1.15 * max(size.megabytes for size in sizes))

    def solve(self, task: Task, grid: Grid) -> Iterator[Block]:
        return (self.block(task, point) for points in grid.blocks() for point in points.each())

    def block(self, task: Task, point: dict[str, float]) -> Block:
        from vbd.sweeps.solvers.lasting import LastingBlock
        from vbd.sweeps.solvers.network import NetworkBlock

        if (space := checked_space(_model(task), point)).lasting:
            return LastingBlock(task, point, _model(task), space)
        return NetworkBlock(task, point, space)


def _model(task: Task) -> Structured:
    assert isinstance(task.model, Structured)
    return task.model


def _sample(grid: Grid, most: int) -> Iterator[dict[str, float]]:
    """All points, or about `most` of them and the corners of the grid."""
    rows = np.linspace(0, len(grid) - 1, min(max(most, 2), len(grid))).round().astype(np.int64)
    yield from grid.points(rows).each()
    for corner in grid.corners() if len(rows) < len(grid) else ():
        yield from corner.each()


KIND = ReactionsKind()
