"""Estimates follow the work, and the time left is given only when it is known."""

import time
from types import SimpleNamespace

import pytest
from snakemake_interface_logger_plugins.common import LogEvent

from vbd import InputError
from vbd.cli.progress import Progress
from vbd.pipeline import startup
from vbd.pipeline.plan import Plan
from vbd.stages.definition import Job


def simulated(points, runs):
    chosen = [{"N": 1000, "phi_star": 0.5, "initial": 500 + i} for i in range(points)]
    (job,) = Plan({"transients": {"points": chosen, "times": [400], "runs": runs}}).computing
    return job.seconds


def test_the_time_of_transients_follows_their_events():
    events = 4 * 50_000 * 400 * 1000  # 500 cells each divide and are lost once in a unit of time
    assert 5e-9 * events < simulated(4, 50_000) < 2e-8 * events
    assert simulated(4, 0) < 10


def test_the_limit_on_events_is_a_total():
    simulated(1, 220_000)
    with pytest.raises(InputError, match="possible events in all"):
        simulated(4, 220_000)


@pytest.mark.parametrize("others", [10, 200])
def test_no_time_left_is_given_until_a_like_job_has_run_without_compiling(
    tmp_path, monkeypatch, capsys, others
):
    monkeypatch.setattr(startup, "watcher", None)
    progress, now = Progress(), time.time()
    jobs = [
        Job("shard", "", {}, {}, piece=str(i), seconds=10 if i < 2 else others) for i in range(5)
    ]
    progress.started(jobs, tmp_path / "compiling")
    progress.handle(SimpleNamespace(event=LogEvent.RUN_INFO, stats={"shard": 5}))
    (tmp_path / "compiling").touch()
    for index, (start, end) in enumerate([(-5, 60), (60, 80)]):
        shared = {"rule_name": "shard", "rule_msg": "", "wildcards": {"piece": str(index)}}
        began = {"event": LogEvent.JOB_INFO, "jobid": index, "output": ["file"]}
        progress.handle(SimpleNamespace(created=now + start, **began, **shared))
        ended = {"event": LogEvent.JOB_FINISHED, "job_id": index}
        progress.handle(SimpleNamespace(created=now + end, **ended))
    first, second = capsys.readouterr().err.splitlines()
    assert "left" not in first
    assert "about 60 s left" in second if others == 10 else "left" not in second
