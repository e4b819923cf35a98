# vbd-sweep: a config in; tables, figures and a report out. See README.md.

from vbd.pipeline.recovery import tidy
from vbd.pipeline.startup import start

# There is no `configfile:` directive: Snakemake would merge its grid into the user's.
PLAN = start(workflow)
ROOT = PLAN.root


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/sweep.smk"
include: "workflow/rules/stages.smk"
include: "workflow/rules/figures.smk"
include: "workflow/rules/report.smk"


rule tables:
    input:
        PLAN.tables,
        SHARD_FILES,
    localrule: True
    message:
        "The tables are done"


rule figures:
    input:
        PLAN.figure_files,
    localrule: True
    message:
        "The figures are done"


rule all:
    default_target: True
    input:
        rules.tables.input,
        rules.figures.input,
        rules.report.output,
    localrule: True
    message:
        "Done: open {ROOT}/report.html"


onsuccess:
    tidy(PLAN)
