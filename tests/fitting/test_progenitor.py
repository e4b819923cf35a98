"""The progenitor model, against its master equation, a simulation and a power series."""

import math
import pickle

import mpmath
import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import minimize
from scipy.sparse.linalg import expm_multiply
from scipy.stats import chi2

import vbd
from vbd.dynamics.progenitor import CycleTime, progenitor_sizes
from vbd.fitting.clones.models import Progenitor
from vbd.fitting.clones.problem import shares
from vbd.fitting.clones.scoring import Cells

CYCLE = {"rate": 2.9, "lag": 0.5 / 7, "shape": 8}
TRUTH = CYCLE | {"r": 0.1, "rho": 0.6}
WEEKS = np.array([1.5, 4, 12])


def law(values, times, width, steps=192):
    return shares(Progenitor(steps).survivors(values, np.asarray(times, float), Cells(width)))


def draw(values, clones, seed, width=250):
    """Times, sizes and frequencies."""
    chances = law(values, WEEKS, width, 48) * (1 - 1e-12)
    counts = np.random.default_rng(seed).multinomial(clones, chances)
    time, size = np.nonzero(counts)
    return WEEKS[time], size + 1, counts[time, size]


def fit(*data, fixed=CYCLE, **options):
    return vbd.fit_clones(*data, model="progenitor", fixed=fixed, **options)


@pytest.mark.parametrize("seed", range(4))
def test_an_exponential_cycle_matches_the_master_equation(seed):
    rng, most = np.random.default_rng(seed), 45
    r, imbalance, loss = rng.uniform((0.02, -0.5, 0.2), (0.5, 0.3, 8))
    count = np.arange(most, dtype=float)
    same, up, down = sparse.eye(most), sparse.eye(most, k=-1), sparse.eye(most, k=1)
    fates = r * (1 + imbalance) * sparse.kron(up, same) + (1 - 2 * r) * sparse.kron(same, up)
    fates += r * (1 - imbalance) * sparse.kron(down, up @ up) - sparse.eye(most**2)
    matrix = fates @ sparse.kron(sparse.diags(count), same)
    matrix += loss * sparse.kron(same, (down - same) @ sparse.diags(count))
    joint = expm_multiply(2.5 * matrix.tocsc(), np.eye(1, most**2, most)[0])
    exact = np.bincount(np.add.outer(count, count).astype(int).ravel(), joint)
    found = progenitor_sizes(r, imbalance, loss, CycleTime(0, 1), np.array([2.5, 4]), 12, 384)[0]
    np.testing.assert_allclose(found, [*exact[:12], 1 - exact[:12].sum()], 1e-5)


def test_a_cycle_with_a_lag_matches_a_simulation():
    rng, clones, end, (lag, shape) = np.random.default_rng(1), 200_000, 6.0, CycleTime(0.3, 2.5)
    r, imbalance, loss, scale = 0.2, 0.2, 1.3, (1 - lag) / shape
    # A cell is labelled at a uniform point of a cycle, and a longer cycle is the likelier.
    whole = lag + rng.gamma(shape + (rng.random(clones) > lag), scale)
    due, owner, sizes = whole * rng.random(clones), np.arange(clones), np.zeros(clones, int)
    while len(due):
        np.add.at(sizes, owner[due > end], 1)
        due, owner = due[due <= end], owner[due <= end]
        kept = rng.choice(3, len(due), p=[r * (1 - imbalance), 1 - 2 * r, r * (1 + imbalance)])
        leaves = due.repeat(2 - kept) + rng.exponential(1 / loss, (2 - kept).sum())
        np.add.at(sizes, owner.repeat(2 - kept), leaves > end)
        due, owner = (
            due.repeat(kept) + lag + rng.gamma(shape, scale, kept.sum()),
            owner.repeat(kept),
        )
    expected = progenitor_sizes(r, imbalance, loss, CycleTime(lag, shape), np.array([end]), 20, 96)[
        0
    ]
    misfit = (np.bincount(sizes.clip(0, 20)) - clones * expected) ** 2 / (clones * expected)
    assert chi2.sf(misfit.sum(), 20) > 0.01


@pytest.mark.parametrize(
    ("cycle", "expected", "within"),
    [
        (CycleTime(0, 1), [0.40720731, 0.17143758, 0.14445168, 0.04092897, 0.00496975], 1e-8),
        (CycleTime(2.9 * 0.5 / 7, 8), [0.425073, 0.122746, 0.163556, 0.044369, 0.004114], 6e-7),
    ],
)
def test_values_from_a_fourier_transform(cycle, expected, within):
    found = progenitor_sizes(0.1, 0.05, 0.59 / 0.4, cycle, np.array([3 * 2.9]), 11, 384)[0]
    np.testing.assert_allclose(found[[0, 1, 2, 5, 10]], expected, 0, within)


def test_large_and_rare_clones_keep_their_digits():
    """With r = 1/2 and daughters that never leave, the generating function has a closed form."""
    time, sizes = 10, [1, 30, 300, 700]
    with mpmath.workdps(60):
        # F' = (F^2 + s^2)/2 - F from F = s, inverted on a circle.
        def generating(s):
            root = mpmath.sqrt(1 - s * s)
            tanh = mpmath.tanh(root * time / 2)
            return 1 - root * (1 - s + root * tanh) / (root + (1 - s) * tanh)

        points = [0.97 * mpmath.expjpi(mpmath.mpf(k) / 400) for k in range(800)]
        values = [generating(s) for s in points]
        exact = [sum(f / s**n for f, s in zip(values, points, strict=True)).real for n in sizes]
    found = progenitor_sizes(0.5, 0.0, 0.0, CycleTime(0, 1), np.array([time]), 1000, 384)[0]
    np.testing.assert_allclose(found[sizes], np.array(exact, float) / 800, 1e-3)
    assert found[700] < 1e-13


def test_the_step_is_controlled_whatever_the_unit_of_time():
    """With many clones, of up to 1,000 cells, at 150 cycles."""
    values, times = TRUTH | {"imbalance": 0.08}, np.array([0.5, 5, 52])
    chances = law(values, times, 1000, 384)
    counts = np.round(1e5 * chances)
    time, size = np.nonzero(counts)
    labels = [f"{m + 1}{'+' * (m == 999)}" for m in size.tolist()]
    for unit in (1, 7 * 24):
        held = values | {"rate": 2.9 / unit, "lag": unit * 0.5 / 7}
        r = fit(unit * times[time], labels, counts[time, size], fixed=held)
        assert abs(r.log_likelihood - counts[time, size] @ np.log(chances[time, size])) < 0.02
    coarse = law(values, times, 1000, 48)[time, size]
    assert abs(counts[time, size] @ np.log(coarse / chances[time, size])) > 0.02


def test_the_maximum_matches_scipy():
    weeks, sizes, clones = data = draw(TRUTH, 300, 1)
    r, kept = fit(*data, min_size=2), sizes > 1

    def loss(x):
        rows = law(CYCLE | {"r": x[0], "rho": x[1]}, WEEKS, sizes.max() + 1, 96)[:, 1:]
        return -clones[kept] @ np.log(shares(rows)[WEEKS.searchsorted(weeks), sizes - 2][kept])

    top = minimize(loss, [0.2, 0.5], method="Nelder-Mead", bounds=[(0.01, 0.5), (0.1, 0.9)])
    assert r.log_likelihood == pytest.approx(-top.fun, abs=0.02) and r.converged
    assert [r.estimates["r"], r.estimates["rho"]] == pytest.approx(top.x, 5e-3)
    assert all(r.intervals[name][0] < TRUTH[name] < r.intervals[name][1] for name in ("r", "rho"))
    assert r.p_value > 0.05 and "imbalance" not in r.estimates and "identify" not in r.verdict
    assert pickle.loads(pickle.dumps(r)).verdict == r.verdict


def test_a_second_peak_at_which_daughters_leave_at_once_is_found_and_resolved():
    data = [2, 2, 6, 6, 6], ["2", "3-4", "2", "5-8", "9+"], [300, 90, 100, 90, 40]
    r, lower = (fit(*data, min_size=2, bounds={"rho": (None, top)}) for top in (None, 0.8))
    assert lower.estimates["rho"] < 0.75 and r.log_likelihood > lower.log_likelihood + 0.3
    exact = r._analysis.problem.finest()(r.estimates)
    assert r.converged and r.log_likelihood == pytest.approx(exact, abs=0.02)


def test_a_rate_that_is_not_identified_is_named_with_what_is():
    r = fit(*draw(TRUTH | {"lag": 0, "shape": 1}, 100, 2), fixed={}, min_size=2, bootstrap=0)
    assert (r.estimates["lag"], r.estimates["shape"]) == (0, 1) and r.converged
    low, high = r.intervals["growth"]
    assert low < 0.1 * 2.9 / 0.6 < high < 2.5 * low
    assert "do not identify the division rate" in r.verdict and "r × rate / rho = 0." in r.verdict


def test_a_mutant_gets_an_imbalance_and_a_test_of_r_and_rho():
    wild = fit(*draw(TRUTH, 600, 1))
    alike = fit(*draw(TRUTH | {"imbalance": 0.2}, 600, 2), fixed=None, reference=wild)
    assert 0 < alike.intervals["imbalance"][0] < 0.2 < alike.intervals["imbalance"][1]
    assert "an advantage" in alike.verdict and "show no difference" in alike.verdict
    other = fit(*draw(TRUTH | {"r": 0.2}, 600, 3), reference=wild)
    assert "no shown difference from neutral (0)" in other.verdict
    row = other._compared[0][0]
    assert row["p_same"] < 1e-6 > row["p_same_r"] and row["p_same_rho"] > 0.05


def test_a_clone_too_unlikely_to_resolve_is_pooled_and_reported():
    weeks, sizes, clones = draw(TRUTH, 200, 1)
    r = fit([*weeks, 1.5], [*sizes, 900], [*clones, 1], bootstrap=0)
    tail = fit([*weeks, 1.5], [*sizes, f"{sizes[weeks == 1.5].max() + 1}+"], [*clones, 1])
    assert "1 clone(s) are too unlikely to resolve" in r.verdict and r.clones == 601
    assert math.isfinite(r.aic) and r.aic == pytest.approx(tail.aic, abs=0.04)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fixed": CYCLE | {"lag": 0.5}}, "fixed.lag: 0.5 is not shorter than the mean cycle"),
        ({"fixed": {"r": 0.6}}, "fixed.r: 0.6 is not allowed"),
        ({"fixed": {"delay": 0}}, "not a parameter of progenitor"),
        ({"parts": 8}, "needs sizes in cells"),
    ],
)
def test_bad_arguments(options, message):
    with pytest.raises(vbd.InputError, match=message):
        fit([1, 2], [1, 2], **options)
