"""The plan as the rules see it, and each job's own part of it on disk.

A job reads only its order, so its start costs the same for any grid. That also holds for the
Snakemake processes that a cluster starts around it, which read the Snakefile again.
"""

import os
import pickle
import re
import shutil
import uuid
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import Any, NamedTuple

from vbd.stages.definition import Job
from vbd.support.compiling import pass_on_notice
from vbd.support.errors import InputError

# Names the run to the Snakemake processes that a cluster starts for it.
_RUN = "VBD_RUN"
_THIS_RUN = uuid.uuid4().hex[:12]
_LEAD = 1e12  # seconds: more than any job takes


class Rule(NamedTuple):
    """What the jobs of one name have in common. The wildcard `piece` tells them apart."""

    outputs: list[str]
    log: str
    pieces: str  # a pattern for the wildcard
    local: bool
    captions: dict[str, str]  # of the outputs that go into Snakemake's own report


def rules_of(root: str, jobs: Iterable[Job]) -> dict[str, Rule]:
    rules: dict[str, Rule] = {}
    for job in jobs:
        if job.rule in rules:
            continue
        outputs = [file.path for file in job.outputs.values()]
        log = f"{root}/logs/{job.rule}.log"
        if job.piece:
            outputs = [path.replace(job.piece, "{piece}") for path in outputs]
            log = f"{root}/logs/shards/{{piece}}.log"
        figures = job.arguments.get("figures", {})
        captions = {job.outputs[f"{name}.png"].path: figures[name].caption for name in figures}
        rules[job.rule] = Rule(outputs, log, rf"{re.escape(job.rule)}-[\w-]+", job.local, captions)
    return rules


class Orders:
    """Jobs by their piece, or else by their rule. Without `jobs` they are read from `home`.

    Each run has a folder of its own there, so a job can never take up a later run's order.
    """

    def __init__(self, home: Path, root: str, jobs: list[Job] | None = None) -> None:
        # An executor that passes on no variables is taken to work for the latest run.
        run = _THIS_RUN if jobs else os.environ.get(_RUN) or next(home.glob("*"), home).name
        self.folder = home / run
        self._jobs = {job.piece or job.rule: job for job in jobs or ()}
        self.rules = rules_of(root, jobs) if jobs else load(self.folder / "rules")

    @cached_property
    def _leaders(self) -> set[str]:
        """The longest job of each sort, as told by what it imports."""
        by_length = sorted(self._jobs.values(), key=lambda job: job.seconds)
        return set({tuple(job.imports): job.piece or job.rule for job in by_length}.values())

    def priority(self, job: Job) -> float:
        """The longest first, so that none is left to run alone at the end.

        One of each sort leads, so that a first run compiles their solvers side by side.
        """
        return job.seconds + _LEAD * ((job.piece or job.rule) in self._leaders)

    def path(self, name: str) -> Path:
        return self.folder / f"{name}.order"

    def job(self, name: str) -> Job:
        if name not in self._jobs:
            self._jobs[name] = load(self.path(name))
        return self._jobs[name]

    def save(self) -> None:
        """Removing the orders of an earlier run stops those of its jobs that are left."""
        os.environ[_RUN] = _THIS_RUN
        shutil.rmtree(self.folder.parent, ignore_errors=True)
        self.folder.mkdir(parents=True)
        pass_on_notice(compile_notice(self.folder))
        (self.folder / "rules").write_bytes(pickle.dumps(self.rules))
        for name, job in self._jobs.items():
            self.path(name).write_bytes(pickle.dumps(job))


def compile_notice(folder: Path) -> Path:
    """The file beside a run's orders that is touched whenever one of its jobs compiles."""
    return folder / "compiling"


def load(path: Path) -> Any:
    try:
        return pickle.loads(path.read_bytes())
    except FileNotFoundError:
        raise InputError(
            f"{path}: is missing. Jobs must share the run's working folder, and those of an "
            "earlier run cannot go on; run the command again."
        ) from None
