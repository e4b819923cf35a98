"""Reactions and lattices through the stages."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import vbd
from planning import Computed
from vbd.pipeline.plan import Plan

SMALL = {"figures": {"dpi": 50}}


@pytest.mark.thorough
def test_a_sweep_of_two_types_with_its_joint_distribution(tmp_path):
    config = {"model": "progeny", "grid": {"N": [4, 6, 9], "R0": [0, 2], "g": [0, 1]}}
    config |= {"shards": {"seconds": 0.005}, "transients": {"points": {"N": 5, "R0": 2, "g": 1}}}
    run = Computed(tmp_path, config | SMALL)
    assert len(run.plan.works["grid"].jobs) > 5
    points, _ = vbd.sweep(model="progeny", **config["grid"])
    for name in ("log10_lambda1", "mean_S", "mean_T"):
        np.testing.assert_array_equal(run.table("grid", "points")[name], points[name])
    joint = run.table("joint", "joint")
    assert len(joint) == 21 and joint["T"] @ joint.probability == pytest.approx(points.mean_T[7])
    assert "joint_1" in run.finish()


def test_shards_with_and_without_nulls_join(tmp_path):
    reactions = {"A -> B": "5*A", "A -> C": "A", "B -> 0": "B", "C -> 0": "k*C"}
    grid = {"N": [2, 3], "k": [0.5, 1, 2]}
    config = {"model": {"reactions": reactions}, "grid": grid, "shards": {"seconds": 1e-3}}
    run = Computed(tmp_path, config | SMALL)
    table = pq.read_table(run.files("grid")["points"])
    assert table["mode"].to_pylist() == [1, None, 1] * 2 and table["mode"].type == "int64"
    assert "depends on the start" in run.findings("grid", "points")
    assert "<figure>" in run.finish()


def test_memory_and_time_follow_the_true_states():
    def shard(stages):
        config = {"model": "cycle", "grid": {"N": 22, "phi_star": 0.5, "stages": stages}}
        return Plan(config).works["grid"].jobs[0]

    few, many = shard(2), shard(4)
    assert many.megabytes > few.megabytes + 300 and many.seconds > 100 * few.seconds


@pytest.mark.thorough
def test_a_graph_from_a_file_needs_no_n(tmp_path):
    (edges := tmp_path / "edges.csv").write_text("from,to\n1,2\n2,3\n3,1\n3,1\n")
    run = Computed(
        tmp_path, {"model": {"graph": str(edges)}, "grid": {"phi_star": [0.2, 0.6]}} | SMALL
    )
    ring, _ = vbd.sweep(3, [0.2, 0.6], model="ring")
    np.testing.assert_allclose(run.table("grid", "points").log10_lambda1, ring.log10_lambda1)
    assert "repeated or reversed" in run.plan.notes[1] and str(tmp_path) not in run.finish()


def test_maps_mark_what_was_simulated(tmp_path):
    grid = {"N": [6, 8, 30], "phi_star": [0.2, 0.95]}
    run = Computed(tmp_path, {"model": "ring", "grid": grid, "simulation": {"events": 2e5}})
    for name in ("phase_diagram", "lifetime_ratio", "hellinger_well_mixed"):
        figure = run.figure("grid", name)
        assert "Simulated" in [text.get_text() for text in figure.legends[0].get_texts()]
        assert len(figure.axes[0].lines[-1].get_xdata()) == 2


def test_models_side_by_side(tmp_path):
    models = {
        "$ring<b>": "ring",
        "Same": "ring",
        "Staged": {"model": "cycle", "stages": 4, "N": [4, 16]},
    }
    config = {"compare": {"N": [12, 30], "phi_star": [0.6, 0.8], "models": models}}
    run = Computed(tmp_path, config | SMALL | {"simulation": {"events": 1e5}})
    table = run.table("compare", "comparison").set_index(["model", "N", "phi_star"])
    ratios = 10**table.log10_lifetime_ratio
    assert 1 / ratios["Same", 12, 0.8] == pytest.approx(5.5, abs=0.05)
    assert ratios["Staged", 16, 0.6] == pytest.approx(2.6, abs=0.05)
    assert (ratios["Well mixed"] == 1).all() and table.solver["Same", 30, 0.6] == "simulated"
    assert "ring<b>" not in run.finish()


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("sis", "has no phi_star"),
        ("square", r"models\.A\.N: a square lattice cannot have 12"),
        ("cycle", r"models\.A\.stages: missing"),
        ({"model": "ring", "motility": [0, 1]}, r"models\.A\.motility"),
        ({"model": "ring", "mobility": 1}, "did you mean 'motility'"),
    ],
)
def test_comparisons_that_cannot_be_made(entry, message):
    with pytest.raises(vbd.InputError, match=message):
        Plan({"compare": {"N": [9, 12], "phi_star": [0.6, 0.8], "models": {"A": entry}}})
