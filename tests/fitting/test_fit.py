import numpy as np
import pytest
from scipy import optimize, stats

import oracle
import vbd
from benchmarks.calibration import NULLS, TRUTHS, coverage, false_alarms


def draw(size, phi, niches, seed=1):
    return np.random.default_rng(seed).choice(size, niches, p=vbd.solve(size, phi).qsd) + 1


def dense(size, phi, counts):
    """The log-likelihood and log10 of the extinction time, from a dense eigensolver."""
    matrix = oracle.generator(*map(oracle.floats, oracle.vbd_rates(size, phi)))[1:, 1:]
    values, vectors = np.linalg.eig(matrix)
    f = abs(vectors[:, values.argmax()])
    return np.log(f[counts - 1] / f.sum()).sum(), -np.log10(-values.max())


def test_estimates_and_intervals_against_a_plain_search():
    counts = draw(12, 0.45, 80)
    r = vbd.fit(counts)
    grid = [(n, phi) for n in range(counts.max(), 26) for phi in np.arange(0, 0.8, 0.002)]
    table = np.array([(n, phi, *dense(n, phi, counts)) for n, phi in grid])
    best = table[table[:, 2].argmax()]
    assert (r.N, r.phi_star) == pytest.approx(best[:2], abs=0.002)
    assert r.log_likelihood == pytest.approx(dense(r.N, r.phi_star, counts)[0], abs=1e-9)
    assert r.log_likelihood >= best[2]
    inside = table[table[:, 2] >= r.log_likelihood - stats.chi2.ppf(0.95, 1) / 2]
    low, high = inside.min(axis=0), inside.max(axis=0)
    assert r.N_interval == (low[0], high[0])
    assert r.phi_star_interval == pytest.approx((low[1], high[1]), abs=0.002)
    assert r.log10_extinction_time_interval == pytest.approx((low[3], high[3]), abs=0.01)


def test_rivals_against_scipy():
    counts = np.random.default_rng(2).negative_binomial(3, 0.5, 400)
    r, counts = vbd.fit(counts), counts[counts > 0]
    assert (r.niches, r.zeros) == (len(counts), 400 - len(counts))
    laws = {
        "geometric": (lambda x: stats.nbinom(1, 1 / (1 + x[0])), 1),
        "poisson": (lambda x: stats.poisson(x[0]), 1),
        "negative_binomial": (lambda x: stats.nbinom(x[1], 1 / (1 + x[0])), 2),
    }
    for name, (law, free) in laws.items():

        def loss(x, law=law):
            return -(law(np.exp(x)).logpmf(counts) - law(np.exp(x)).logsf(0)).sum()

        least = optimize.minimize(loss, np.zeros(free), method="Nelder-Mead", tol=1e-8).fun
        assert r.aic[name] == pytest.approx(2 * free + 2 * least, abs=1e-5)


@pytest.mark.parametrize(("size", "phi"), [*TRUTHS, (2000, 0.5)])
def test_estimates_converge(size, phi):
    r = vbd.fit(draw(size, phi, 200_000))
    assert (r.N, r.phi_star) == (pytest.approx(size, rel=0.03), pytest.approx(phi, abs=0.01))
    assert r.regime == vbd.solve(size, phi).regime


@pytest.mark.parametrize(("size", "phi", "sets"), [(10, 0.8, 100), (100, 0.4, 30)])
def test_intervals_cover(size, phi, sets):
    assert coverage(size, phi, 200, sets).min() >= 0.9


def test_geometric_data_are_not_called_crowded():
    assert false_alarms(NULLS["geometric, mean 3"], 100, 50) <= 0.02
    r = vbd.fit(np.random.default_rng(3).geometric(0.2, 500), bootstrap=99)
    assert r.conclusion == "not_crowded" and r.p_values["vbd"] == 0.01 < r.p_values["geometric"]
    assert r.boundaries == ("phi_star = 0",) and not r.N_identified
    assert "lower boundary" in r.verdict and "N is not identified" in r.verdict


def test_crowded_data_are_recognized_with_a_time_in_years():
    r = vbd.fit(draw(20, 0.7, 300), division_period="1 week", bootstrap=99)
    assert r.conclusion == "crowded" and r.N_identified and r.p_values["vbd"] > 0.01
    years = 10**r.log10_extinction_time * 7 / 365.25
    assert f"is {float(f'{years:.3g}'):,g} years" in r.verdict
    assert r.p_values == vbd.fit(draw(20, 0.7, 300), bootstrap=99).p_values


def test_a_mixture_fits_no_model():
    r = vbd.fit([2, 3] * 50 + [30, 31] * 50, bootstrap=99)
    assert r.conclusion == "none_fits" and "wider than Poisson" in r.verdict


def test_small_and_degenerate_samples():
    assert "too small" in vbd.fit([3, 5, 4, 6], bootstrap=0).verdict
    full = vbd.fit([5] * 30, bootstrap=0)
    assert full.N == 5 and "phi_star = 1" in full.boundaries
    assert full.log10_extinction_time_interval[1] == np.inf
    assert np.isfinite(vbd.fit([1] + [900] * 2000).log_likelihood)  # f(1) underflows


@pytest.mark.parametrize("counts", [[], [0, 0], [2, -1], [2.5], "345", [1e9]])
def test_bad_counts(counts):
    with pytest.raises(vbd.InputError, match=r"^counts"):
        vbd.fit(counts)


def test_too_few_niches_decide_nothing():
    r = vbd.fit([100])
    assert (r.conclusion, r.N_identified) == ("undecided", False) and "below 10" in r.verdict
    assert vbd.fit([100] * 9, bootstrap=0).conclusion == "undecided"
    assert vbd.fit([100] * 10, bootstrap=0).conclusion == "crowded"


def test_when_no_model_fits_the_verdict_says_which_way_the_counts_depart():
    narrow = vbd.fit([4] * 15 + [5] * 70 + [6] * 15, bootstrap=99)
    assert narrow.conclusion == "none_fits" and "mixture" not in narrow.verdict
    assert "narrower than any model without feedback" in narrow.verdict
    assert "70 niches have 5 cell(s)" in narrow.verdict
