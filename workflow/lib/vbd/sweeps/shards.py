"""Cuts a grid into shards of about equal cost."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.sweeps.grid import Grid
from vbd.sweeps.task import Task

_SECONDS = 10.0
_MANY = 256


def plan_shards(task: Task, grid: Grid, seconds: float | None) -> list[Grid]:
    return cut_by_cost(grid, task.kind.seconds(task, grid), seconds)


def cut_by_cost(grid: Grid, costs: Floats, seconds: float | None) -> list[Grid]:
    """Shards in the tables' order, given the CPU time of all the points at each N."""
    if seconds is None:
        steps = math.ceil(math.log(costs.sum() / (_SECONDS * _MANY), 4))
        seconds = _SECONDS * 4 ** min(max(steps, 0), 5)
    jobs = min(costs.sum() / seconds, len(grid))
    limits.require("shards.seconds", jobs, limits.SHARDS, "shards", "raise it or shrink the grid")
    shards = []
    for start, stop in _runs(grid, costs, seconds):
        part = grid.take_sizes(start, stop)
        pieces = min(math.ceil(costs[start] / seconds), len(part)) if stop - start == 1 else 1
        cuts = [len(part) * i // pieces for i in range(pieces + 1)]
        shards += [part] if pieces == 1 else [part.take_rows(*rows) for rows in pairwise(cuts)]
    return shards


def _runs(grid: Grid, costs: Floats, seconds: float) -> list[tuple[int, int]]:
    """Ranges of the N axis that cost about `seconds`, or hold one N.

    Cuts fall on binary subdivisions of the axis and not on a running total, so a new value of N
    changes only the shard that it falls into.
    """
    total = np.concatenate([[0.0], np.cumsum(costs)])

    def split(start: int, stop: int) -> Iterator[tuple[int, int]]:
        if stop - start == 1 or total[stop] - total[start] <= seconds:
            yield start, stop
            return
        last = int(grid.sizes[stop - 1])
        bit = (int(grid.sizes[start]) ^ last).bit_length() - 1
        middle = int(np.searchsorted(grid.sizes, last >> bit << bit))
        yield from split(start, middle)
        yield from split(middle, stop)

    runs: list[tuple[int, int]] = []
    for start, stop in split(0, len(costs)):
        if runs:
            pair = total[start] - total[runs[-1][0]], total[stop] - total[start]
            if min(pair) < seconds / 3 and sum(pair) < seconds * 4 / 3:
                start = runs.pop()[0]
        runs.append((start, stop))
    return runs
