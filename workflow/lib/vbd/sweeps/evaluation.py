"""A grid to the rows of the sweep's tables, streamed. Shards and `vbd.sweep` both come here."""

from collections.abc import Iterator

import numpy as np

from vbd.support.arrays import Array, Columns, Labels, Results, join
from vbd.sweeps.grid import Grid
from vbd.sweeps.kinds import Block
from vbd.sweeps.task import Task

_BATCH_ROWS = 2**17


def evaluate(task: Task, grid: Grid) -> Iterator[tuple[str, Results]]:
    """Batches of rows, each with the name of its table, in key order within a table."""
    # Freeing one large block makes glibc keep freed memory. Otherwise it hands each block's
    # arrays back to the kernel, and page faults take a quarter of the time.
    np.empty(30 * 2**20, np.uint8)
    columns = {table: list(schema.columns) for table, schema in task.tables.items()}
    pending: dict[str, list[Results]] = {table: [] for table in columns}
    rows = dict.fromkeys(columns, 0)
    for block in task.kind.solve(task, grid):
        for table, part in _parts(task, block):
            pending[table].append({name: part[name] for name in columns[table]})
            rows[table] += len(part["N"])
            if rows[table] >= _BATCH_ROWS:
                yield table, join(pending[table])
                pending[table], rows[table] = [], 0
        del block  # or two points at N = 1e7 would be in memory at once
    for table, parts in pending.items():
        if parts:
            yield table, join(parts)


def evaluate_whole(task: Task, grid: Grid) -> dict[str, Results]:
    """Each table in one piece."""
    batches: dict[str, list[Results]] = {}
    for table, batch in evaluate(task, grid):
        batches.setdefault(table, []).append(batch)
    return {table: join(parts) for table, parts in batches.items()}


def keys_at(block: Block, rows: Array) -> Columns:
    return {name: column[rows] for name, column in block.points.keys.items()}


def _parts(task: Task, block: Block) -> Iterator[tuple[str, Results]]:
    points, approximations = block.summary()
    keys = block.points.keys
    yield "points", {**keys, **points}
    repeated = {name: np.repeat(column, len(task.methods)) for name, column in keys.items()}
    yield "approximations", {**repeated, **approximations}
    if task.spectrum:
        rates = block.log10_rates()[:, : task.spectrum]
        point, k = np.nonzero(~np.isnan(rates))
        yield "spectra", {**keys_at(block, point), "k": k + 1, "log10_rate": rates[point, k]}
    if task.distributions:
        for part in _distributions(sorted(["exact", *task.methods]), block):
            yield "distributions", part


def _distributions(methods: list[str], block: Block) -> Iterator[Results]:
    # One large point is streamed a method at a time; many small ones must be interleaved.
    groups = [[name] for name in methods] if len(block.states) == 1 else [methods]
    for group in groups:
        stack = [block.distribution(name) for name in group]
        values = stack[0][:, None] if len(stack) == 1 else np.stack(stack, axis=1)
        del stack
        for start in range(0, values.size, _BATCH_ROWS):
            flat = np.arange(start, min(start + _BATCH_ROWS, values.size))
            index = np.unravel_index(flat, values.shape)
            point, method, n = (axis[index[2] < block.states[index[0]]] for axis in index)
            yield {
                **keys_at(block, point),
                "method": Labels((method + methods.index(group[0])).astype(np.int8), methods),
                "n": n + 1,
                "probability": values[point, method, n],
            }
        del values
