import numpy as np
import pytest
from scipy.stats import poisson

from planning import Computed


@pytest.mark.thorough
def test_each_point_gets_its_own_figure_at_any_time_scale(tmp_path):
    points = [{"N": 900, "phi_star": 0.9}, {"N": 9, "phi_star": 0.5}]
    done = Computed(tmp_path, {"transients": {"points": [*points, points[1] | {"initial": 1}]}})
    for index, start in enumerate([810, 5, 1], 1):
        figure = done.figure("transients", f"transients_{index}")
        figure.savefig(tmp_path / f"{index}.png")
        assert figure.get_suptitle().endswith(f"from n = {start}")


def test_moments_are_those_of_the_distribution(tmp_path):
    section = {"points": {"N": 30, "phi_star": 0.2}, "times": [2], "snapshots": [2]}
    done = Computed(tmp_path, {"transients": section})
    curve, rows = (done.table("transients", t) for t in ("transients", "transient_distributions"))
    for prefix in ("", "survivor_"):
        p = rows[f"{prefix}probability"].fillna(0)
        mean, variance = p @ rows.n, p @ rows.n**2 - (p @ rows.n) ** 2
        found = curve[[prefix + name for name in ("mean", "variance", "fano")]].iloc[0]
        assert list(found) == pytest.approx([mean, variance, variance / mean], rel=1e-12)


def test_with_immigration_all_runs_include_those_that_filled_again(tmp_path):
    section = {"points": {"N": 40, "initial": 5}, "times": [1, 90], "snapshots": [90], "runs": 4000}
    done = Computed(tmp_path, {"model": {"birth": "2", "death": "n"}, "transients": section})
    curve, rows = (done.table("transients", t) for t in ("transients", "transient_distributions"))
    np.testing.assert_allclose(curve["mean"], 2 + 3 * np.exp(-curve.time), rtol=1e-10)
    np.testing.assert_allclose(curve.simulated_mean, curve["mean"], atol=0.1)
    np.testing.assert_allclose(curve.mean_field, curve["mean"], rtol=1e-8)
    np.testing.assert_allclose(rows.probability, poisson.pmf(rows.n, 2), rtol=1e-9)
    assert curve.survival[1] < 1e-8 < rows.probability[1]


def test_a_cut_off_that_matters_is_told(tmp_path):
    model, point = {"birth": "3*n*exp(-n/100)", "death": "n"}, {"N": 50}
    config = {"model": model, "grid": {"N": [50, 400]}, "transients": {"points": point, "times": 1}}
    done = Computed(tmp_path, config | {"methods": [], "figures": {"dpi": 50}})
    assert "at 1 of 2 points" in done.findings("grid", "points")
    assert "up to 45% of the mass" in done.findings("transients", "transients")
    assert done.finish().count('class="warning"') == 2
