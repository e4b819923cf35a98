"""The real workflow, run as users run it."""

import atexit
import functools
import multiprocessing
import os
import runpy
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml

REPOSITORY = Path(__file__).parents[1]
VBD = [sys.executable, "-m", "vbd"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def call(command, folder, ok=True, **options):
    """All that the command prints. With any `options`, it is surely a process of its own."""
    if command[:3] in (VBD, SNAKEMAKE) and not options and sys.platform == "linux":
        status, output = _forked(command, folder)
    else:
        result = subprocess.run(
            command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
            timeout=600, **options,
        )  # fmt: skip
        status, output = result.returncode, result.stdout
    assert (status == 0) == ok, output[-6000:]
    return output


@functools.cache
def _forks():
    """Importing other libraries would take longer than most of the commands themselves."""
    context = multiprocessing.get_context("forkserver")
    context.set_forkserver_preload(["snakemake.cli", "pydantic.main", "pandas", "pytest", "yaml"])
    return context


def _forked(command, folder):
    with tempfile.NamedTemporaryFile("r") as output:
        arguments = list(map(str, command[2:])), folder, dict(os.environ), output.name
        (process := _forks().Process(target=_as_module, args=arguments)).start()
        process.join(600)
        process.kill()
        return process.exitcode, output.read()


def _as_module(words, folder, environment, output):
    os.chdir(folder)
    os.environ.update(environment)
    for stream in (1, 2):
        os.dup2(os.open(output, os.O_WRONLY | os.O_APPEND), stream)
    sys.argv = words
    try:
        runpy.run_module(words[0], run_name="__main__")
    finally:
        atexit._run_exitfuncs()  # which a forked process would skip


def command(folder, config, *words):
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "run.yaml").write_text(yaml.safe_dump(config))
    return [*VBD, "run", "run.yaml", *words]


def run(folder, config, *words, **options):
    return call(command(folder, config, *words), folder, **options)


def table(folder, name, run_name="sweep"):
    return pd.read_parquet(folder / "results" / run_name / "tables" / f"{name}.parquet")


def shards(folder):
    """When each shard of the points table was written."""
    found = folder.glob("results/*/shards/*.points.parquet")
    return {path: path.stat().st_mtime_ns for path in sorted(found)}


def assert_tables_of(folder, grid, **options):
    import vbd

    for name, expected in zip(
        ("points", "approximations"), vbd.sweep(**grid, **options), strict=True
    ):
        pd.testing.assert_frame_equal(table(folder, name), expected, check_exact=True)


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "timed out"
        time.sleep(0.05)
    return result


def require_mount_namespace():
    if not shutil.which("unshare") or subprocess.run(["unshare", "-m", "true"]).returncode:
        pytest.skip("needs `unshare -m`, and so root on Linux")
