"""Joins the shards of one table."""

from vbd.pipeline.job import job
from vbd.sweeps.joining import aggregate

with job(globals()) as snakemake:
    params = snakemake.params
    shards = dict(zip(snakemake.input, params.shards, strict=True))
    aggregate(
        snakemake.wildcards.table, params.parameters, shards, snakemake.output.table, params.stamp
    )
