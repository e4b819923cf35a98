import datetime

import numpy as np
import pytest
from scipy import optimize, stats
from scipy.linalg import expm

import vbd
from benchmarks.calibration import SERIES_TRUTHS, series_rates, simulate_series
from running import REPOSITORY
from vbd.fitting.series.verdict import crowding

RISING = [9, 12, 11, 16, 15, 22, 24, 23]


def dense(birth, death, times, counts):
    """The log-likelihood by matrix exponentials."""
    matrix = np.diag(birth[:-1], 1) + np.diag(death[1:], -1)
    matrix -= np.diag(matrix.sum(axis=1))
    powers = {gap: expm(matrix * gap) for gap in set(np.diff(times))}
    steps = zip(counts, counts[1:], np.diff(times), strict=False)
    return sum(np.log(powers[gap][start, end]) for start, end, gap in steps)


def test_estimates_and_intervals_against_a_plain_search():
    times = np.cumsum(np.random.default_rng(1).choice([0.5, 1], 60))
    counts = vbd.solve(14, 0.75).simulate(0.5 * times, seed=2, initial=4)[0]
    r = vbd.fit_series(times, counts)

    def height(size, rate, phi):
        n = np.arange(size + 1.0)
        return dense(rate * n * (1 - n / size) / (1 - phi), rate * n, times, counts)

    def best(function, start):
        return -optimize.minimize(
            lambda x: -function(*x), start, method="Nelder-Mead", tol=1e-8
        ).fun

    sizes = range(counts.max(), counts.max() + 9)
    peaks = {n: best(lambda *x, n=n: height(n, *x), [0.5, 0.7]) for n in sizes}
    assert r.estimates["N"] == max(peaks, key=peaks.get)
    assert r.log_likelihood == pytest.approx(max(peaks.values()), abs=1e-7)
    assert r.aic == 6 - 2 * r.log_likelihood
    floor = r.log_likelihood - stats.chi2.ppf(0.95, 1) / 2
    inside = [n for n in sizes if peaks[n] >= floor]
    assert r.intervals["N"] == (min(inside), max(inside)) and max(inside) < sizes[-1]
    for rate in r.intervals["rate"]:
        edge = max(best(lambda phi, n=n, r=rate: height(n, r, phi), [0.7]) for n in sizes)
        assert edge == pytest.approx(floor, abs=1e-3)


def test_the_cut_off_does_not_matter_and_is_no_parameter():
    n, times = np.arange(500.0), np.arange(8)
    ricker = vbd.fit_series(times, RISING, model="ricker")
    typed = vbd.fit_series(times, RISING, model=vbd.Model("b*n*exp(-a*n)", "d*n"))
    assert ricker.aic == pytest.approx(typed.aic, abs=1e-5) and "N" not in typed.estimates
    assert f"Under ricker at N = {ricker.estimates['N']:,}, with" in ricker.verdict
    b, a, d = typed.estimates.values()
    assert typed.log_likelihood == pytest.approx(
        dense(b * n * np.exp(-a * n), d * n, times, RISING)
    )
    # Between these visits the population goes far above any count, and comes back.
    far = {"b": 9.0, "a": 0.02, "d": 1.0}
    model = vbd.Model("b*n*exp(-a*n)", "d*n")
    found = vbd.fit_series([0, 30], [3, 4], model=model, fixed=far).log_likelihood
    assert found == pytest.approx(
        np.log(vbd.solve(400, model=model, **far).evolve(30, 3)[0, 4]), abs=1e-8
    )


def test_series_gaps_and_extinction_are_all_used():
    model, fixed = "sis", {"N": 30, "rate": 0.4, "R0": 1.5}
    whole = vbd.fit_series(
        [5, 0, 1, 2, 0, 3, 4], [7, 3, None, 6, 2, 0, 0], list("aaaabbb"), model, fixed
    )
    a = vbd.fit_series([0, 2, 5], [3, 6, 7], None, model, fixed)
    b = vbd.fit_series([0, 3], [2, 0], None, model, fixed)
    assert whole.log_likelihood == pytest.approx(a.log_likelihood + b.log_likelihood, abs=1e-10)
    assert whole.forecast(0)["median"][0] == 7


def test_dates_count_in_days():
    days = [0, 3, 10, 31, 32, 40, 41, 60]
    dates = [datetime.date(2024, 1, 30) + datetime.timedelta(day) for day in days]
    expected = vbd.fit_series(days, RISING, model="linear").estimates
    for spelt in (
        dates,
        np.array(dates, "datetime64[ns]"),
        [d.strftime("%d %b %Y") for d in dates],
    ):
        assert vbd.fit_series(spelt, RISING, model="linear").estimates == expected


def test_bounds_hold_and_open_ends_are_infinite():
    free, bound = (vbd.fit_series(range(8), RISING, bounds=b) for b in (None, {"N": (None, 40)}))
    assert free.intervals["N"][1] == np.inf and bound.intervals["N"][1] == 40
    assert "Crowding is not identified" in free.verdict and "N has no upper limit" in free.verdict
    model = vbd.Model("b*n", "d*n*exp(k*n)")
    signed = vbd.fit_series(range(8), RISING, model=model, bounds={"k": (-1, 1)})
    assert (
        signed.intervals["k"][0]
        < 0
        == vbd.fit_series(range(8), RISING, model=model).intervals["k"][0]
    )


def test_an_end_that_only_the_search_sets_is_open():
    # As the rate falls to 0, R0 and c can rise without limit.
    intervals = vbd.fit_series(range(8), RISING, model="logistic").intervals
    assert intervals["c"][1] == intervals["R0"][1] == np.inf and 1 < intervals["R0"][0] < 2


def test_counts_that_a_model_cannot_make():
    r = vbd.fit_series([0, 1], [3, 5], model=vbd.Model("0", "n"))
    assert r.log_likelihood == -np.inf and r.intervals == {} and "impossible" in r.verdict
    with pytest.raises(vbd.InputError, match="cannot make these counts"):
        r.forecast(1)


def test_immigration_is_fitted():
    model = vbd.Model("a", "d*n")
    counts = vbd.solve(40, model=model, a=1, d=0.7).simulate(np.arange(400), seed=1, initial=0)[0]
    r = vbd.fit_series(np.arange(400), counts, model=model, bootstrap=99)
    assert r.intervals["a"][0] < 1 < r.intervals["a"][1] and r.p_value > 0.01
    kept, mean = np.exp(-r.estimates["d"]), r.estimates["a"] / r.estimates["d"]
    survivors = np.arange(20)[:, None]
    chances = stats.binom.pmf(survivors, counts[:-1], kept) * stats.poisson.pmf(
        counts[1:] - survivors, mean * (1 - kept)
    )
    assert r.log_likelihood == pytest.approx(np.log(chances.sum(axis=0)).sum(), abs=1e-8)


def test_a_forecast_reaches_any_horizon():
    fixed = {"N": 40, "rate": 1, "phi_star": 0.6}
    r = vbd.fit_series([0, 1], [20, 22], fixed=fixed | {"environment": 0}, environment=True)
    p = vbd.solve(40, 0.6).evolve([1e4, 1e6], 22)
    np.testing.assert_allclose(r.forecast([1e4, 1e6]).extinction_probability, p[:, 0], rtol=1e-6)
    np.testing.assert_allclose(r.distribution(1e4), p[0], atol=1e-8)
    growing = vbd.fit_series([0, 1], [3, 3], model="linear", fixed={"rate": 1, "R0": 2})
    far = growing.forecast(1e5).iloc[0]
    assert (far.extinction_probability, far.low, far["median"]) == (pytest.approx(1 / 8), 0, np.inf)


def test_a_forecast_with_known_parameters_is_the_master_equation():
    r = vbd.fit_series([0, 1], [5, 6], fixed={"N": 20, "rate": 0.5, "phi_star": 0.4})
    p, found = vbd.solve(20, 0.4).evolve([20, 1.5], 6), r.forecast([40, 3])
    np.testing.assert_allclose(found.extinction_probability, p[:, 0], rtol=1e-8)
    for name, level in {"low": 0.025, "median": 0.5, "high": 0.975}.items():
        assert list(found[name]) == list((p.cumsum(axis=1) < level).sum(axis=1))
    np.testing.assert_allclose(r.distribution(3), p[1], atol=1e-11)


@pytest.mark.parametrize(
    ("model", "point", "start"), [("linear", {"R0": 1.5}, 200), ("vbd", {"phi_star": 0.8}, 4000)]
)
def test_a_simulated_forecast_of_large_counts_agrees_with_it(model, point, start):
    fixed = point | {"rate": 1} | ({"N": 10_000} if model == "vbd" else {})
    found = vbd.fit_series([0, 1e-3], [start] * 2, model=model, fixed=fixed).forecast([0.5, 6])
    exact = vbd.solve(10_000, model=model, **point).evolve([0.5, 6], start).cumsum(axis=1)
    for name, level in {"low": 0.025, "median": 0.5, "high": 0.975}.items():
        assert exact[[0, 1], found[name].astype(int)] == pytest.approx(
            level, abs=0.02 if level == 0.5 else 0.006
        )


def test_uncertain_parameters_widen_a_forecast():
    r = vbd.fit_series(range(8), RISING, model="linear")
    known = vbd.fit_series(range(8), RISING, model="linear", fixed=r.estimates).forecast(10).iloc[0]
    found = r.forecast(10).iloc[0]
    assert found.low < known.low and found.high > 1.2 * known.high
    assert found.extinction_probability == known.extinction_probability
    assert (
        found.extinction_probability_low
        < known.extinction_probability_low
        < found.extinction_probability_high
    )


@pytest.mark.thorough
def test_intervals_and_bands_cover():
    rates = series_rates(SERIES_TRUTHS[0], 20)
    assert min(rates[name] for name in ("N", "rate", "phi_star", "band")) >= 0.85


def test_counts_near_ten_thousand_work():
    counts = vbd.solve(12_000, 0.75).simulate(0.3 * np.arange(40), seed=1, initial=5000)[0]
    r = vbd.fit_series(np.arange(40), counts)
    # Only N, since each interval takes seconds at this size.
    low, high = r._analysis.region.interval(r._analysis.candidate.find("N"))
    assert counts.max() > 9000 and low < 12_000 < high


@pytest.mark.parametrize("fault", ["none", "miscount", "noise"])
def test_counts_that_jump_get_a_warning(fault):
    rng = np.random.default_rng(4)
    times, counts, labels = simulate_series(
        ("vbd", {"N": 150, "phi_star": 0.7}, 0.1, 10, 1, 80), rng
    )
    if fault == "miscount":
        counts[50] //= 2
    elif fault == "noise":
        counts = np.rint(counts * rng.lognormal(0, 0.15, len(counts)))
    r = vbd.fit_series(times, counts, labels)
    assert ("the counts jump" in r.verdict) == (fault != "none")
    assert fault != "none" or "Growth depends on the count" in r.verdict


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1, 1], [3, 4, 5]), r"counts\[2\]: repeats the time 1 of counts\[1\]"),
        (([0, 1, 2], [3, 0, 5]), r"counts\[2\]: the count rises from 0, which vbd cannot"),
        (([0, 1], [3, 2e9]), r"counts\[1\]: 2,000,000,000 individuals is over the limit"),
        (([0, 1], [30, 41.5]), r"counts\[1\]: 41.5 is no whole number.*lognormal"),
        (([0, 1], [0.3, 0.7]), r"counts\[0\]: 0.3 looks like a density.*scale"),
        (([0, 1], [3]), "equally many"),
        (([0, None], [3, 4]), r"times\[1\]: is missing"),
        (([0], [3]), "no two counts"),
        ((["01/02/2024", "01/03/2024"], [3, 4]), "is ambiguous"),
        (([0, 1], [3, 9], None, "vbd", {"N": 5}), "fixed.N: 5 is below the largest count"),
        (([0, 1], [3, 9], None, "vbd", {"phistar": 5}), "did you mean 'phi_star'"),
        (([0, 1], [3, 9], None, "vbd", None, {"rate": (2, 1)}), "leaves no value"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.fit_series(*arguments)


@pytest.mark.parametrize(
    ("steps", "symptom", "other"),
    [([4, -4], "zigzag", "runs"), ([3] * 10 + [-3] * 10, "runs", "zigzag")],
)
def test_each_symptom_is_the_one_that_its_name_says(steps, symptom, other):
    counts = 100 + np.cumsum(np.resize(steps, 40))
    found = vbd.fit_series(range(40), counts, model="linear", bootstrap=99)._analysis.p_values
    assert found[f"p_{symptom}"] == 0.01 and found[f"p_{other}"] == 1


def test_the_replicates_of_exact_counts_are_fitted_anew():
    # A fitted rate makes half the mean squared residual 1/2. Unfitted, it would vary by 0.16.
    counts = 100 + np.cumsum(np.random.default_rng(1).integers(-9, 10, 21))
    _, replicate = vbd.fit_series(range(21), counts, model="linear")._analysis.trial()
    spreads = [replicate(np.random.default_rng(seed))[1] for seed in range(20)]
    assert spreads == pytest.approx([0.5] * 20, abs=0.05)


def test_crowding_needs_a_gain_of_five_or_of_six_over_the_best_noise_without_it():
    def words(*gains):
        rows = [
            {"model": "vbd" + "+error" * i, "family": "vbd", "fitted": "N error", "steps": 20}
            | {"log_likelihood": 0.0, "crowding_gain": gain, "crowding_parameters": 1}
            for i, gain in enumerate(gains)
        ]
        return " ".join(crowding(rows))

    assert "Growth depends" in words(5.1) and "not identified" in words(4.9)
    assert "Growth depends" in words(9, 6.1) and "counting error explains" in words(9, 5.9)


def test_a_forecast_weighs_its_draws_by_jeffreys_prior():
    # After 2 arrivals in a time of 1, the mean of their rate is 2.5 under that prior, and 2 under
    # one that is flat in its logarithm.
    model, means = vbd.Model("a", "1e-9*n"), []
    for seed in range(12):
        law = vbd.fit_series([0, 1], [1, 3], model=model, seed=seed).distribution(1)
        means.append(law @ np.arange(len(law)) - 3)
    assert np.mean(means) == pytest.approx(2.5, abs=0.25)


def test_the_risk_of_a_series_that_is_calm_by_chance_is_not_understated():
    found = vbd.fit_series(REPOSITORY / "tests/data/cases/calm_by_chance.csv").forecast(100).iloc[0]
    assert found.extinction_probability < 1e-5 and found.extinction_probability_high > 0.033


@pytest.mark.parametrize(("growth", "shared"), [(1.0, True), (1.6, False)])
def test_series_with_unlike_rates_are_not_pooled_in_the_verdict(growth, shared):
    counts = [
        vbd.solve(2000, model="linear", R0=r).simulate(0.2 * np.arange(20), seed=1 + i, initial=50)[
            0
        ]
        for i, r in enumerate([1.0, 1.0, growth])
    ]
    r = vbd.fit_series(
        np.tile(range(20), 3), np.ravel(counts), np.repeat([1, 2, 3], 20), "linear", bootstrap=0
    )
    assert ("do not share" not in r.verdict) == shared


@pytest.mark.parametrize("seed", [1, 2])
def test_the_limits_of_a_risk_are_its_extremes_on_the_edge_of_the_likely_values(seed):
    counts, horizon = [30, 35, 33, 41, 38, 47, 52, 49, 58, 66], 40.0
    found = vbd.fit_series(range(10), counts, model="linear", seed=seed)
    centre, risks = np.log([found.estimates["rate"], found.estimates["R0"]]), []
    for angle in np.linspace(0, 2 * np.pi, 180, endpoint=False):

        def values(distance, angle=angle):
            place = centre + distance * np.array([np.cos(angle), 0.2 * np.sin(angle)])
            return dict(zip(("rate", "R0"), np.exp(place), strict=True))

        def room(distance, values=values):
            return found._analysis.problem(values(distance)) - found.log_likelihood + 1.9207

        rate, births = values(optimize.brentq(room, 0, 4, xtol=1e-4)).values()
        growth = np.exp(rate * (births - 1) * horizon)
        risks.append(((growth - 1) / (births * growth - 1)) ** counts[-1])  # Kendall, 1948
    row = found.forecast(horizon).iloc[0]
    assert row.extinction_probability_high == pytest.approx(max(risks), rel=0.1)
    assert np.log(row.extinction_probability_low) == pytest.approx(np.log(min(risks)), rel=0.03)
