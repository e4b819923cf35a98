"""Computes the distributions that the report's explorer shows."""

from vbd.pipeline.compute import compile_kernels
from vbd.pipeline.job import job
from vbd.stages.preview import preview_batches
from vbd.tables.io import table_writer

with job(globals()) as snakemake:
    compile_kernels()
    task, stamp = snakemake.params.task, snakemake.params.stamp
    with table_writer(
        snakemake.output.preview, "distributions", task.model.parameters, stamp
    ) as out:
        for batch in preview_batches(task, snakemake.params.grid):
            out.write(batch)
