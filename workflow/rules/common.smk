import json

from vbd.support.locations import SNAKEFILE
from vbd.sweeps.shards import memory_mb
from vbd.report.captions import caption
from vbd.support.version import source_digest

ENVIRONMENT = "../../environment.yml"
SHARD_FILES = [PLAN.shard_file(name, table) for name in PLAN.shards for table in PLAN.task.tables]


def memory(mb):
    """mem_mb for a rule, doubled on each retry. `mb` is a number or a function of wildcards."""
    return lambda wildcards, attempt: (mb(wildcards) if callable(mb) else mb) * 2 ** (attempt - 1)


def runtime(seconds):
    """Minutes, likewise, with room to compile and for slower nodes."""
    if callable(seconds):
        return memory(lambda wildcards: 5 + int(seconds(wildcards) / 15))
    return memory(5 + int(seconds / 15))


def shard_of(wildcards):
    return PLAN.shards[wildcards.shard]


def figure_of(wildcards):
    return PLAN.figures[wildcards.figure]


def stage_tables():
    """The tables that the report reads, by name."""
    wanted = ("points", "approximations", "claims", "fit", "power")
    return {
        name: path
        for key, stage in PLAN.stages.items()
        for name, path in stage.files.items()
        if name in wanted and key != "paper"
    }
