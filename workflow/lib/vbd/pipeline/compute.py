"""Computes one shard."""

from collections.abc import Mapping
from contextlib import ExitStack

from vbd.evaluation import evaluate
from vbd.grid import product_grid
from vbd.jit import compile_once
from vbd.models.model import VBD
from vbd.pipeline.shards import Shard
from vbd.tables.build import from_results
from vbd.tables.io import table_writer
from vbd.task import Task


def _exercise() -> None:
    list(evaluate(Task(VBD, distributions=True), product_grid(VBD, {"N": 4, "phi_star": 0.5})))


def write_shard(shard: Shard, paths: Mapping[str, str]) -> None:
    compile_once("sweep", _exercise)
    parameters, stamp = shard.task.model.parameters, {"fingerprint": shard.name}
    with ExitStack() as stack:
        writers = {
            table: stack.enter_context(table_writer(paths[table], table, parameters, stamp))
            for table in shard.task.tables
        }
        for table, batch in evaluate(shard.task, shard.grid):
            writers[table].write(from_results(batch))
