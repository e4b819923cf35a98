import os
import shutil
import socket
import tempfile
from pathlib import Path

import pytest

from running import assert_tables_of, call, command, require_mount_namespace, shards

GRID = {"N": [20, 40, 80], "phi_star": {"start": 0.01, "stop": 0.99, "step": 0.01}}


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return [str(s.getsockname()[1]) for s in (first, second)]


def test_slurm_run_survives_a_cancelled_job_and_equals_a_local_one(tmp_path):
    if not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
        pytest.skip("Slurm is not installed (Debian: slurm-wlm and munge)")
    require_mount_namespace()
    words = command(
        tmp_path, {"grid": GRID, "shards": {"seconds": 0.0025}}, "tables",
        "--workflow-profile", "slurm", "--slurm-status-command", "squeue", "--slurm-no-account",
        "--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "1",
    )  # fmt: skip
    # Nothing may point the commands at a real cluster.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH"))}
    private = ["unshare", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child", "bash"]
    with tempfile.TemporaryDirectory() as state:  # short, because it holds sockets
        node = [*private, Path(__file__).with_name("slurm_node.sh"), state, *free_ports()]
        call([*node, *words], tmp_path, env=environment)
        jobs = [line.split() for line in Path(state, "jobs").read_text().splitlines()]

    assert_tables_of(tmp_path, GRID)
    assert all(job[3].startswith("rule_shard") for job in jobs)  # light rules stayed local
    assert len(jobs) == len(shards(tmp_path)) + 1 >= 3
    (cancelled,) = (job for job in jobs if job[0] == "CANCELLED")
    (retry,) = (job for job in jobs if job[3] == cancelled[3] and job[0] != "CANCELLED")
    assert (cancelled[1:3], retry[1:3]) == (["600M", "5:00"], ["1200M", "10:00"])
