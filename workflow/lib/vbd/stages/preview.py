"""Distributions for the report's explorer, at a few states of each point shown."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from vbd.approximations.weights import Chains
from vbd.support import limits
from vbd.support.arrays import Labels, Results
from vbd.sweeps.evaluation import key_columns
from vbd.sweeps.grid import Grid
from vbd.sweeps.one_step import distribution
from vbd.sweeps.task import Task
from vbd.tables.build import from_results


def preview_batches(task: Task, grid: Grid) -> Iterator[pa.Table]:
    """Rows of a `distributions` table, on evenly spaced states where the exact one has mass."""
    methods = sorted(["exact", *task.methods])
    for size, parameters, count in grid.blocks():
        chains = Chains(task.model, size, parameters, count)
        qsd, width = chains.exact.qsd, min(size, limits.PREVIEW_STATES)
        visible = qsd > 2e-4 * qsd.max(axis=1, keepdims=True)
        first, last = visible.argmax(axis=1), size - 1 - visible[:, ::-1].argmax(axis=1)
        # A whole stride keeps the curves smooth; the window slides to stay within 1..N.
        stride = np.clip(-((first - last) // (width - 1)), 1, (size - 1) // (width - 1))
        span = stride * (width - 1)
        start = np.clip((first + last - span) // 2, 0, size - 1 - span)
        start = np.where(chains.exact.mode == 1, 0, start)
        states = start[:, None] + stride[:, None] * np.arange(width)
        values = [np.take_along_axis(distribution(chains, name), states, 1) for name in methods]
        codes = np.tile(np.repeat(np.arange(len(methods), dtype=np.int8), width), count)
        block: Results = {
            **key_columns(chains, len(methods) * width),
            "method": Labels(codes, methods),
            "n": np.repeat(states + 1, len(methods), axis=0).ravel(),
            "probability": np.stack(values, axis=1).ravel(),
        }
        yield from_results(block)
        del chains, qsd
