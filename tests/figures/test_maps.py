import numpy as np
import pytest
from PIL import Image

import vbd
from planning import Computed
from vbd.figures.axes import AxisScale
from vbd.figures.times import TimeScale

RANGE = {"start": -0.1, "stop": 0.9, "step": 0.05}
CONFIGS = {
    "point": {"grid": {"N": 50, "phi_star": -0.2}},
    "one_n": {"grid": {"N": 100, "phi_star": RANGE}},
    "one_phi": {
        "grid": {"N": {"start": 2, "stop": 5000, "num": 30, "scale": "log"}, "phi_star": 0.15}
    },
    "irregular": {"grid": {"N": [2, 3, 50, 51, 900], "phi_star": [-5, 0, 0.01, 0.3, 0.999]}},
    "no_parameter": {"model": {"birth": "2*n*(1 - n/N)", "death": "n"}, "grid": {"N": [5, 50]}},
    "four_axes": {
        "model": {"birth": "b*n*(1 - n/N)", "death": "d*n + c*n^2/N"},
        "grid": {"N": [10, 30, 90], "b": [1, 2, 3], "d": [0.5, 1], "c": [0, 1, 2]},
        "figures": {"x": "c", "slice": {"b": 3}},
    },
}


@pytest.mark.thorough
@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_any_grid_draws(tmp_path, name):
    done = Computed(
        tmp_path,
        CONFIGS[name]
        | {"methods": ["sse"], "figures": CONFIGS[name].get("figures", {}) | {"dpi": 60}},
    )
    assert done.finish().count("<figure>") == 4
    for png in tmp_path.rglob("*.png"):
        assert np.asarray(Image.open(png).convert("L")).std() > 5
        assert png.with_suffix(".pdf").read_bytes().startswith(b"%PDF")


def test_cells_are_where_their_points_are(tmp_path):
    done = Computed(tmp_path, {"grid": {"N": [10, 100], "phi_star": [0.03, 0.18, 0.4]}})
    mesh = done.figure("grid", "phase_diagram").axes[0].collections[0]
    assert mesh.get_array().tolist() == [[0, 0, 1], [0, 1, 2]]


def test_edges_lie_between_the_points_where_the_regimes_truly_change(tmp_path):
    grid = {"N": [80, 90, 100, 110], "phi_star": {"start": 0, "stop": 0.4, "step": 0.05}}
    done = Computed(tmp_path, {"grid": grid, "methods": ["qss"]})
    *_, unimodal, steady = done.figure("grid", "hellinger_qss").axes[0].collections
    fine = vbd.sweep(100, np.arange(0, 0.4, 1e-4), methods=[])[0].groupby("regime").phi_star
    for curve, edge in ((unimodal, fine.max().unimodal), (steady, fine.min().quasi_steady)):
        x, y = curve.get_paths()[0].vertices.T
        assert x[y == 100] == pytest.approx(edge, abs=0.003)  # a cell's side is 0.025 away


@pytest.mark.parametrize(("alpha", "words"), [(None, "0.01 δ(1)"), (0.02, "≤ 0.02")])
def test_the_title_says_which_threshold_was_used(tmp_path, alpha, words):
    config = {"model": "logistic", "grid": {"N": 20, "R0": [1, 2], "c": 1}, "alpha": alpha}
    assert words in Computed(tmp_path, config).figure("grid", "phase_diagram").get_suptitle()


def test_lifetimes_are_labelled_as_times():
    plain = dict(TimeScale(np.array([0.2, 400]), None).ticks())
    assert (plain[1], plain[3], plain[30]) == ("10", "10³", "10³⁰")
    weekly = {text: place for place, text in TimeScale(np.array([0, 40]), 7).ticks()}
    assert weekly["10 days"] == pytest.approx(np.log10(10 / 7))
    assert weekly["10³⁰ years"] == pytest.approx(30 + np.log10(365.25 / 7))


def test_scales():
    np.testing.assert_allclose(AxisScale(np.array([1, 100, 10_000])).edges, [0.1, 10, 1e3, 1e5])
    np.testing.assert_allclose(AxisScale(np.arange(2, 201)).edges, np.arange(1.5, 201))
    irregular = AxisScale(np.array([-5, 0, 0.01, 0.3]))
    assert list(irregular.edges) == [-0.5, 0.5, 1.5, 2.5, 3.5]
    assert irregular.ticks()[1] == ["-5", "0", "0.01", "0.3"]
