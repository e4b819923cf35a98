import os
import shlex
import signal
import subprocess
import sys

from running import (
    REPOSITORY,
    assert_tables_of,
    call,
    command,
    require_mount_namespace,
    run,
    shards,
    wait_for,
)

GRID = {"N": list(range(20, 68)), "phi_star": {"start": 0.01, "stop": 0.99, "step": 0.01}}
CONFIG = {"grid": GRID, "shards": {"seconds": 0.02}}


def test_killed_run_is_finished_by_the_same_command(tmp_path):
    words = command(tmp_path, CONFIG, "tables", "--cores", "1")
    with open(tmp_path / "log", "w") as log:
        process = subprocess.Popen(words, cwd=tmp_path, stderr=log, start_new_session=True)
    try:
        wait_for(lambda: "2 of " in (tmp_path / "log").read_text())
        finished = dict(sorted(shards(tmp_path).items(), key=lambda item: item[1])[:2])
        os.killpg(process.pid, signal.SIGSTOP)
        theirs = tmp_path / "results/sweep/tables/points.parquet"
        theirs.parent.mkdir(exist_ok=True)
        theirs.write_text("the first run's business")
        assert "another run is writing" in call(words, tmp_path, ok=False)
        theirs.unlink()  # fails if the second run has meddled
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert list(tmp_path.glob(".snakemake/locks/*"))
    assert not list(tmp_path.glob("results/*/tables/*"))
    assert "cleared the lock" in call(words, tmp_path)
    assert len(finished) == 2 and finished.items() < shards(tmp_path).items()
    assert not list(tmp_path.rglob("*.partial"))
    assert_tables_of(tmp_path, GRID)


def test_damaged_shards_never_reach_the_tables(tmp_path):
    run(tmp_path, CONFIG, "tables")
    cut, missing, flipped, *others = before = shards(tmp_path)
    cut.write_bytes(cut.read_bytes()[:-100])
    missing.unlink()
    assert f"{cut.name} is damaged" in run(tmp_path, CONFIG, "tables")
    assert_tables_of(tmp_path, GRID)
    assert [shards(tmp_path)[path] for path in others] == [before[path] for path in others]

    data = bytearray(flipped.read_bytes())
    data[len(data) // 2] ^= 1
    flipped.write_bytes(data)
    output = run(tmp_path, CONFIG, "tables", ok=False)
    assert f"{flipped.name}: this shard is damaged" in output and "Traceback" not in output
    assert not (tmp_path / "results/sweep/tables/points.parquet").exists()
    run(tmp_path, CONFIG, "tables")
    assert_tables_of(tmp_path, GRID)


def test_full_disk_leaves_no_half_written_table(tmp_path):
    require_mount_namespace()
    (tmp_path / "results/sweep/tables").mkdir(parents=True)
    words = command(tmp_path, {"grid": GRID}, "tables")
    script = (
        "mount -t tmpfs -o size=64k tmpfs results/sweep/tables && "
        "touch results/sweep/tables/keep && "
        f"! {shlex.join(words)} && ls -A results/sweep/tables > left"
    )
    output = call(["unshare", "-m", "sh", "-c", script], tmp_path)
    assert "No space left" in output and "Traceback" not in output
    assert (tmp_path / "left").read_text() == "keep\n"
    before = shards(tmp_path)
    call(words, tmp_path)
    assert shards(tmp_path) == before
    assert_tables_of(tmp_path, GRID)


def test_read_only_install_and_home_compile_once_for_jobs_that_start_together(tmp_path):
    require_mount_namespace()
    home = tmp_path / "home"
    home.mkdir()
    words = command(tmp_path, CONFIG, "tables", "--cores", "4")
    script = "".join(
        f"mount --bind {path} {path} && mount -o remount,bind,ro {path} && "
        for path in map(shlex.quote, map(str, [REPOSITORY / "workflow", home]))
    )
    # Snakemake needs a cache of its own, so only ours is made read-only.
    cache = tmp_path / "cache"
    cache.mkdir()
    (cache / "vbd-sweep").symlink_to(home)
    environment = os.environ | {"XDG_CACHE_HOME": str(cache), "NUMBA_DEBUG_CACHE": "1"}
    environment.pop("NUMBA_CACHE_DIR", None)
    call(["unshare", "-m", "sh", "-c", script + shlex.join(words)], tmp_path, env=environment)
    logs = [path.read_text() for path in tmp_path.glob("results/sweep/logs/shards/*.log")]
    assert len(logs) >= 4 and sum("data saved" in log for log in logs) == 1
    assert_tables_of(tmp_path, GRID)


def test_a_shard_loads_neither_pandas_nor_matplotlib_and_starts_no_workers(tmp_path):
    code = """
import runpy, sys, time
from types import SimpleNamespace as Space
from vbd.config.load import validate
from vbd.pipeline.plan import Plan
plan = Plan(validate({"grid": {"N": 300, "phi_star": {"start": 0, "stop": 0.9, "num": 999}}}))
job = Space(rule="shard", threads=1, log=["log"], output={t: t for t in plan.task.tables},
            params=Space(shard=next(iter(plan.shards.values()))))
runpy.run_path(sys.argv[1], {"snakemake": job})
import numba.np.ufunc.parallel as pool, pyarrow
print({"pandas", "matplotlib"} & set(sys.modules), pyarrow.cpu_count(), pool._is_initialized)
"""
    output = call([sys.executable, "-c", code, REPOSITORY / "scripts/shard.py"], tmp_path)
    assert output.split() == ["set()", "1", "False"]
