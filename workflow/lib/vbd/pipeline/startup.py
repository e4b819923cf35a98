"""What the Snakefile does before it defines its rules."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path
from typing import Any

from vbd.config.load import read, validate
from vbd.pipeline import recovery
from vbd.pipeline.checks import check_stages, check_sweep
from vbd.pipeline.plan import Plan
from vbd.support.errors import InputError, say
from vbd.support.locations import DEFAULT_CONFIG
from vbd.sweeps.shards import digest


def start(workflow: Any) -> Plan:
    """The plan of this run. Bad input ends the process with one line."""
    try:
        # Read again, because Snakemake's reader lets a repeated key pass.
        files = [Path(file) for file in workflow.config_settings.configfiles]
        overrides = workflow.config_settings.config or {}
        files = files or ([] if "grid" in overrides else [DEFAULT_CONFIG])
        plan = Plan(validate(read(files, overrides)))
        _shelter_python()
        if workflow.is_main_process:
            check(plan)
            say(plan.summary())
            if not workflow.output_settings.dryrun and recovery.take_over(plan):
                recovery.distrust_unfit_files(plan)
        return plan
    except InputError as error:
        say(str(error))
        sys.exit(2)


def check(plan: Plan) -> None:
    check_stages(plan.config, plan.model)
    if plan.grid is not None:
        check_sweep(plan.task, plan.grid)
    _ = plan.view, plan.figures, plan.shards  # each checks its keys as it is made


def _shelter_python() -> None:
    """Snakemake puts Python's path into shell commands unquoted, so give it a plain one."""
    if shlex.quote(sys.executable) == sys.executable:
        return
    prefix = Path(sys.prefix).resolve()
    link = Path(".snakemake", f"vbd-python-{digest(str(prefix))}")
    link.parent.mkdir(exist_ok=True)
    with suppress(FileExistsError):
        link.symlink_to(prefix)
    sys.executable = str(link / "bin" / Path(sys.executable).name)
