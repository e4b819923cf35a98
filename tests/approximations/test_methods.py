from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest

import oracle
import vbd
from vbd.approximations.expansion import log_series
from vbd.approximations.gaussian import gaussian_series
from vbd.approximations.methods import METHODS
from vbd.approximations.weights import Chains, Weights
from vbd.models.built_in import VBD, as_model
from vbd.models.one_step import rates
from vbd.support.arrays import Points

CLOSED = ["hg", "lna", "qss", "sse", "sse0", "sse1", "wkb"]


def test_reference_values():
    reference = pd.read_csv(Path(__file__).parents[1] / "data" / "approximations.csv")
    _, found = vbd.sweep(reference.N.unique(), reference.phi_star.unique(), methods=CLOSED)
    both = reference.merge(found, on=["N", "phi_star", "method"], suffixes=("", "_found"))
    assert len(both) == len(reference)
    assert (both.hellinger - both.hellinger_found).abs().max(skipna=False) < 1e-9
    for name in ("log10_lambda1_flux", "log10_lambda1_passage"):
        rows = both[both[name].notna()]
        error = (rows[name] - rows[f"{name}_found"]).abs() / np.maximum(1, rows[name].abs())
        assert error.max(skipna=False) < 1e-8


@pytest.mark.parametrize("size", [2, 7, 45])
@pytest.mark.parametrize("phi", [-5, 0, 1e-9, 1e-4, 0.31, 0.75, 0.83, 0.97, 0.9999, 1 - 1e-9])
def test_against_closed_forms(size, phi):
    chain = oracle.Chain(*oracle.vbd_rates(size, phi))
    f, times = chain.qsd(), chain.passage_times()
    for row in vbd.sweep(size, phi, methods=CLOSED)[1].itertuples():
        if phi <= 0 and row.method not in ("qss", "hg"):
            assert np.isnan(row.hellinger)
            assert row.null_reason == "no single stable positive fixed point"
            continue
        with mp.workdps(150):
            g, clipped = oracle.normalized(oracle.vbd_weights(row.method, size, phi))
            assert row.hellinger == pytest.approx(float(oracle.hellinger(f, g)), abs=1e-9)
            assert row.clipped_mass == pytest.approx(float(clipped), abs=1e-11)
            passage = float(-mp.log10(mp.fdot(g, times)))
            assert row.log10_lambda1_passage == pytest.approx(passage, rel=1e-8, abs=1e-8)
            if g[0] > 1e-8 or row.method in ("qss", "hg", "wkb"):
                flux = float(mp.log10(g[0]))
                assert row.log10_lambda1_flux == pytest.approx(flux, rel=1e-8, abs=1e-8)
            elif g[0] == 0:
                assert np.isnan(row.log10_lambda1_flux)


def test_flux_sees_the_discrete_tail_at_large_variance():
    with mp.workdps(80):  # the weight in question is about 1e-37
        g, _ = oracle.normalized(oracle.vbd_weights("lna", 151, 0.9))
    found = vbd.sweep(151, 0.9, methods=["lna"])[1].log10_lambda1_flux[0]
    assert g[0] > 0 and found == pytest.approx(float(mp.log10(g[0])), rel=1e-8)


@pytest.mark.parametrize("variance", [1e-6, 0.2, 0.999, 1.0, 3.0, 9.0])
@pytest.mark.parametrize("degree", [0, 5, 24])
def test_discrete_gaussian_derivatives(variance, degree):
    series = np.zeros((1, degree + 1))
    series[0, degree] = 1
    out = Weights.empty(np.array([60]), np.array([70.0]))
    gaussian_series(np.array([20.3]), np.array([variance]), series, out)
    scale = np.exp(-(0.3**2) / (2 * variance) - np.log(2 * np.pi * variance) / 2 + out.exponent[0])
    with mp.workdps(300):
        weights = oracle.series_weights(60, mp.mpf(20.3), mp.mpf(variance), {degree: 1})
    expected = oracle.floats(weights)
    np.testing.assert_allclose(out.factor[0] * scale, expected, atol=1e-10 * abs(expected).max())


@pytest.mark.parametrize("phi", [0.05, 0.4, 0.93])
def test_recursion_gives_the_known_four_orders(phi):
    q, c = 1 - phi, phi**2 - 6 * phi + 6
    expected = np.zeros((5, 7))
    expected[1, [1, 3]] = -q / phi, -q / 6
    expected[2, [2, 4]] = q / (2 * phi**2), q / 24
    expected[3, [1, 3, 5]] = -q * (2 - phi) / phi**3, -q * (2 - phi) / (6 * phi**3), -q / 120
    expected[4, [2, 4, 6]] = q * c / (2 * phi**4), q * c / (24 * phi**4), q / 720
    found = log_series(Chains(VBD, Points.one({"N": 10, "phi_star": phi})).fixed_point, 4)[0]
    np.testing.assert_allclose(found, expected, rtol=1e-8, atol=1e-14)


@pytest.mark.parametrize(
    ("model", "point"),
    [
        ("vbd", {"phi_star": 0.6}),
        (vbd.Model("4*n*exp(-n/N)*(1 - n/N)", "n + n*(n - 1)/N + sqrt(n/N)"), {}),
    ],
)
@pytest.mark.parametrize("order", range(9))
def test_error_falls_at_the_rate_of_the_order(model, point, order):
    def error(size):
        s = vbd.solve(size, model=model, **point)
        return abs(s.approximation(f"sse{order}") - s.qsd).sum()

    # A low order's own term can be small, and then shows only at larger N. High orders would
    # reach rounding there.
    size = 6400 if order < 3 else 400
    assert np.log(error(size) / error(4 * size)) / np.log(4) == pytest.approx(
        (order + 1) / 2, abs=0.12
    )


def test_no_method_is_undefined_above_threshold():
    phi = np.concatenate([np.geomspace(1e-9, 0.5, 25), 1 - np.geomspace(1e-9, 0.5, 25)])
    points, scores = vbd.sweep([2, 3, 10, 100, 3000], phi, methods=list(METHODS))
    assert points.loc[:, :"solver"].notna().all(axis=None)
    usual = scores[scores.method.isin([*CLOSED, "continued_fraction", "qss_printed"])]
    assert usual[["hellinger", "clipped_mass", "log10_lambda1_passage"]].notna().all(axis=None)
    assert (scores.hellinger.isna() == scores.null_reason.notna()).all()
    assert scores.hellinger.dropna().between(0, 1).all()


def test_continued_fraction_is_exact_and_does_not_compete():
    points, scores = vbd.sweep([5, 300], [-1, 0.1, 0.9], methods=["continued_fraction", "hg"])
    exact = scores[scores.method == "continued_fraction"]
    assert exact.hellinger.max() < 1e-14
    for name in ("log10_lambda1_flux", "log10_lambda1_passage"):
        np.testing.assert_allclose(exact[name], points.log10_lambda1, rtol=1e-12, atol=1e-13)
    assert set(points.best_method) == {"hg"}


def test_best_method_has_the_least_distance():
    points, scores = vbd.sweep([10, 100], np.linspace(-0.2, 0.9, 23))
    best = scores.loc[scores.groupby(["N", "phi_star"]).hellinger.idxmin()]
    assert list(points.best_method) == list(best.method)


def test_cost_of_the_misprints():
    _, scores = vbd.sweep(100, [0.2, 0.5], methods=["qss_printed", "sse_printed"])
    distance = scores.set_index(["phi_star", "method"]).hellinger
    assert distance[0.5, "qss_printed"] == pytest.approx(0.053, abs=5e-4)
    assert distance[0.2, "sse_printed"] == pytest.approx(0.13, abs=5e-3)


def test_qss_modes_solve_their_quadratic():
    low, high = vbd.solve(100, 0.4).qss_modes
    assert (low + high, low * high) == pytest.approx((40, 60))
    assert vbd.solve(100, 0.1).qss_modes is None


@pytest.mark.parametrize(
    ("birth", "limit", "top"),
    [
        ("3*n*exp(-2*n/N)", lambda x: 3 * mp.exp(-2 * x), 40),
        ("n*max(0, 3 - 4.1*n/N)", lambda x: 3 - mp.mpf(4.1) * x, 29),
        ("n*min(2, 4 - 3.9*n/N)", lambda x: min(2, 4 - mp.mpf(3.9) * x), 40),
        ("8*(n + 1)*n/N*(1 - n/N)", lambda x: 8 * (x + 1 / mp.mpf(40)) * (1 - x), 39),
    ],
)
def test_wkb_of_other_models_against_quadrature(birth, limit, top):
    action, weights, kink = 0, [], 2 / mp.mpf(3.9)
    for n in range(1, top + 1):
        a, b = mp.mpf(n - 1) / 40, mp.mpf(n) / 40
        if n > 1:
            action += mp.quad(lambda x: mp.log(limit(x)), [a, min(max(kink, a), b), b])
        weights.append(mp.exp(40 * action) / (b * mp.sqrt(limit(b))))
    expected = np.pad(oracle.floats(oracle.normalized(weights)[0]), (0, 40 - top))
    found = vbd.solve(40, model=vbd.Model(birth, "n")).approximation("wkb")
    np.testing.assert_allclose(found, expected, rtol=1e-9)


def test_passage_estimate_counts_far_states_behind_an_allee_threshold():
    size, point = 1500, {"R0": np.array([4.2]), "A": np.array([0.5])}
    birth, death, _ = rates(as_model("allee"), size, point)
    weights = [mp.mpf(1)]
    for n in range(size - 1):
        weights.append(weights[-1] * (birth[0, n] + (n == 0)) / death[0, n + 1])
    times = oracle.Chain(birth[0], death[0]).passage_times()
    expected = -mp.log10(mp.fdot(weights, times) / mp.fsum(weights))
    _, scores = vbd.sweep(size, model="allee", methods=["qss"], **point)
    assert scores.log10_lambda1_passage[0] == pytest.approx(float(expected), rel=1e-10, abs=1e-10)


def test_wkb_keeps_the_small_terms_of_the_rates():
    model = vbd.Model("n", "n*(n-1)/(0.3*N)+0.2*n")
    assert vbd.sweep(800, model=model, methods=["wkb"])[1].hellinger[0] == pytest.approx(8e-6, 0.05)


@pytest.mark.parametrize(
    ("size", "phi", "distance"),
    [
        (100, 0.03, 0.00820415888811),
        (100, 0.18, 0.0133078270667),
        (100, 0.4, 0.000103037586323),
        (10, 0.5, 0.0100219416061),
        (1000, -0.05, 0.0123910496410),
    ],
)
def test_uniform_reference_distances(size, phi, distance):
    found = vbd.sweep(size, phi, methods=["uniform"])[1].hellinger[0]
    assert found == pytest.approx(distance, abs=1e-12)


def test_uniform_on_the_grid_of_the_paper():
    methods = ["uniform", "qss", "sse", "wkb", "lna", "hg"]
    points, scores = vbd.sweep(range(2, 201), np.arange(1, 200) * 0.005, methods=methods)
    assert scores.query("method == 'uniform'").hellinger.max(skipna=False) < 0.014
    assert (points.best_method == "uniform").mean() == pytest.approx(0.996, abs=0.002)


def test_uniform_for_other_models():
    def scores(model, **axes):
        return vbd.sweep(200, model=model, methods=["uniform"], **axes)[1]

    for model in ("ricker", "logistic"):
        assert scores(model, R0=np.arange(0.2, 3, 0.02), c=2).hellinger.max(skipna=False) < 0.018
    # Below threshold the linear process has the geometric law, which the formula gives exactly.
    below, above = scores("linear", R0=[0.5, 1.5]).hellinger
    assert below < 1e-14 and np.isnan(above)
    assert "fall with n" in scores("allee", R0=4, A=0.2).null_reason[0]


def test_a_point_does_not_depend_on_those_it_is_solved_with():
    methods, sizes = ["uniform", *CLOSED], [2, 3, 17, 100, 640]
    axes = {"model": "ricker", "R0": [0.5, 3], "c": 2, "methods": methods}
    for index, together in enumerate(vbd.sweep(sizes, **axes)):
        alone = pd.concat([vbd.sweep(size, **axes)[index] for size in sizes], ignore_index=True)
        pd.testing.assert_frame_equal(together, alone, check_exact=True)
