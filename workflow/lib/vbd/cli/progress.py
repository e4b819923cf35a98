"""Snakemake's events as one live line on a terminal, and as plain lines in a pipe."""

import logging
import math
import sys
import time
from collections import Counter
from contextlib import suppress
from pathlib import Path
from typing import Any

from snakemake_interface_logger_plugins.common import LogEvent

from vbd.pipeline import startup
from vbd.pipeline.plan import points_in
from vbd.stages.definition import Job
from vbd.support.errors import say

_START_SECONDS = 0.3  # of each job's process
# The time left is given once jobs like those that make up this share of it have been timed.
_KNOWN_SHARE = 0.7
# Snakemake's last words on a failure that has been explained already.
_REPEATS = (
    "CalledProcessError",
    "At least one job did not",
    "Exiting because a job",
    "Error in rule",
)


class Progress(startup.Watcher):
    def __init__(self) -> None:
        self._pending: dict[str, Job] = {}
        self._needed: list[Job] = []
        self._running: dict[int, Any] = {}  # the record that announced each job
        self._done: list[Job] = []
        self._jobs, self._most_at_once = 0, 1
        self._compiling = Path()
        # Seconds taken and estimated, by `_size`, of the jobs during which nothing was compiled.
        self._timed: dict[tuple[str, int], tuple[float, float]] = {}
        self._bar: Any = None
        self._findings: list[str] = []
        startup.watcher = self

    def started(self, pending: list[Job], compiling: Path) -> None:
        self._compiling = compiling
        self._pending = {job.piece or job.rule: job for job in pending}

    def finished(self, findings: list[str]) -> None:
        """Kept for the end, since events reach us late, through a queue."""
        self._findings = findings

    def handle(self, record: Any) -> None:
        match getattr(record, "event", None):
            case LogEvent.RUN_INFO:
                self._begin(Counter(record.stats))
            case LogEvent.JOB_INFO:
                self._running[record.jobid] = record
                self._most_at_once = max(self._most_at_once, len(self._running))
            case LogEvent.JOB_FINISHED:
                self._finish(self._running.pop(record.job_id, None), record.created)
            case LogEvent.JOB_ERROR:
                self._explain(record)
            case _:
                self._pass_on(record)

    def close(self) -> None:
        if self._bar:
            self._bar.stop()
        if self._findings:
            super().finished(self._findings)
        self._bar, self._findings = None, []

    def _begin(self, rules: Counter[str]) -> None:
        self._needed = [job for job in self._pending.values() if rules[job.rule]]
        self._jobs = rules.total() - sum(rules[r] for r in ("total", "all", "tables", "figures"))
        if sys.stderr.isatty() and self._bar is None:
            self._bar = _live_line()
            self._bar.add_task(self._status(), total=_weight(self._needed) or None)
            self._bar.start()

    def _finish(self, record: Any, now: float) -> None:
        if record is None or not record.output:
            return
        name = record.wildcards.get("piece", record.rule_name)
        job = self._pending.get(name) or Job(record.rule_name, "", {}, {}, seconds=0)
        self._done.append(job)
        if not self._compiling.is_file() or self._compiling.stat().st_mtime < record.created:
            taken, estimated = self._timed.get(_size(job), (0, 0))
            self._timed[_size(job)] = taken + now - record.created, estimated + _weight([job])
        if self._bar:
            (task,) = self._bar.task_ids
            self._bar.update(task, completed=_weight(self._done), description=self._status())
        else:
            say(f"{record.rule_msg}: done ({self._status()})")

    def _status(self) -> str:
        points = points_in(self._needed)
        # Where several stages go over the grid, a point counts as done in part.
        share = sum(j.points for j in self._done) / max(sum(j.points for j in self._needed), 1)
        done = int(points * share + 1e-6)
        parts = [f"{done:,} of {max(points, done):,} points"] * bool(points)
        parts.append(f"{len(self._done)} of {self._jobs} jobs")
        if left := self._seconds_left():
            parts.append(f"about {_duration(left)} left")
        return ", ".join(parts)

    def _seconds_left(self) -> float | None:
        """The plan's estimates, corrected by how they have fared. None until that is known."""
        done = set(map(id, self._done))
        left = [job for job in self._needed if id(job) not in done]
        paces = {size: self._pace(size) for size in set(map(_size, left))}
        known = [job for job in left if paces[_size(job)]]
        if not known or _weight(known) < _KNOWN_SHARE * _weight(left):
            return None
        work = sum(_weight([job]) * (paces[_size(job)] or 1) for job in left)
        spent = sum(time.time() - record.created for record in self._running.values())
        seconds = (work - spent) / min(self._most_at_once, len(left))
        return seconds if seconds > 0 else None

    def _pace(self, size: tuple[str, int]) -> float | None:
        """Time over estimate of jobs near this size. A small job says little of a large one."""
        rule, doublings = size
        timed = [self._timed.get((rule, doublings + step), (0, 0)) for step in (-1, 0, 1)]
        taken, estimated = map(sum, zip(*timed, strict=True))
        return taken / estimated if estimated else None

    def _explain(self, record: Any) -> None:
        announced = self._running.get(record.jobid)
        log = str(next(iter(record.log), "")).partition(" (")[0]
        # A local job has told its cause itself.
        if not (announced and announced.local):
            with suppress(OSError, IndexError):
                say(Path(log).read_text().strip().splitlines()[-1])
        detail = f" {record.rule_msg}" if getattr(record, "rule_msg", None) else ""
        say(f"a job of the rule {record.rule_name} failed; its log is {log}.{detail}")

    def _pass_on(self, record: Any) -> None:
        text = record.getMessage()
        if text.startswith("Nothing to be done"):
            say("Nothing to be done: every file is current.")
        elif record.levelno >= logging.WARNING and not any(words in text for words in _REPEATS):
            print(text.strip(), file=sys.stderr)


def _weight(jobs: list[Job]) -> float:
    return sum(job.seconds + _START_SECONDS for job in jobs)


def _size(job: Job) -> tuple[str, int]:
    return job.rule, round(math.log2(_weight([job])))


def _duration(seconds: float) -> str:
    unit, length = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
    return f"{max(seconds / length, 1):,.0f} {unit}"


def _live_line() -> Any:
    from rich import progress  # a pipe has no use for it
    from rich.console import Console

    return progress.Progress(
        progress.SpinnerColumn(),
        progress.BarColumn(20),
        progress.TextColumn("{task.description}", markup=False),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        transient=True,
        refresh_per_second=5,
    )
