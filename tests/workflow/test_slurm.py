import os
import shutil
import socket
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import vbd
from running import call, command, require_mount_namespace, shards, table

pytestmark = pytest.mark.thorough


def free_ports():
    with socket.socket() as first, socket.socket() as second:
        first.bind(("127.0.0.1", 0))
        second.bind(("127.0.0.1", 0))
        return [str(s.getsockname()[1]) for s in (first, second)]


def on_slurm(folder, config):
    """Each job's state, memory, time limit and name. The cluster enforces memory."""
    if not all(map(shutil.which, ["munged", "slurmctld", "slurmd", "sbatch"])):
        pytest.skip("Slurm is not installed (Debian: slurm-wlm and munge)")
    require_mount_namespace()
    words = command(
        folder, config, "tables",
        "--workflow-profile", "slurm", "--slurm-status-command", "squeue",
        "--slurm-init-seconds-before-status-checks", "2", "--seconds-between-status-checks", "1",
    )  # fmt: skip
    # Nothing may point the commands at a real cluster.
    environment = {k: v for k, v in os.environ.items() if not k.startswith(("SLURM", "SBATCH"))}
    private = ["unshare", "--mount", "--pid", "--fork", "--mount-proc", "--kill-child", "bash"]
    with tempfile.TemporaryDirectory() as state:  # short, because it holds sockets
        node = [*private, Path(__file__).with_name("slurm_node.sh"), state, *free_ports()]
        call([*node, *words], folder, env=environment)
        return [line.split() for line in Path(state, "jobs").read_text().splitlines()]


def test_a_million_listed_points_fit_their_memory_and_survive_a_cancelled_job(tmp_path):
    rng = np.random.default_rng(1)
    points = pd.DataFrame({"N": rng.integers(2, 6, 10**6), "phi_star": rng.random(10**6)})
    points.to_csv(tmp_path / "points.csv", index=False)
    jobs = on_slurm(tmp_path, {"grid": "points.csv", "methods": [], "shards": {"seconds": 3}})

    found = table(tmp_path, "points")
    np.testing.assert_array_equal(found[["N", "phi_star"]], points.sort_values(["N", "phi_star"]))
    last = found.iloc[-1]
    assert last.log10_lambda1 == vbd.solve(last.N, last.phi_star).log10_lambda1
    assert all(job[3].startswith("rule_shard") for job in jobs)  # light rules stayed local
    assert len(jobs) == len(shards(tmp_path)) + 1 >= 3
    (cancelled,) = (job for job in jobs if job[0] == "CANCELLED")
    (retry,) = (job for job in jobs if job[3] == cancelled[3] and job[0] != "CANCELLED")
    assert (cancelled[1:3], retry[1:3]) == (["600M", "5:00"], ["1200M", "10:00"])


def test_several_types_ask_for_the_memory_of_their_states(tmp_path):
    grid = {"N": [400, 800], "R0": 3, "g": 10}
    config = {"model": "progeny", "grid": grid, "joint": False, "shards": {"seconds": 0.1}}
    jobs = on_slurm(tmp_path, config)

    megabytes = sorted(int(job[1].rstrip("M")) for job in jobs)
    assert len(shards(tmp_path)) == 2 and megabytes[0] < 1000 and megabytes[-1] > 1400
    assert [job[0] for job in jobs].count("COMPLETED") == 2 == len(jobs) - 1  # one is cancelled
    expected = vbd.solve(400, model="progeny", R0=3, g=10).log10_lambda1
    assert table(tmp_path, "points").log10_lambda1[0] == pytest.approx(expected, rel=1e-13)
