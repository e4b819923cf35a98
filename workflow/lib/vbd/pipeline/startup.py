"""What the Snakefile does before it defines its rules."""

import sys
from pathlib import Path
from typing import Any

from vbd.config.load import read, validate
from vbd.errors import InputError
from vbd.locations import DEFAULT_CONFIG
from vbd.pipeline import recovery
from vbd.pipeline.checks import check_stages, check_sweep
from vbd.pipeline.plan import Plan


def start(workflow: Any) -> Plan:
    """The plan of this run. Bad input ends the process with one line."""
    try:
        # Read again, because Snakemake's reader lets a repeated key pass.
        files = [Path(file) for file in workflow.config_settings.configfiles]
        overrides = workflow.config_settings.config or {}
        files = files or ([] if "grid" in overrides else [DEFAULT_CONFIG])
        plan = Plan(validate(read(files, overrides)))
        if workflow.is_main_process:
            check(plan)
            recovery.say(plan.summary())
            if not workflow.output_settings.dryrun:
                recovery.clear_dead_locks(plan)
                recovery.distrust_unfit_files(plan)
        return plan
    except InputError as error:
        recovery.say(str(error))
        sys.exit(2)


def check(plan: Plan) -> None:
    check_stages(plan.config, plan.model)
    if plan.grid is not None:
        check_sweep(plan.task, plan.grid)
    _ = plan.view, plan.figures, plan.shards  # each checks its keys as it is made
