"""Computes the tables of one optional stage."""

from vbd.pipeline.compute import compile_kernels
from vbd.pipeline.job import job
from vbd.stages.run import run_stage

with job(globals()) as snakemake:
    compile_kernels()
    inputs, outputs = dict(snakemake.input.items()), dict(snakemake.output.items())
    run_stage(snakemake.rule, snakemake.params.config, inputs, outputs, snakemake.params.stamp)
