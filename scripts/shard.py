"""Computes one shard."""

from vbd.pipeline.compute import write_shard
from vbd.pipeline.job import job

with job(globals()) as snakemake:
    write_shard(snakemake.params.shard, dict(snakemake.output.items()))
