"""A config's jobs, carried out in this process and without Snakemake."""

import pandas as pd

from vbd.figures.render import Source
from vbd.pipeline.job import perform
from vbd.pipeline.plan import Plan
from vbd.support.lazy import locate
from vbd.tables.io import read_findings


class Computed:
    def __init__(self, folder, config):
        self.plan, self.prefix = Plan(config), f"{folder}/"
        for job in self.plan.computing:
            perform(job, self.prefix)

    def files(self, stage):
        return {name: self.prefix + f.path for name, f in self.plan.works[stage].files.items()}

    def table(self, stage, name):
        return pd.read_parquet(self.files(stage)[name])

    def findings(self, stage, name):
        return "\n".join(read_findings(self.files(stage)[name]))

    def figure(self, stage, name):
        function, _, arguments = self.plan.works[stage].figures[name]
        return locate(function)(Source(self.files(stage), "viridis"), **arguments)

    def finish(self):
        """Draw everything, and return the report's text."""
        for job in (*self.plan.drawing, self.plan.reporting):
            perform(job, self.prefix)
        with open(f"{self.prefix}{self.plan.root}/report.html") as page:
            return page.read()
