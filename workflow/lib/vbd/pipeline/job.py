"""What every script does around its work: logging, threads and short errors."""

import sys
import time
import traceback
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from typing import Any

import pyarrow as pa

from vbd.support.errors import InputError


@contextmanager
def job(script: Mapping[str, Any]) -> Iterator[Any]:
    """Yields the `snakemake` object that Snakemake put among the globals of `script`."""
    snakemake = script["snakemake"]
    pa.set_cpu_count(snakemake.threads)
    pa.set_io_thread_count(snakemake.threads)
    start, path = time.perf_counter(), snakemake.log[0]
    try:
        with open(path, "w", encoding="utf-8") as log, redirect_stdout(log), redirect_stderr(log):
            try:
                yield snakemake
            except BaseException:
                with suppress(OSError):
                    traceback.print_exc()
                raise
            print(f"{snakemake.rule}: done in {time.perf_counter() - start:.2f} s")
    except InputError as error:
        sys.exit(f"vbd: {error}")
    except OSError as error:
        sys.exit(f"vbd: {error}; mend that (free some disk space?) and run the same command again.")
