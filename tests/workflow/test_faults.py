import os
import shlex
import shutil
import signal
import subprocess
import sys

import pytest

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

pytestmark = pytest.mark.thorough

GRID = {"N": list(range(20, 68)), "phi_star": {"start": 0.01, "stop": 0.99, "step": 0.01}}
CONFIG = {"grid": GRID, "shards": {"seconds": 0.02}}


@pytest.mark.parametrize("backend", ["file", "db"])
def test_killed_run_is_finished_by_the_same_command(tmp_path, backend):
    words = command(tmp_path, CONFIG, "tables", "--cores", "1", "--persistence-backend", backend)
    with open(tmp_path / "log", "w") as log:
        process = subprocess.Popen(words, cwd=tmp_path, stderr=log, start_new_session=True)
    try:
        wait_for(lambda: (tmp_path / "log").read_text().count(": done (") >= 2)
        finished = dict(sorted(shards(tmp_path).items(), key=lambda item: item[1])[:2])
        os.killpg(process.pid, signal.SIGSTOP)
        theirs = tmp_path / "results/sweep/shards/.theirs.partial"
        theirs.write_text("the first run's business")
        # As any other run that finishes would.
        locks = {path: path.read_text() for path in tmp_path.glob(".snakemake/locks/*")}
        for path in locks:
            path.unlink()
        assert "another run is writing" in call(words, tmp_path, ok=False)
        assert theirs.exists()
        for path, text in locks.items():
            path.write_text(text)
    finally:
        os.killpg(process.pid, signal.SIGKILL)
        process.wait()
    assert not list(tmp_path.glob("results/*/tables/*"))
    assert "cleared the lock" in call(words, tmp_path)
    assert len(finished) == 2 and finished.items() < shards(tmp_path).items()
    assert not list(tmp_path.rglob("*.partial"))
    assert_tables_of(tmp_path, GRID)


def test_a_run_on_another_host_is_trusted_to_be_alive_until_unlocked(tmp_path):
    config = {"grid": {"N": 5, "phi_star": 0.5}}
    run(tmp_path, config, "tables")
    (marker,) = tmp_path.glob(".snakemake/vbd/*/lock")
    marker.write_text("node17")
    assert "may be alive on node17" in run(tmp_path, config, "tables", ok=False)
    run(tmp_path, config, "--unlock")
    assert "Nothing to be done" in run(tmp_path, config, "tables")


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
    assert f"{flipped.name} is damaged" in run(tmp_path, CONFIG, "tables", "-n")
    # With no table to be newer than, it is the join that reads the shard.
    for path in tmp_path.glob("results/sweep/tables/*"):
        path.unlink()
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


def test_a_disk_that_is_full_at_the_start_gets_one_line(tmp_path):
    require_mount_namespace()
    (tmp_path / "full").mkdir()
    words = [*command(tmp_path, {"grid": GRID})[:-1], "../run.yaml"]
    fill = "mount -t tmpfs -o size=64k tmpfs full && cd full && head -c 65536 /dev/zero >x"
    output = call(["unshare", "-m", "sh", "-c", f"{fill} && {shlex.join(words)}"], tmp_path, False)
    assert "No space left" in output and len(output.splitlines()) == 1


def test_read_only_install_and_home_compile_once_for_jobs_that_start_together(tmp_path):
    require_mount_namespace()
    home = tmp_path / "home"
    home.mkdir()
    config = CONFIG | {"methods": [], "figures": {"dpi": 50}}
    words = command(tmp_path, config, "--cores", "4")
    script = "".join(
        f"mount --bind {path} {path} && mount -o remount,bind,ro {path} && "
        for path in map(shlex.quote, map(str, [REPOSITORY / "workflow", home]))
    )
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("XDG", "NUMBA", "MPL"))}
    environment |= {"HOME": str(home), "NUMBA_DEBUG_CACHE": "1"}
    words = ["unshare", "-m", "sh", "-c", script + shlex.join(words)]
    output = call(words, tmp_path, env=environment)
    assert output.count("compiling") == 1 and "Matplotlib" not in output
    logs = [path.read_text() for path in tmp_path.glob("results/sweep/logs/shards/*.log")]
    saved = [line for log in logs for line in log.split("\n") if "data saved" in line]
    assert len(logs) >= 4 and len(saved) == len(set(saved))
    kept = [path.name for path in tmp_path.glob(".snakemake/**/*.nbc")]
    assert any("_solve" in name for name in kept) and not any("wkb" in name for name in kept)
    assert_tables_of(tmp_path, GRID, methods=[])


def test_a_second_install_has_its_own_compile_lock(tmp_path):
    shutil.copytree(REPOSITORY / "workflow/lib", tmp_path / "lib")
    code = "import vbd.support.jit as j; print(j.cache_directory('vbd.api'))"
    words = [sys.executable, "-c", code]
    environment = os.environ | {"XDG_CACHE_HOME": str(tmp_path)}
    first = call(words, tmp_path, env=environment)
    assert first != call(words, tmp_path, env=environment | {"PYTHONPATH": str(tmp_path / "lib")})


def test_planning_loads_no_numba_and_a_shard_neither_pandas_nor_matplotlib(tmp_path):
    code = """
import sys
from vbd.pipeline.plan import Plan
from vbd.pipeline.job import perform
plan = Plan({"grid": {"N": 300, "phi_star": {"start": 0, "stop": 0.9, "num": 999}}})
print("numba" in sys.modules)
for job in plan.computing:
    perform(job)
import numba.np.ufunc.parallel as pool
print({"pandas", "matplotlib"} & set(sys.modules), pool._is_initialized)
"""
    assert call([sys.executable, "-c", code], tmp_path).split()[-3:] == ["False", "set()", "False"]
