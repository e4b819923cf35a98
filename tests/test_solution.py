"""A member of a solution means the same for every kind of model, or says why it cannot."""

import inspect
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import vbd
from vbd.models.built_in import BUILT_IN
from vbd.pipeline.plan import Plan
from vbd.sweeps.grid import product_grid
from vbd.sweeps.kinds.sizing import shapes

KINDS = {
    "vbd": {"N": 8, "phi_star": 0.4},
    "progeny": {"N": 8, "R0": 2, "g": 1},
    "cycle": {"N": 6, "phi_star": 0.4, "stages": 2},
    "ring": {"N": 8, "phi_star": 0.4},
}


@pytest.fixture(params=KINDS)
def s(request):
    return vbd.solve(model=request.param, **KINDS[request.param])


def test_from_the_qsd_only_the_mass_changes(s):
    times = np.array([0, 0.3, 5])
    alive = np.exp(-(10**s.log10_lambda1) * times)[:, None] * s.qsd
    np.testing.assert_allclose(s.evolve(times, s.qsd)[:, 1:], alive, rtol=1e-9)
    half = np.append(0.5, s.qsd / 2)
    np.testing.assert_allclose(s.evolve(times, half)[:, 1:], alive / 2, rtol=1e-9)
    runs = s.simulate(times, 20_000, 1, half)
    np.testing.assert_allclose((runs > 0).mean(axis=0), alive.sum(axis=1) / 2, atol=0.015)
    with pytest.raises(vbd.InputError, match="not a distribution"):
        s.evolve(times, s.qsd[2:])


def test_a_series_names_its_counts(s):
    shares = pd.Series([3, 3, 3, 1]).value_counts(normalize=True)
    assert s.evolve([0], shares)[0, :4] == pytest.approx([0, 0.25, 0, 0.75])
    assert s.evolve([0], pd.Series(s.qsd))[0, 1:] == pytest.approx(s.qsd)


def test_passage_times_follow_the_rows_of_joint(s):
    mean = s.joint.probability @ 10**s.log10_passage_times
    assert mean == pytest.approx(10**s.log10_extinction_time, rel=1e-10)


def test_plot_shows_the_qsd(s):
    heights = s.plot().axes[0].patches[0].get_data().values
    np.testing.assert_array_equal(heights, s.qsd)


def test_the_rate_equations_of_linear_reactions_are_their_exact_moments():
    reactions = {"A -> 2 A": "0.3*A", "A -> 2 B": "A", "B -> 0": "0.5*B"}
    s = vbd.solve(45, model=vbd.Model(reactions=reactions, count="A + 2 B"))
    times, start = [0, 0.5, 2, 1e9], {"A": 3, "B": 1}
    p = s.evolve(times, start)
    n = np.arange(p.shape[1])
    mean, variance = s.mean_field(times, start)
    np.testing.assert_allclose(mean, p @ n, rtol=1e-6)
    np.testing.assert_allclose(variance, p @ n**2 - (p @ n) ** 2, rtol=1e-5)


def test_the_rate_equations_settle_at_their_fixed_points():
    mean, _ = vbd.solve(30, model="progeny", R0=3, g=2).mean_field([1e12], 1)
    assert mean == pytest.approx(30 * (1 - 1 / 3) / (1 + 1 / 2))
    assert vbd.solve(10, 0.6, model="cycle", stages=3).mean_field([1e12], 1)[0] == pytest.approx(6)


def test_what_does_not_apply_says_why():
    s = vbd.solve(30, 0.5, model="ring", simulation={"events": 10**4})
    assert not hasattr(s, "joint") and not hasattr(s, "log10_passage_times")
    with pytest.raises(vbd.InputError, match="only simulated"):
        s.evolve([1])
    small = vbd.solve(5, 0.5, model="ring")
    with pytest.raises(vbd.InputError, match="no rate equation"):
        small.mean_field([1])
    with pytest.warns(UserWarning, match="one-step models only"):
        small.log10_spectrum(2)


def test_model_has_a_signature():
    assert list(inspect.signature(vbd.Model).parameters)[:3] == ["birth", "death", "reactions"]
    assert vbd.Model(reactions={"A -> 0": "A"}, graph=None).states == ("A",)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reaction": {"A -> 0": "A"}}, "model.reaction: unknown key; did you mean 'reactions'"),
        ({"birth": "n"}, "model.death: missing"),
        ({"count": "A"}, "model.reactions: missing"),
        ({"birth": "n", "death": "n", "count": "n"}, "model.count: does not go with birth"),
    ],
)
def test_model_names_what_is_wrong(keys, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.Model(**keys)


def test_a_vast_grid_of_reactions_is_never_walked(monkeypatch):
    monkeypatch.setattr("vbd.sweeps.grid.Grid.blocks", None)
    axis = {"start": 0, "stop": 5, "num": 10**5}
    axes = {"N": 5, "R0": axis, "g": axis}
    tracemalloc.start()
    with pytest.raises(vbd.InputError, match=r"grid: .* use a smaller grid"):
        Plan({"model": "progeny", "grid": axes})
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    model = BUILT_IN["progeny"]
    counts = [count for _, count in shapes(model, product_grid(model, axes))]
    assert peak < 1e8 and counts == pytest.approx([99_999**2, 99_999, 99_999, 1])
