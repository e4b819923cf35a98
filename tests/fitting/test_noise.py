"""Noisy counts and a changing environment, against dense exponentials and Kalman's filter."""

import re
from unittest.mock import Mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm

import vbd
from running import REPOSITORY
from vbd.dynamics import thinned
from vbd.fitting.series import verdict
from vbd.fitting.series.problem import forgetting_time, relaxation

CASES = REPOSITORY / "tests/data/cases"
NICHE = {"N": 40, "phi_star": 0.4, "rate": 0.1}


def noisy_fit(times, counts, fixed, model="vbd", series=None):
    counting = "binomial" if "detection" in fixed else "lognormal" if "error" in fixed else "exact"
    noise = {"counting": counting, "environment": "environment" in fixed}
    return vbd.fit_series(times, counts, series, model, fixed, **noise)


def generator(values):
    n = np.arange(values["N"] + 1.0)
    shaking = values.get("environment", 0) ** 2 * n * (n - 1) / 2 * (n < n[-1])
    birth = values["rate"] * n * (1 - n / n[-1]) / (1 - values["phi_star"]) + shaking
    matrix = np.diag(birth[:-1], 1) + np.diag((values["rate"] * n + shaking)[1:], -1)
    return matrix - np.diag(matrix.sum(axis=1))


def chances(count, values):
    n = np.arange(values["N"] + 1)
    if "error" not in values:
        return stats.binom.pmf(count, n, values.get("detection", 1))
    law = stats.lognorm(values["error"], scale=n[1:])
    low, high = max(count - 0.5, 0), count + 0.5
    found = np.where(low > n[1:], law.sf(low) - law.sf(high), law.cdf(high) - law.cdf(low))
    return np.append(count == 0, found)


def dense(times, counts, values):
    """The log-likelihood, and the law at each visit given all the counts."""
    steps = [expm(generator(values) * gap) for gap in np.diff(times)]
    seen = [chances(count, values) for count in counts]
    ahead, behind = [seen[0] / seen[0].sum()], [np.ones(values["N"] + 1)]
    for step, each in zip(steps, seen[1:], strict=True):
        ahead.append(ahead[-1] @ step * each)
    for step, each in zip(steps[::-1], seen[:0:-1], strict=True):
        behind.insert(0, step @ (each * behind[0]))
    return np.log(ahead[-1].sum()), np.multiply(ahead, behind) / ahead[-1].sum()


@pytest.mark.parametrize(
    ("noise", "expected"),
    [
        ({}, -82.00960673),
        ({"detection": 0.8}, -66.62910723),
        ({"error": 0.1}, -68.86456852),
        ({"environment": 0.1}, -75.12926935),
        ({"error": 0.1, "environment": 0.1}, -67.35007636),
    ],
)
def test_reference_values(noise, expected):
    data = pd.read_csv(CASES / "one_in_five_missed.csv")
    found = noisy_fit(data.day, data.cells, NICHE | noise)
    assert found.log_likelihood == pytest.approx(expected, abs=1e-8)


@pytest.mark.parametrize("noise", [{"detection": 0.7}, {"error": 0.1}])
def test_a_fast_chain_leaps_by_a_dense_matrix_to_the_same_result(monkeypatch, noise):
    leaps = Mock(wraps=thinned.line_leaps)
    monkeypatch.setattr(thinned, "line_leaps", leaps)
    values = {"N": 60, "phi_star": 0.7, "rate": 1.0, "environment": 1.5} | noise
    times, counts = [0, 1, 2, 2, 3, 5, 6, 7, 9], [30, 33, 26, 31, 38, 29, 35, 24, 32]
    found, (height, laws) = noisy_fit(times, counts, values), dense(times, counts, values)
    assert found.log_likelihood == pytest.approx(height, abs=1e-8) and leaps.called
    assert found.states["median"].tolist() == (laws.cumsum(axis=1) < 0.5).sum(axis=1).tolist()
    ahead = laws[-1] @ expm(4 * generator(values))
    np.testing.assert_allclose(found.distribution(4), ahead, atol=1e-7)


def test_the_cost_of_a_likelihood_closes_no_interval():
    # Ever more cells, ever fewer of them seen, would give these counts too.
    counts = (
        "24 32 30 43 38 32 32 35 33 33 29 39 42 36 39 40 36 46 43 37 32 36 48 28 29 33 33 31 30 30"
    )
    found = vbd.fit_series(range(30), list(map(int, counts.split())), counting="binomial")
    assert found.intervals["N"][1] == np.inf


@pytest.mark.parametrize("seed", range(12))
def test_the_filter_and_the_true_numbers_match_dense_exponentials(seed):
    rng = np.random.default_rng(seed)
    values = {"N": int(rng.integers(8, 150)), "phi_star": rng.uniform(0.1, 0.9)}
    values |= {"rate": 10 ** rng.uniform(-1.5, 0)} | ({"environment": 0.2} if seed % 3 else {})
    values |= {"detection": rng.uniform(0.2, 1)} if seed % 2 else {"error": rng.uniform(0.05, 0.5)}
    # Some visits are counted twice, and the counts need not suit the model.
    times = np.cumsum(rng.choice([0, 0.5, 1, 6], 10, p=[0.2, 0.3, 0.4, 0.1]))
    counts = rng.poisson(values["N"] * values["phi_star"] * values.get("detection", 1), 10)
    counts = counts.clip(0, values["N"])
    found, (height, laws) = noisy_fit(times, counts, values), dense(times, counts, values)
    assert found.log_likelihood == pytest.approx(height, abs=1e-8)
    for name, level in {"low": 0.025, "median": 0.5, "high": 0.975}.items():
        assert found.states[name].tolist() == (laws.cumsum(axis=1) < level).sum(axis=1).tolist()


def test_a_forecast_starts_from_the_law_of_the_last_true_number():
    values, times, counts = NICHE | {"detection": 0.5, "environment": 0.1}, range(4), [5, 7, 3, 4]
    last, matrix = dense(times, counts, values)[1][-1], generator(values)
    found = noisy_fit(times, counts, values)
    np.testing.assert_allclose(found.distribution(30), last @ expm(30 * matrix), atol=1e-7)
    row = found.forecast(30, threshold=3).iloc[0]
    assert row.extinction_probability == pytest.approx((last @ expm(30 * matrix))[0], 1e-6)
    matrix[:4] = 0
    assert row.threshold_probability == pytest.approx((last @ expm(30 * matrix))[:4].sum(), 1e-6)
    exact = noisy_fit(times, counts, NICHE).forecast(30, start=9, threshold=3).iloc[0]
    matrix = generator(NICHE)
    matrix[:4] = 0
    assert exact.threshold_probability == pytest.approx(expm(30 * matrix)[9, :4].sum(), 1e-8)


def kalman(times, counts, growth, environment, error):
    """On the logarithms, where chance births and deaths are too few to show."""
    # A flat prior on n is one that rises as n on its logarithm.
    mean, variance, total = np.log(counts[0]) + error**2, error**2, 0.0
    for gap, count in zip(np.diff(times), counts[1:], strict=True):
        mean += (growth - environment**2 / 2) * gap
        variance += environment**2 * gap
        total += stats.norm(mean, np.sqrt(variance + error**2)).logpdf(np.log(count)) - np.log(
            count
        )
        trust = variance / (variance + error**2)
        mean, variance = mean + trust * (np.log(count) - mean), trust * error**2
    return total


@pytest.mark.parametrize(
    ("first", "growth", "environment", "error"),
    [(1e5, 0.05, 0.12, 0.12), (1e8, 0.02, 0.2, 0), (1e6, 0.25, 0, 0.1), (1e5, 0.35, 0.01, 0.03)],
)
def test_large_counts_match_kalman(first, growth, environment, error):
    rng = np.random.default_rng(1)
    times = np.cumsum(rng.choice([1, 1, 2], 16))
    times -= times[0]
    walk = np.append(0, np.cumsum(environment * np.sqrt(np.diff(times)) * rng.normal(size=15)))
    counts = np.rint(first * np.exp(growth * times + walk + error * rng.normal(size=16)))
    values = {"rate": 0.01, "R0": 1 + 100 * growth, "environment": environment, "error": error}
    found = noisy_fit(times, counts, values, "linear")
    expected = kalman(times, counts, growth, environment, error)
    assert found.log_likelihood == pytest.approx(expected, abs=0.05) and found.converged


def test_large_exact_counts_match_the_exact_steps():
    times, counts, values = (
        range(5),
        np.array([7200, 7350, 7300, 7580, 7700]),
        {"rate": 0.8, "R0": 1.02},
    )
    exact = noisy_fit(times, counts, values, "linear").log_likelihood
    thinned = noisy_fit(times, counts, values | {"environment": 0}, "linear").log_likelihood
    assert thinned == pytest.approx(exact, abs=0.05)


def test_counting_twice_identifies_the_error():
    rng = np.random.default_rng(1)
    true = vbd.solve(600, 0.5).simulate(0.3 * np.arange(20), seed=1, initial=300)[0]
    counts = np.rint(np.repeat(true, 2) * rng.lognormal(0, 0.1, 40))
    found = vbd.fit_series(np.repeat(range(20), 2), counts, model="linear", counting="lognormal")
    low, high = found.intervals["error"]
    assert 0.06 < low < 0.1 < high < 0.16
    assert (
        (found.states.low <= np.repeat(true, 2)) & (np.repeat(true, 2) <= found.states.high)
    ).mean() > 0.8


def test_the_band_of_the_true_number_allows_for_an_unknown_detection():
    # Half are seen, but these counts would suit any share from a fifth to nearly all.
    counts = np.random.default_rng(4).binomial(60, 0.5, 8)
    known = {"rate": 1e-4, "R0": 1}
    found = vbd.fit_series(range(8), counts, None, "linear", known, counting="binomial")
    at_best = noisy_fit(
        range(8), counts, known | {"detection": found.estimates["detection"]}, "linear"
    )
    low, high = counts.mean() / np.array(found.intervals["detection"][::-1]).clip(0.01)
    band, narrow = found.states.iloc[3], at_best.states.iloc[3]
    assert 0.8 * low < band.low < narrow.low and 1.5 * narrow.high < band.high < 1.3 * high
    assert band.low <= 60 <= band.high


def test_densities_are_scaled():
    counts, values = np.array([31, 45, 38, 52]), {"rate": 0.2, "R0": 1.4, "error": 0.1}
    scaled = vbd.fit_series(
        range(4), counts / 50, None, "linear", values, counting="lognormal", scale=50
    )
    assert scaled.log_likelihood == noisy_fit(range(4), counts, values, "linear").log_likelihood


@pytest.mark.parametrize("model", ["vbd", vbd.Model("n*(N - n)/(N*(1 - phi_star))", "n")])
def test_a_snapshot_with_a_known_detection(model):
    rng = np.random.default_rng(1)
    counts = rng.binomial(rng.choice(30, 3000, p=vbd.solve(30, 0.8).qsd) + 1, 0.5)
    found = vbd.fit(
        counts, model=model, counting="binomial", fixed={"detection": 0.5}, bootstrap=19
    )
    n = np.arange(1, found.N + 1)
    law = stats.binom.pmf(n[:, None], n, 0.5) @ vbd.solve(found.N, found.phi_star).qsd
    expected = np.log(law[counts[counts > 0] - 1] / law.sum()).sum()
    assert found.log_likelihood == pytest.approx(expected, abs=1e-7) and found.p_value > 0.05
    assert found.N_interval[0] <= 30 <= found.N_interval[1] and vbd.fit(counts).N < 26


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"counting": "binomial"}, "fixed.detection: missing"),
        ({"counting": "lognormal"}, "cannot be told from the spread"),
        ({"counting": "binomal"}, "did you mean 'binomial'"),
        ({"fixed": {"detection": 1.5}}, "fixed.detection: 1.5 is not allowed"),
    ],
)
def test_bad_noise_of_a_snapshot(options, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.fit([3, 4, 5], **options)


def test_the_time_to_forget_is_as_by_the_exact_rates():
    rng, answers = np.random.default_rng(1), set()
    for _ in range(400):
        n = np.arange(rng.integers(5, 300) + 1.0)
        birth = rng.choice([0, 0, 0.3]) + rng.uniform(0.5, 4) * n * (1 - n / n[-1])
        longest = 10 ** rng.uniform(0, rng.choice([3, 18]))
        time, loss = relaxation(birth, n)
        expected = min(time, longest) if loss * longest < np.exp(-20) else longest
        assert min(forgetting_time(birth, n, longest), longest) == pytest.approx(expected, rel=1e-6)
        answers.add(expected < longest)
    assert len(answers) == 2


@pytest.mark.thorough
def test_growth_has_an_interval_although_turnover_dwarfs_it():
    """Then the logarithm of the count is a random walk, whose drift has a known interval."""
    logs = 10 + np.random.default_rng(1).normal(0.03, 0.1, 20).cumsum()
    found = vbd.fit_series(range(20), np.exp(logs).round(), model="linear")
    growth = found.estimates["rate"] * (np.array(found.intervals["R0"]) - 1)
    steps = np.diff(logs)
    assert np.ptp(growth) == pytest.approx(2 * 2.06 * steps.std() / np.sqrt(19), rel=0.25)
    assert re.search(r"R0 = 1\.\d{4,} \(", found.verdict)  # with digits enough to show it


@pytest.mark.parametrize(("gain", "shown"), [(4.9, False), (5.1, True)])
def test_a_forecast_rests_on_feedback_only_if_the_counts_show_it(gain, shown):
    shared = {"fitted": "rate", "steps": 30, "crowding_parameters": 1, "p_value": 0.5}
    rows = [
        shared | {"model": name, "family": name, "log_likelihood": height} | own
        for name, height, own in [
            ("vbd", gain, {"delta_aic": 0, "crowding_gain": gain}),
            ("linear", 0, {"delta_aic": 2 * gain - 2, "crowding_gain": None}),
        ]
    ]
    assert verdict.crowding(rows)[0].startswith("Growth depends") == shown
    assert verdict.likely_rows(rows) == (rows[:1] if shown else rows)
    misfit = {"model": "vbd+error", "fitted": "error", "log_likelihood": 30, "p_value": 0.005}
    rejected = [rows[0] | misfit | {"crowding_gain": 30}, *rows]
    assert "the test of fit rejects" in verdict.crowding(rejected)[0]
    assert rows[1] in verdict.likely_rows(rejected)
