import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from vbd.models.built_in import as_model
from vbd.pipeline.plan import Plan
from vbd.support import fingerprint
from vbd.sweeps import shards
from vbd.sweeps.grid import listed_grid, product_grid
from vbd.sweeps.task import Task

PHI = {"start": 0.001, "stop": 0.999, "step": 0.001}


def points(grid):
    return [tuple(point.values()) for block in grid.blocks() for point in block.each()]


@given(st.lists(st.integers(2, 9000), min_size=1, max_size=9), st.floats(1e-3, 0.1), st.booleans())
def test_shards_hold_every_point_once_and_in_order(sizes, seconds, listed):
    model = as_model("logistic")
    grid = product_grid(model, {"N": sizes, "R0": [1, 2, 3, 4, 5], "c": [0, 1, 2]})
    if listed:
        columns = np.array(points(grid))[::2].T
        grid = listed_grid(model, dict(zip(["N", "R0", "c"], columns, strict=True)))
    parts = shards.plan_shards(Task(model), grid, seconds)
    assert [point for shard in parts for point in points(shard)] == points(grid)


def plan(sizes, **options):
    planned = Plan({"grid": {"N": np.ravel(sizes).tolist(), "phi_star": PHI}, **options})
    return [job for job in planned.computing if job.piece]


def test_shards_cost_about_the_same():
    for sizes in (range(2, 3001), range(1023, 2050), [10**6, 10**7]):
        costs = [shard.seconds for shard in plan(sizes)]
        assert len(costs) > 5 and max(costs) < 3 * min(costs)


def test_new_values_of_n_leave_the_other_shards_alone():
    before = {shard.piece for shard in plan(range(10, 4000, 2))}
    after = {shard.piece for shard in plan([3, *range(10, 4000, 2), 5000])}
    assert len(before) > 20 and len(before - after) <= 2


def test_methods_and_numerics_are_part_of_the_name(monkeypatch):
    names = {plan(10)[0].piece, plan(10, methods=("qss",))[0].piece, plan(10, alpha=0.1)[0].piece}
    monkeypatch.setattr(fingerprint, "code_digest", lambda names: "another")
    assert len(names | {plan(10)[0].piece}) == 4
