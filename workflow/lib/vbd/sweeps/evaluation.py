"""A grid to the rows of the sweep's tables, streamed. Shards and `vbd.sweep` both come here."""

from collections.abc import Iterator

import numpy as np

from vbd.approximations.weights import Chains
from vbd.exact.solver import LOG_10
from vbd.support.arrays import Columns, Labels, Results, join
from vbd.sweeps.grid import Grid
from vbd.sweeps.one_step import distribution, summarize
from vbd.sweeps.task import Task

_BATCH_ROWS = 2**17


def evaluate(task: Task, grid: Grid) -> Iterator[tuple[str, Results]]:
    """Batches of rows, each with the name of its table, in key order within a table."""
    # Freeing one large block makes glibc keep freed memory. Otherwise it hands each block's
    # arrays back to the kernel, and page faults take a quarter of the time.
    np.empty(30 * 2**20, np.uint8)
    pending: dict[str, list[Results]] = {table: [] for table in task.tables}
    rows = dict.fromkeys(task.tables, 0)
    for size, parameters, count in grid.blocks():
        chains = Chains(task.model, size, parameters, count, task.spectrum)
        for table, block in _blocks(task, chains):
            pending[table].append(block)
            rows[table] += len(block["N"])
            if rows[table] >= _BATCH_ROWS:
                yield table, join(pending[table])
                pending[table], rows[table] = [], 0
        del chains  # or two points at N = 1e7 would be in memory at once
    for table, blocks in pending.items():
        if blocks:
            yield table, join(blocks)


def evaluate_whole(task: Task, grid: Grid) -> dict[str, Results]:
    """Each table in one piece."""
    batches: dict[str, list[Results]] = {table: [] for table in task.tables}
    for table, batch in evaluate(task, grid):
        batches[table].append(batch)
    return {table: join(parts) for table, parts in batches.items()}


def key_columns(chains: Chains, repeats: int) -> Columns:
    columns = {"N": np.full(chains.count, chains.size)} | chains.parameters
    return {name: np.repeat(column, repeats) for name, column in columns.items()}


def _blocks(task: Task, chains: Chains) -> Iterator[tuple[str, Results]]:
    points, approximations = summarize(chains, task.methods, task.alpha)
    yield "points", {**key_columns(chains, 1), **points}
    yield "approximations", {**key_columns(chains, len(task.methods)), **approximations}
    if task.spectrum:
        rates = chains.exact.log_rates[:, : task.spectrum] / LOG_10
        k = np.tile(np.arange(1, rates.shape[1] + 1), chains.count)
        yield (
            "spectra",
            {**key_columns(chains, rates.shape[1]), "k": k, "log10_rate": rates.ravel()},
        )
    if task.distributions:
        for block in _distributions(sorted(["exact", *task.methods]), chains):
            yield "distributions", block


def _distributions(methods: list[str], chains: Chains) -> Iterator[Results]:
    keys = key_columns(chains, 1)
    # One large point is streamed a method at a time; many small ones must be interleaved.
    groups = [[name] for name in methods] if chains.count == 1 else [methods]
    for group in groups:
        stack = [distribution(chains, name) for name in group]
        values = stack[0].ravel() if len(stack) == 1 else np.stack(stack, axis=1).ravel()
        del stack
        for start in range(0, len(values), _BATCH_ROWS):
            flat = np.arange(start, min(start + _BATCH_ROWS, len(values)))
            point, method, n = np.unravel_index(flat, (chains.count, len(group), chains.size))
            yield {
                **{name: column[point] for name, column in keys.items()},
                "method": Labels((method + methods.index(group[0])).astype(np.int8), methods),
                "n": n + 1,
                "probability": values[flat],
            }
        del values
