"""Cuts a grid into shards of about equal cost, each named after what it holds."""

import hashlib
import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from vbd.support import limits
from vbd.support.arrays import Array, Floats
from vbd.support.version import numerics_version
from vbd.sweeps.grid import Grid
from vbd.sweeps.task import Task
from vbd.tables.schemas import FORMAT_VERSION

_SECONDS = 10.0
_MANY = 256


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def _costs(task: Task, grid: Grid) -> Floats:
    """Estimated seconds for each N, fitted to the benchmarks."""
    size = grid.sizes.astype(float)
    point = (8e-6 + 5.5e-8 * size) * (0.6 + 0.08 * len(task.methods))
    point += 2e-8 * size * np.minimum(task.spectrum, size)
    point += 1.2e-7 * size * (len(task.methods) + 1) * task.distributions
    return 6e-4 + grid.counts * point


def memory_mb(size: int) -> int:
    """Enough for a job whose largest N is `size`."""
    return 600 + size * 130 // 10**6


@dataclass(frozen=True, repr=False)
class Shard:
    task: Task
    grid: Grid

    def __repr__(self) -> str:
        first, last = self.grid.sizes[[0, -1]]
        return f"{len(self.grid):,} points at N = {first}" + (f"..{last}" if last > first else "")

    @cached_property
    def name(self) -> str:
        """Any change of points, rates, methods or numerics makes another name."""
        content = digest(self.task, self.grid.digest(), numerics_version(), FORMAT_VERSION)
        return f"N{self.grid.sizes[0]:08d}-{content}"

    @cached_property
    def seconds(self) -> float:
        return float(_costs(self.task, self.grid).sum())


def expected_rows(task: Task, grid: Grid, table: str) -> int:
    per_point: dict[str, float | Array] = {
        "points": 1.0,
        "approximations": float(len(task.methods)),
        "spectra": np.minimum(grid.sizes, float(task.spectrum)),
        "distributions": grid.sizes * (len(task.methods) + 1.0),
    }
    return int((grid.counts * per_point[table]).sum())


def plan_shards(task: Task, grid: Grid, seconds: float | None) -> list[Shard]:
    """Shards in the tables' order.

    Cuts fall on binary subdivisions of the N axis and not on a running total, so a new value of
    N changes only the shard that it falls into.
    """
    costs = _costs(task, grid)
    total = np.concatenate([[0.0], np.cumsum(costs)])
    if seconds is None:
        steps = math.ceil(math.log(total[-1] / (_SECONDS * _MANY), 4))
        seconds = _SECONDS * 4 ** min(max(steps, 0), 5)
    jobs = min(total[-1] / seconds, len(grid))
    limits.require("shards.seconds", jobs, limits.SHARDS, "shards", "raise it or shrink the grid")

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

    shards = []
    for start, stop in runs:
        part = grid.take_sizes(start, stop)
        pieces = min(math.ceil(costs[start] / seconds), len(part)) if stop - start == 1 else 1
        if pieces == 1:
            shards.append(Shard(task, part))
        else:
            cuts = [len(part) * i // pieces for i in range(pieces + 1)]
            shards += [Shard(task, part.take_rows(*rows)) for rows in pairwise(cuts)]
    return shards
