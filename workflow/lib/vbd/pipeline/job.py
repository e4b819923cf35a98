"""Carries out one order: its log, its threads, its files and short errors."""

import json
import sys
import time
import traceback
from collections.abc import Mapping
from contextlib import ExitStack, redirect_stderr, redirect_stdout, suppress
from pathlib import Path
from typing import Any

from vbd.pipeline.orders import load
from vbd.stages.definition import FINDINGS, Job, Rows
from vbd.support.errors import InputError, announce
from vbd.support.lazy import locate


def main(order: str, first_output: str, log_path: str) -> None:
    """A module's prefix or a storage provider moves every file as it moves `first_output`."""
    start = time.perf_counter()
    try:
        with (
            open(log_path, "w", encoding="utf-8") as log,
            redirect_stdout(log),
            redirect_stderr(log),
        ):
            try:
                job: Job = load(Path(order))
                planned = next(iter(job.outputs.values())).path
                perform(job, first_output.removesuffix(planned))
            except BaseException:
                with suppress(OSError):
                    traceback.print_exc()
                raise
            print(f"{job.rule}: done in {time.perf_counter() - start:.2f} s")
    except InputError as error:
        _fail(str(error))
    except OSError as error:
        _fail(f"{error}; mend that (free some disk space?) and run the same command again.")
    except Exception as error:
        _fail(f"{type(error).__name__}: {error}")


def _fail(message: str) -> None:
    announce(message)
    sys.exit(1)


def perform(job: Job, prefix: str = "") -> None:
    if job.compiles:
        from vbd.support.jit import compile_once  # only these jobs wait for numba

        compile_once(job.compiles, locate(f"vbd.sweeps.kinds.{job.compiles}.KIND").exercises())
    function = locate(job.function) if isinstance(job.function, str) else job.function
    arguments = dict(job.arguments)
    if job.inputs:
        arguments["inputs"] = {name: prefix + file.path for name, file in job.inputs.items()}
    if all(file.schema for file in job.outputs.values()):
        _write_tables(job, prefix, function(**arguments))
    else:
        outputs = {name: prefix + file.path for name, file in job.outputs.items()}
        function(**arguments, outputs=outputs, fingerprint=job.fingerprint)


def _write_tables(job: Job, prefix: str, rows: Rows) -> None:
    from vbd.tables.build import as_arrow
    from vbd.tables.io import table_writer

    schemas = {name: file.schema for name, file in job.outputs.items() if file.schema}
    stamp, findings = {**job.stamp, "fingerprint": job.fingerprint}, list[str]()
    with ExitStack() as stack:
        writers = {
            name: stack.enter_context(table_writer(prefix + job.outputs[name].path, schema, stamp))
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
