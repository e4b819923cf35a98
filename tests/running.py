"""The real workflow, run as users run it."""

import shutil
import subprocess
import sys
import time
from pathlib import Path

import pandas as pd
import pytest
import yaml

REPOSITORY = Path(__file__).parents[1]
VBD = [sys.executable, "-m", "vbd"]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def call(command, folder, ok=True, **options):
    result = subprocess.run(
        command, cwd=folder, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True,
        timeout=600, **options,
    )  # fmt: skip
    assert (result.returncode == 0) == ok, result.stdout[-6000:]
    return result.stdout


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
