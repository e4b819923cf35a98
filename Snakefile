# vbd-sweep: a config in; tables, figures and a report out. See README.md.

from vbd.pipeline.startup import start

# There is no `configfile:` directive: Snakemake would merge its grid into the user's.
RUN = start(workflow, config)


report: "workflow/report/workflow.rst"


include: "workflow/rules/common.smk"
include: "workflow/rules/jobs.smk"


rule tables:
    input:
        lambda wildcards: RUN.plan.tables,
    localrule: True
    message:
        "The tables are done"


rule figures:
    input:
        lambda wildcards: RUN.plan.figures,
    localrule: True
    message:
        "The figures are done"


rule all:
    default_target: True
    input:
        lambda wildcards: [*RUN.plan.tables, *RUN.plan.figures, f"{RUN.root}/report.html"],
    localrule: True
    message:
        "The tables, the figures and the report are done"
