from pathlib import Path

import mpmath as mp
import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import logsumexp

import oracle
import vbd
from vbd.exact.solver import solve_chains
from vbd.models.built_in import as_model
from vbd.models.one_step import rates

DATA = Path(__file__).parents[1] / "data"
PHI = st.one_of(
    st.floats(-5, 0.999),
    st.floats(-9, 0).map(lambda e: 0.5 * 10**e),
    st.floats(-9, -1).map(lambda e: 1 - 10**e),
    st.sampled_from([0.0, 1e-9, -1e-9, 1 - 1e-9, -5.0]),
)


def test_reference_points():
    for row in pd.read_csv(DATA / "points.csv").itertuples():
        s = vbd.solve(row.N, row.phi_star)
        assert s.log10_lambda1 == pytest.approx(row.log10_lambda1, rel=1e-11, abs=1e-11)
        for name in ("lambda2", "mean", "variance", "skewness"):
            assert getattr(s, name) == pytest.approx(getattr(row, name), rel=1e-9)
        assert (s.regime, s.mode) == (row.regime, row.mode)


def test_reference_at_large_n():
    for row in pd.read_csv(DATA / "large_n.csv").itertuples():
        found = vbd.solve(row.N, row.phi_star).log10_lambda1
        assert found == pytest.approx(row.log10_lambda1, rel=1e-11)


@given(st.integers(2, 400), PHI)
def test_identities(size, phi):
    s = vbd.solve(size, phi)
    n = np.arange(1, size + 1)
    f, spectrum = s.qsd, s.log10_spectrum()
    assert f.min() >= 0 and f.sum() == pytest.approx(1, abs=1e-13)
    if f[0] > 0:
        assert np.log10(f[0]) == pytest.approx(s.log10_lambda1, rel=1e-12, abs=1e-12)
    mean_time = logsumexp(s.log10_passage_times * np.log(10), b=f) / np.log(10)
    assert mean_time == pytest.approx(s.log10_extinction_time, rel=1e-12, abs=1e-12)
    trace = (n * (size - n) / (size * (1 - phi)) + n).sum()
    assert (10**spectrum).sum() == pytest.approx(trace, rel=1e-11)
    assert spectrum.sum() == pytest.approx(np.log10(n).sum(), rel=1e-11, abs=1e-11)
    assert (np.diff(spectrum) >= -1e-12).all()
    assert spectrum[1] == s.log10_lambda2


def check_against_oracle(birth, death, ranks=(1, 2, 3), qsd_tolerance=1e-9):
    birth, death = oracle.floats(birth), oracle.floats(death)
    birth[-1] = 0
    exact, chain = (
        solve_chains(birth[None], death[None], rates=max(ranks)),
        oracle.Chain(birth, death),
    )
    for k in ranks[: len(birth)]:
        expected = float(mp.log(chain.rate(k)))
        assert exact.log_rates[0, k - 1] == pytest.approx(expected, rel=1e-14, abs=2e-11)
    f = chain.qsd()
    floor = 1e-300 if birth[:-1].all() else 1e-100  # the oracle only nears an exact 0
    np.testing.assert_allclose(exact.qsd[0], oracle.floats(f), rtol=qsd_tolerance, atol=floor)
    times = oracle.floats(map(mp.log, chain.passage_times()))
    np.testing.assert_allclose(exact.log_passages, times, rtol=1e-13, atol=1e-13)
    return exact, f


@pytest.mark.parametrize("size", [2, 3, 17, 60])
@pytest.mark.parametrize("phi", [-5, -1e-9, 0, 1e-9, 0.13, 0.77, 1 - 1e-9])
def test_vbd_against_oracle(size, phi):
    _, f = check_against_oracle(*oracle.vbd_rates(size, phi))
    s = vbd.solve(size, phi)
    with mp.workdps(60):
        mean = mp.fsum(n * p for n, p in enumerate(f, 1))
        variance = mp.fsum((n - mean) ** 2 * p for n, p in enumerate(f, 1))
    assert (s.mean, s.variance) == pytest.approx((float(mean), float(variance)), rel=1e-9, abs=0)
    assert s.mode == f.index(max(f)) + 1


@pytest.mark.parametrize("seed", range(40))
def test_random_chains(seed):
    rng = np.random.default_rng(seed)
    size, spread = rng.integers(2, 40), rng.choice([0.3, 2, 8])
    birth, death = 10 ** rng.uniform(-spread, spread, (2, size))
    if seed % 3 == 0:
        birth[rng.integers(size, size=2)] = 0
    check_against_oracle(birth, death)


def two_wells(size, depth, tilt):
    """A chain whose two metastable states drain at nearly equal rates when tilt = 1."""
    odds = np.repeat([depth, 1 / depth, depth * tilt, 1 / depth], size)
    return odds, np.ones(4 * size)


@pytest.mark.parametrize("tilt", [0.5, 0.9999, 1.0, 1.0001, 2.0])
@pytest.mark.parametrize(("size", "depth"), [(6, 5.0), (12, 1e30)])
def test_two_metastable_states(size, depth, tilt):
    exact, _ = check_against_oracle(*two_wells(size, depth, tilt))
    assert exact.log_rates[0, 1] < exact.log_rates[0, 2] - 5


def test_lambda2_within_a_millionth_of_lambda1():
    birth, death = np.array([3, 1e-14, 3, 0]), np.array([1, 2, 1, 2.0])
    exact, _ = check_against_oracle(birth, death, qsd_tolerance=1e-8)  # eps / gap is 1e-9
    assert 0 < np.diff(exact.log_rates[0])[0] < 1e-6


@pytest.mark.parametrize(("r0", "a"), [(1.5, 0.2), (2.6, 0.2), (4, 0.2), (30, 2)])
def test_allee_against_oracle(r0, a):
    birth, death, _ = rates(as_model("allee"), 90, {"R0": np.array([r0]), "A": np.array([a])})
    check_against_oracle(birth[0], death[0])


def test_births_that_stop_below_n():
    stopped = vbd.solve(50, model=vbd.Model("max(0, n*(20 - n)/10)", "n"))
    small = vbd.solve(20, 0.5)
    assert stopped.log10_lambda1 == pytest.approx(small.log10_lambda1, rel=1e-13)
    np.testing.assert_allclose(stopped.qsd, np.pad(small.qsd, (0, 30)), rtol=1e-12)


def test_equal_rates_of_a_pure_death_chain():
    s = vbd.solve(30, model=vbd.Model("0", "2"))
    np.testing.assert_allclose(10 ** s.log10_spectrum(), 2, rtol=1e-11)
    assert (s.qsd[0], s.regime) == (pytest.approx(1), "unimodal")


def test_band_edge_of_a_constant_rate_walk():
    from scipy.linalg import eigvalsh_tridiagonal

    s = vbd.solve(3000, model=vbd.Model("min(n, 1)", "2"))
    diagonal = np.append(np.full(2999, 3.0), 2.0)
    expected = eigvalsh_tridiagonal(diagonal, np.full(2999, -np.sqrt(2)))[:4]
    np.testing.assert_allclose(10 ** s.log10_spectrum(4), expected, rtol=1e-11)
    assert np.log10(2 * s.qsd[0]) == pytest.approx(s.log10_lambda1, abs=1e-10)


def test_regime_boundaries_and_underflow():
    regimes = [vbd.solve(100, phi).regime for phi in (0.072, 0.074, 0.226, 0.228)]
    assert regimes == ["unimodal", "bimodal", "bimodal", "quasi_steady"]
    assert vbd.solve(100, 0.228, alpha=1e-3).regime == "bimodal"
    deep = vbd.solve(5000, 0.9)
    assert (deep.qsd[1], deep.regime) == (0, "quasi_steady")


@pytest.mark.parametrize("phi", [-1e300, -1e12, 1e-300, 1 - 2**-53])
def test_extreme_phi_star(phi):
    points, _ = vbd.sweep([2, 300], phi)
    assert np.isfinite(points[["log10_lambda1", "lambda2", "mean", "variance"]]).all(axis=None)
    expected = mp.log10(oracle.Chain(*oracle.vbd_rates(2, phi)).rate(1))
    assert points.log10_lambda1[0] == pytest.approx(float(expected), abs=1e-12)
