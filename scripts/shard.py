"""Computes one shard."""

from vbd.pipeline.compute import compile_kernels, write_shard
from vbd.pipeline.job import job

with job(globals()) as snakemake:
    compile_kernels()
    write_shard(snakemake.params.shard, dict(snakemake.output.items()))
