"""Computes one shard."""

from collections.abc import Mapping
from contextlib import ExitStack

from vbd.models.model import VBD
from vbd.support.jit import compile_once
from vbd.sweeps.evaluation import evaluate
from vbd.sweeps.grid import product_grid
from vbd.sweeps.shards import Shard
from vbd.sweeps.task import Task
from vbd.tables.build import from_results
from vbd.tables.io import table_writer


def compile_kernels() -> None:
    """Of many jobs that start at once, one compiles and the others wait for it."""
    task, grid = Task(VBD, distributions=True), product_grid(VBD, {"N": 4, "phi_star": 0.5})
    compile_once(lambda: list(evaluate(task, grid)))


def write_shard(shard: Shard, paths: Mapping[str, str]) -> None:
    parameters, stamp = shard.task.model.parameters, {"fingerprint": shard.name}
    with ExitStack() as stack:
        writers = {
            table: stack.enter_context(table_writer(paths[table], table, parameters, stamp))
            for table in shard.task.tables
        }
        for table, batch in evaluate(shard.task, shard.grid):
            writers[table].write(from_results(batch))
