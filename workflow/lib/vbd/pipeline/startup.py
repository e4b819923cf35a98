"""What the Snakefile does before it defines its rules. Reading it changes nothing on disk."""

import os
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from vbd.config.common import Common
from vbd.config.load import validate
from vbd.pipeline import config as configs
from vbd.pipeline import machine, recovery, workers
from vbd.pipeline.freshness import Condition, condition, conditions
from vbd.pipeline.internals import Engine, shelter_python
from vbd.pipeline.orders import Orders, compile_notice
from vbd.pipeline.plan import Plan
from vbd.stages.definition import Job
from vbd.support.errors import InputError, say
from vbd.support.locations import DEFAULT_CONFIG, JOB_SCRIPT
from vbd.support.version import digest


class Watcher:
    """Is told when a run starts and ends. The progress display takes this one's place."""

    def started(self, pending: list[Job], compiling: Path) -> None:
        """These jobs are not current, and touch `compiling` when they compile.

        The targets may need only some of them.
        """

    def finished(self, findings: list[str]) -> None:
        print(*findings, sep="\n", flush=True)


watcher = Watcher()
_planned: list[tuple[dict[str, Any], Plan]] = []


def plan_ahead(config: dict[str, Any]) -> None:
    """Before Snakemake is loaded, so that bad input is refused at once."""
    _planned.append((config, plan := Plan(config)))
    if server := workers.server():
        server.prepare(name for job in plan.computing for name in job.imports)


def _plan_of(config: dict[str, Any]) -> Plan:
    return next((plan for known, plan in _planned if known == config), None) or Plan(config)


def start(workflow: Any, config: dict[str, Any]) -> "Supervisor":
    """Bad input ends the process with one line."""
    engine = Engine(workflow)
    with _short_errors():
        return Supervisor(engine, _config(engine, config))


@contextmanager
def _short_errors() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        say(str(error))
        sys.exit(2)
    except OSError as error:
        say(f"{error}; mend that and run the same command again.")
        sys.exit(2)


def _config(engine: Engine, config: dict[str, Any]) -> dict[str, Any]:
    if given := engine.command_line():
        files, assignments = given
        # Without a file, --config amends the paper's, unless it brings a grid of its own.
        return configs.read(files or [DEFAULT_CONFIG] * ("grid" not in config), assignments)
    return configs.anchored(config) if config else configs.read([DEFAULT_CONFIG])


class Supervisor:
    """Tells the rules about their jobs, and Snakemake which files are not current."""

    plan: Plan  # only in the main process

    def __init__(self, engine: Engine, data: dict[str, Any]) -> None:
        self._engine = engine
        self._server: workers.Server | None = None
        self.root = f"results/{validate(Common, {'name': data.get('name')}).name}"
        self._prefix = engine.prefix(self.root)
        home = Path(".snakemake", "vbd", digest(self._prefix + self.root))
        self._marker = home / "lock"
        if not engine.is_main_process:
            self.orders = Orders(home / "orders", self.root)
            return
        # Snakemake has not looked at its targets yet, but they are among the command's words.
        self.plan = _plan_of(data)
        self.plan.cores, self.plan.targets = engine.cores, sys.argv
        self.orders = Orders(home / "orders", self.root, self.plan.jobs)
        if engine.first_visit(str(home)):
            for line in (*self.plan.notes, self.plan.summary()):
                say(line)
            engine.force(self._unfit)
            engine.around_execution(self._running)
            engine.on_unlock(lambda: recovery.forget_run(self._marker))

    def command(self, job: Job) -> str:
        deployment = self._engine.deployment
        python = "python" if "CONDA" in deployment else sys.executable
        # On a cluster's node, the Snakemake around the job makes this command again.
        beside_us = self._engine.is_main_process and "APPTAINER" not in deployment
        address = self._server.address if self._server else "-"
        run = str(os.getpid()) if beside_us else "-"
        order = self.orders.path(job.piece or job.rule)
        return shlex.join([python, str(JOB_SCRIPT), address, run, str(order)])

    def _unfit(self) -> list[str]:
        """The files that exist and are not current."""
        found = conditions(self.plan.jobs, self._prefix)
        for path in (path for path in found if found[path] is Condition.DAMAGED):
            say(f"{self._prefix}{path} is damaged, and is made again when it is needed.")
        unfit = {path for path in found if found[path] is not Condition.CURRENT}
        pending = [j for j in self.plan.jobs if unfit & {f.path for f in j.outputs.values()}]
        watcher.started(pending, compile_notice(self.orders.folder))
        if self._server:
            wanted = self.plan.computing if "tables" in sys.argv else pending
            self._server.prepare(name for job in wanted for name in job.imports)
        return [path for path in found if found[path] in (Condition.OUTDATED, Condition.DAMAGED)]

    @contextmanager
    def _running(self, all_local: bool) -> Iterator[None]:
        results = self._prefix + self.root
        with _short_errors(), recovery.sole_run(self._marker, results) as was_killed:
            if was_killed:
                self._engine.unlock()
                say("cleared the lock of a run that was killed; finished shards are kept.")
            shelter_python()
            self.orders.save()
            recovery.drop_partial_files(Path(results))
            recovery.record_sources(Path(results), self.plan.sources.values())
            if all_local:
                self._engine.limit_memory(machine.available_megabytes())
            self._server = None if self._engine.deployment else workers.server()
            yield
            recovery.move_superseded(self.plan, self._prefix)
            watcher.finished(list(self._findings()))

    def _findings(self) -> Iterator[str]:
        """Of whatever is current, whether or not this run made it."""
        from vbd.tables.io import read_findings

        wholes = [job for job in self.plan.computing if not job.piece]
        for file in (next(iter(job.outputs.values())) for job in wholes):
            if condition(file, self._prefix) is Condition.CURRENT:
                yield from read_findings(self._prefix + file.path)
        page = self.plan.reporting.outputs["page"]
        if condition(page, self._prefix) is Condition.CURRENT:
            yield f"Tables and figures are in {self._prefix}{self.root}/; open report.html there."
        else:
            yield f"The results are in {self._prefix}{self.root}/."
