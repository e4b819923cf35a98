"""No job outlives its run, and a run takes no more than the machine has."""

import os
import signal
import subprocess
import sys
from contextlib import contextmanager, suppress

import psutil
import pytest

from running import VBD, call, command, run, table, wait_for
from vbd.pipeline import job as jobs
from vbd.pipeline import machine
from vbd.pipeline.orders import Orders
from vbd.pipeline.recovery import name_for, record_sources
from vbd.stages.definition import File, Job
from vbd.tables.schemas import Schema

POINT = {"N": 1000, "phi_star": 0.5}
LONG = {"transients": {"points": [POINT], "times": [100], "runs": 200_000}}


@contextmanager
def long_run(folder):
    """The run and its processes, once its job is at work."""
    words = command(folder, LONG, "tables")
    with open(folder / "log", "w") as log:
        process = psutil.Popen(
            words,
            cwd=folder,
            stderr=log,
            start_new_session=True,
            # Tests started in the background would hand down an ignored Ctrl-C.
            preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
        )
    try:
        wait_for(lambda: list(folder.glob("results/sweep/logs/*.log")))
        yield process, process.children(recursive=True)
    finally:
        with suppress(ProcessLookupError):
            os.killpg(process.pid, signal.SIGKILL)
        process.wait()


def are_gone(processes):
    with suppress(psutil.NoSuchProcess):
        return not any(p.is_running() and p.status() != psutil.STATUS_ZOMBIE for p in processes)


def test_jobs_end_when_only_the_run_is_killed(tmp_path):
    with long_run(tmp_path) as (process, others):
        process.kill()
        process.wait()
        assert others and wait_for(lambda: are_gone(others), 20)
    assert not list(tmp_path.glob("results/sweep/tables/*.parquet"))


def test_ctrl_c_gets_one_line(tmp_path):
    with long_run(tmp_path) as (process, others):
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130 and wait_for(lambda: are_gone(others), 20)
    lines = [line for line in (tmp_path / "log").read_text().splitlines() if "compil" not in line]
    assert lines[1:] == ["vbd: stopped; whatever was finished is kept."]
    short = {"transients": {"points": [{"N": 5, "phi_star": 0.5}], "times": [1]}}
    run(tmp_path, short, "tables")
    assert list(table(tmp_path, "transients").N) == [5]


def rows(remove=None):
    if remove:
        os.remove(remove)
    return {"table": [{"x": [1]}]}


@pytest.mark.parametrize("fate", ["goes on", "is replaced", "is dead"])
def test_a_job_publishes_only_while_its_run_goes_on(tmp_path, monkeypatch, fate):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("VBD_RUN", "")
    monkeypatch.setattr(jobs.compiling, "share_notice", lambda path: None)
    arguments = {}
    job = Job("rule", rows, arguments, {"table": File("table.parquet", "0", Schema("x:int", ""))})
    orders = Orders(tmp_path / "orders", "results", [job])
    if fate == "is replaced":  # while the job is at work
        arguments["remove"] = orders.path("rule")
    orders.save()
    ended = subprocess.Popen([sys.executable, "-c", ""])
    ended.wait()
    process = str(ended.pid) if fate == "is dead" else "-"
    assert jobs.main(str(orders.path("rule")), process, "table.parquet", "log") == 0
    assert (tmp_path / "table.parquet").exists() == (fate == "goes on")
    assert not list(tmp_path.glob(".*.partial"))


V2 = ("0::/a/b", "", "memory.max", "memory.current", "inactive_file")
V1 = ("3:cpu:/\n4:memory:/a/b", "memory", "memory.limit_in_bytes", "memory.usage_in_bytes",
      "total_inactive_file")  # fmt: skip


@pytest.mark.parametrize("group", ["", "a", "a/b"])
@pytest.mark.parametrize(("listing", "mount", "limit", "use", "cached"), [V1, V2])
def test_memory_is_what_a_control_group_has_left(
    tmp_path, group, listing, mount, limit, use, cached
):
    top = tmp_path / "sys/fs/cgroup" / mount
    texts = {
        tmp_path / "proc/self/cgroup": listing,
        top / "a/b" / limit: "max",
        top / group / limit: "90000000",
        top / group / use: "50000000",
        top / group / "memory.stat": f"anon 1\n{cached} 20000000\n",
    }
    for path, text in texts.items():
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    assert machine.available_megabytes(tmp_path) == 60


def test_jobs_take_turns_within_the_memory_of_an_allocation(tmp_path):
    config = {"grid": {"N": [10, 20, 40], "phi_star": 0.5}, "shards": {"seconds": 1e-6}}
    environment = os.environ | {"SLURM_MEM_PER_CPU": "100", "SLURM_CPUS_ON_NODE": "4"}
    words = ("tables", "--cores", "3", "--verbose")
    output = run(tmp_path, config, *words, env=environment)
    assert output.count("Execute 1 jobs") == 5  # each is larger than the budget, and still runs
    output = run(tmp_path, config, *words, "-F", "--resources", "mem_mb=9000", env=environment)
    assert "Execute 3 jobs" in output


def test_a_second_file_of_the_same_name_gets_its_own_results(tmp_path):
    (tmp_path / "other").mkdir()
    for file, counts in (("A.csv", "3 4 5 4"), ("other/A.csv", "7 9 8 8 6")):
        (tmp_path / file).write_text("\n".join(["cells", *counts.split()]))
        output = call([*VBD, "fit", file, "--bootstrap", "0", "--cores", "1"], tmp_path)
    assert "results/fit-A comes from another file, so this goes to results/fit-A-2" in output
    assert [table(tmp_path, "fit", name).niches[0] for name in ("fit-A", "fit-A-2")] == [4, 5]
    page = (tmp_path / "results/fit-A-2/report.html").read_text()
    assert "<code>other/A.csv</code>" in page and "alpha" not in page.partition("<pre>")[2]


def test_a_file_keeps_its_name_and_results_of_no_known_file_are_kept(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (first := tmp_path / "results/A").mkdir(parents=True)
    (first / "report.html").write_text("of version 1.1")
    for file, name in [("A.csv", "A"), ("A.xlsx", "A-2"), ("b/A.csv", "A-3"), ("A.xlsx", "A-2")]:
        assert name_for(tmp_path / file, "A") == name
        record_sources(tmp_path / "results" / name, [file])
    assert (first / "superseded/unknown-source/report.html").read_text() == "of version 1.1"


def test_one_job_of_each_sort_starts_first_and_then_the_longest(tmp_path):
    sorts = {"a": ("exact", 1), "b": ("noisy", 9), "c": ("noisy", 30), "d": ("exact", 2)}
    jobs = [
        Job(name, "f", {}, {"t": File(name, "")}, seconds=seconds, preload=[sort])
        for name, (sort, seconds) in sorts.items()
    ]
    jobs.sort(key=Orders(tmp_path, "results", jobs).priority, reverse=True)
    assert [job.rule for job in jobs] == ["c", "d", "b", "a"]
