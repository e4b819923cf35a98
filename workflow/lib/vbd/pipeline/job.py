"""Carries out one order: its log, its threads, its files and short errors."""

import json
import time
import traceback
from collections import deque
from collections.abc import Callable, Mapping
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from vbd.pipeline.lifeline import is_wanted
from vbd.pipeline.orders import compile_notice, load
from vbd.stages.definition import FINDINGS, Job, Rows
from vbd.support import compiling
from vbd.support.errors import InputError, announce
from vbd.support.lazy import locate
from vbd.tables.build import as_arrow
from vbd.tables.io import atomic, table_writer

# Scouts repeat a job's work in memory of their own, so larger jobs go without.
_MEGABYTES_WITH_SCOUTS = 2500


class _Unwanted(Exception):
    """The job's run is over."""


def main(order: str, run: str, first_output: str, log_path: str) -> int:
    """A module's prefix or a storage provider moves every file as it moves `first_output`."""
    start = time.perf_counter()
    if not is_wanted(order, run):
        return 0
    try:
        with (
            open(log_path, "w", encoding="utf-8") as log,
            redirect_stdout(log),
            redirect_stderr(log),
        ):
            try:
                job: Job = load(Path(order))
                prefix = first_output.removesuffix(next(iter(job.outputs.values())).path)
                compiling.share_notice(compile_notice(Path(order).parent))
                # A cluster's job has one core, and no memory to spare.
                scouts = run != "-" and job.megabytes <= _MEGABYTES_WITH_SCOUTS
                perform(job, prefix, lambda: is_wanted(order, run), scouts)
            except _Unwanted:
                return 0
            except BaseException:
                with suppress(OSError):
                    traceback.print_exc()
                raise
            print(f"{job.rule}: done in {time.perf_counter() - start:.2f} s")
            return 0
    except InputError as error:
        announce(str(error))
    except OSError as error:
        announce(f"{error}; mend that (free some disk space?) and run the same command again.")
    except Exception as error:
        announce(f"{type(error).__name__}: {error}")
    return 1


def perform(
    job: Job, prefix: str = "", wanted: Callable[[], bool] = lambda: True, scouts: bool = False
) -> None:
    """The files get their names together at the end, and only if they are still `wanted`."""
    function = locate(job.function) if isinstance(job.function, str) else job.function
    arguments = dict(job.arguments)
    if job.inputs:
        arguments["inputs"] = {name: prefix + file.path for name, file in job.inputs.items()}
    with ExitStack() as stack:
        paths = {
            name: str(stack.enter_context(atomic(prefix + file.path)))
            for name, file in job.outputs.items()
        }
        if not all(file.schema for file in job.outputs.values()):
            function(**arguments, outputs=paths, fingerprint=job.fingerprint)
        else:
            with compiling.scouting((lambda: deque(function(**arguments), 0)) if scouts else None):
                _write_tables(job, paths, function(**arguments))
        if not wanted():
            raise _Unwanted


def _write_tables(job: Job, paths: Mapping[str, str], rows: Rows) -> None:
    schemas = {name: file.schema for name, file in job.outputs.items() if file.schema}
    stamp, findings = {**job.stamp, "fingerprint": job.fingerprint}, list[str]()
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(table_writer(paths[name], schema, stamp))
            for name, schema in schemas.items()
        }
        batches: Any = rows.items() if isinstance(rows, Mapping) else rows
        for name, batch in batches:
            if name == FINDINGS:
                findings += batch
            else:
                writers[name].write(as_arrow(schemas[name], batch))
        if findings:
            stamp[FINDINGS] = json.dumps(findings, ensure_ascii=False)
