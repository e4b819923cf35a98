"""Writes report.html."""

import json

from vbd.pipeline.job import job
from vbd.report.page import write_report

with job(globals()) as snakemake:
    params, files = snakemake.params, dict(snakemake.input.items())
    write_report(
        snakemake.output.page, json.loads(params.config), files, params.captions, params.view
    )
