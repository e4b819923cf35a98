"""Draws one figure."""

from vbd.figures.render import Source, render
from vbd.pipeline.job import job

with job(globals()) as snakemake:
    params, output = snakemake.params, snakemake.output
    source = Source(dict(snakemake.input.items()), params.config, params.view)
    render(params.figure.function, params.figure.arguments, source, output.pdf, output.png)
