"""The optimizer, the profiles, the sampler and the bootstrap, against SciPy and closed forms."""

import math

import numpy as np
import pytest
from scipy import optimize, stats

from vbd.fitting.analysis import Analysis
from vbd.fitting.bootstrap import Bootstrap, p_values
from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.case import Settings
from vbd.fitting.optimizer import evolve, maximize
from vbd.fitting.parameters import Derived, Estimate, Parameter, Scale
from vbd.fitting.problem import Problem
from vbd.fitting.roots import root
from vbd.fitting.sampling import Walk
from vbd.fitting.search import Search
from vbd.fitting.verdicts import ranked, ranking_in_words

X, Y = (Parameter(name, -50, 50, Scale.LINEAR, floor=-math.inf, ceiling=math.inf) for name in "xy")
Z = stats.norm.ppf(0.975)


class Toy(Problem):
    """Any function as a likelihood."""

    def __init__(self, function, free, start, derived=(), **attributes):
        super().__init__(Candidate(Request("toy", None), free, {}), None)
        self.function, self.start, self.quantities = function, start, list(derived)
        vars(self).update(attributes)

    def __call__(self, values):
        return self.function(**values)

    def starts(self, held):
        return [self.start | held]

    def derived(self):
        return self.quantities

    simulate = on = None


class Normal(Problem):
    """A normal sample, whose misfit is the mean square of its residuals over 1."""

    def __init__(self, data):
        super().__init__(Candidate(Request("normal", None), [X], {}), data)

    def __call__(self, values):
        return -((self.data - values["x"]) ** 2).sum() / 2

    def starts(self, held):
        return [{"x": 0.0}]

    def simulate(self, values, rng):
        return rng.normal(values["x"], 1, len(self.data))

    def on(self, data):
        return Normal(data)

    def symptoms(self, values):
        return np.array([-2 * self(values)])


def analysed(*arguments, **options):
    return Analysis(Toy(*arguments, **options), Settings())


def gaussian(covariance):
    precision = np.linalg.inv(covariance)
    return lambda x, y: -np.array([x - 1, y + 2]) @ precision @ np.array([x - 1, y + 2]) / 2


@pytest.mark.parametrize("seed", range(5))
def test_maxima_in_a_box_match_scipy(seed):
    rng = np.random.default_rng(seed)
    design, counts = rng.normal(size=(30, 3)), rng.poisson(3, 30)
    free = [Parameter(name, -0.1, 0.2, Scale.LINEAR) for name in "abc"]

    def height(x):
        return counts @ (design @ x + 1) - np.exp(design @ x + 1).sum()

    found = maximize(lambda v: height(np.array([*v.values()])), free, dict.fromkeys("abc", 0.0))
    theirs = optimize.minimize(
        lambda x: -height(x), np.zeros(3), bounds=[(-0.1, 0.2)] * 3, tol=1e-14
    )
    assert found.converged and found.log_likelihood == pytest.approx(-theirs.fun, abs=1e-8)
    assert list(found.values.values()) == pytest.approx(theirs.x, abs=1e-5)


def test_a_narrow_ridge_is_why_the_optimizer_is_our_own():
    def ridge(x, y):
        return -1000 - 1e5 * (x - y) ** 2 - 1e-3 * (x + y - 30) ** 2

    theirs = optimize.minimize(lambda v: -ridge(*v), [0.0, 0.1], bounds=[(-50, 50)] * 2)
    ours = maximize(lambda v: ridge(**v), [X, Y], {"x": 0.0, "y": 0.1})
    assert ours.log_likelihood == pytest.approx(-1000, abs=1e-7) and -theirs.fun < -1000.5


def test_evolution_finds_the_best_of_many_hollows_as_scipy_does():
    def cost(rows):
        return ((rows - 2) ** 2 - 8 * np.cos(3 * (rows - 2))).sum(axis=-1)

    theirs = optimize.differential_evolution(cost, [(-9, 9)] * 2, seed=1)
    ours = evolve(cost, np.full(2, -9.0), np.full(2, 9.0), np.random.default_rng(1))
    assert ours == pytest.approx(theirs.x, abs=0.1)


def test_roots_match_scipy_and_stop_before_a_jump():
    assert root(lambda x: x**3 - 2, 0, 5, 1e-12) == pytest.approx(
        optimize.brentq(lambda x: x**3 - 2, 0, 5)
    )
    assert 0.995 < root(lambda x: -1 if x < 1 else 999, 0, 5, 1e-5) < 1


def test_a_search_that_does_not_come_to_rest_says_so():
    def cliff(x):
        return x if x < 1 else -math.inf

    assert not analysed(cliff, [X], {"x": 0.0}).converged
    assert analysed(lambda x: -(x**2), [X], {"x": 1.0}).converged


def test_a_higher_peak_on_a_profile_is_reported_and_can_be_climbed():
    def peaks(x):
        return max(-(x**2), 3 - 4 * (x - 2.2) ** 2)

    found = analysed(peaks, [X], {"x": -0.1})
    assert not found.converged and found.best.log_likelihood == pytest.approx(0)
    found.settle()
    assert found.converged and found.best.values["x"] == pytest.approx(2.2)


def test_an_interval_holds_the_likely_values_that_another_profile_came_upon():
    def arms(x, y):
        """Slices at one y stay on the first arm, but those at one x slide onto the second."""
        first = -(x**2) / 9 - 4 * y**2 - 9 * max(x - 1, 0)
        return max(first, -1 - (x - 2) ** 2 / 2 - (y - 3) ** 2 / 20)

    found = analysed(arms, [Y, X], {"x": 0.0, "y": 0.0}).intervals
    assert found["y"][1] == pytest.approx(3 + math.sqrt(20 * (Z**2 / 2 - 1)), 1e-3)


def test_profiles_of_a_normal_law_are_its_marginal_intervals():
    covariance = np.array([[4, -2.97], [-2.97, 2.25]])
    total = Derived("total", lambda v: v["x"] + 2 * v["y"], "y", floor=-math.inf)
    power = Derived("power", lambda v: math.exp(v["x"] - v["y"]), "y", rises=False)
    found = analysed(gaussian(covariance), [X, Y], {"x": 0.0, "y": 0.0}, [total, power]).intervals
    for name, weights in {"x": (1, 0), "y": (0, 1), "total": (1, 2), "power": (1, -1)}.items():
        expected = np.dot(weights, (1, -2)) + Z * np.sqrt(
            weights @ covariance @ weights
        ) * np.array([-1, 1])
        assert found[name] == pytest.approx(np.exp(expected) if name == "power" else expected, 1e-3)


def test_a_poisson_mean_and_an_open_end():
    mean = Parameter("mean", 1e-9, 1e9, floor=0.0, ceiling=math.inf)
    found = analysed(lambda mean: 3 * math.log(mean) - mean, [mean], {"mean": 1.0})
    for end in found.intervals["mean"]:
        assert 2 * (3 * math.log(3 / end) - 3 + end) == pytest.approx(Z**2, 1e-4)
    none = analysed(lambda mean: -mean, [mean], {"mean": 1.0}).intervals["mean"]
    assert none == (0, pytest.approx(Z**2 / 2, 1e-4))


@pytest.mark.parametrize("by_size", [False, True])
def test_a_whole_number_matches_brute_force(by_size):
    def height(N, x):
        return -((N - 40.3) ** 2) / 60 - (x - N / 10) ** 2 / 2

    size = Parameter("N", 2, 1000, whole=True)
    found = analysed(height, [size, X], {"N": 5, "x": 0.0}, by_size=by_size)
    room = {n: Z**2 + 2 * (height(n, n / 10) - height(40, 4)) for n in range(2, 100)}
    ends = [n / 10 + side * math.sqrt(r) for n, r in room.items() if r > 0 for side in (-1, 1)]
    inside = [n for n in room if room[n] > 0]
    assert found.estimates["N"] == 40 and found.intervals["N"] == (min(inside), max(inside))
    assert found.intervals["x"] == pytest.approx((min(ends), max(ends)), 1e-4)


def test_a_stride_that_loses_a_narrow_ridge_does_not_end_an_interval():
    def ridge(N, x):
        off = x - (N / 1000) ** 3
        return -(((N - 1000) / 200) ** 2) / 2 - 1e3 * off**2 if abs(off) < 0.05 else -math.inf

    found = analysed(ridge, [Parameter("N", 2, 10**5, whole=True), X], {"N": 1000, "x": 1.0})
    assert found.intervals["N"] == (609, 1391)


@pytest.mark.parametrize("seed", range(10))
def test_every_tooth_of_a_jagged_profile_is_found(seed):
    rng = np.random.default_rng(seed)
    heights = -((np.arange(65) - rng.uniform(2, 64)) ** 2) / 40 + rng.uniform(0, 6, 65)
    toy = Toy(lambda N: heights[N], [Parameter("N", 2, 64, whole=True)], {}, by_size=True, period=8)
    assert Search(toy).best.values["N"] == 2 + heights[2:].argmax()


def test_walkers_draw_from_the_likelihood_times_the_prior():
    covariance, rng = np.array([[4, 2.7], [2.7, 2.25]]), np.random.default_rng(1)
    height, best = gaussian(covariance), {"x": 1.0, "y": -2.0}
    known = [
        Estimate(0.0, {"x": x, "y": y}) for x, y in rng.multivariate_normal([1, -2], covariance, 12)
    ]
    # A prior of exp(x / 2) moves the mean by half the first column of the covariance.
    walk = Walk(lambda v: height(**v), [X, Y], best, rng)
    draws = np.array(
        [[*v.values()] for v in walk.sample(lambda rows: rows[:, 0] / 2, known, 500).draws]
    )
    assert draws.mean(axis=0) == pytest.approx([3, -0.65], abs=0.25)
    assert np.cov(draws.T) == pytest.approx(covariance, rel=0.2)

    inside = [(v.values["x"], v._replace(log_likelihood=height(**v.values))) for v in known]
    assert walk.furthest(lambda v: v["x"], inside, 2.0, 15)["x"] == pytest.approx(5, abs=0.025)


def test_no_walker_is_stranded_by_a_start_that_cannot_be_computed():
    def height(v):
        return (
            -np.inf if 1.5 < v["x"] < 2.5 else -50.0 * (v["x"] >= 2.5) - v["x"] ** 2 - v["y"] ** 2
        )

    known = [Estimate(0.0, {"x": x, "y": y}) for x, y in [(0, 0), (2.4, 0.3), (2.45, -0.2)]]
    walk = Walk(height, [X, Y], known[0].values, np.random.default_rng(1))
    draws = walk.sample(lambda rows: 0 * rows[:, 0], known, 10).draws
    assert min(map(height, draws)) > -10


def test_the_bootstrap_fits_each_replicate_anew():
    # Two values leave one degree of freedom. Without a refit they would seem to have two.
    found = Analysis(Normal(np.array([0.0, 2.0])), Settings(replicates=999))
    assert found.p_values["p_value"] == pytest.approx(stats.chi2.sf(2, 1), abs=0.03)


def test_the_worst_of_several_symptoms_has_a_uniform_p_that_can_reach_its_least():
    rng = np.random.default_rng(1)
    found = np.array(
        [p_values(rows[0], list(rows[1:]))[0] for rows in rng.normal(size=(1500, 40, 4))]
    )
    assert np.mean(found <= 0.025) == pytest.approx(0.025, abs=0.012)
    assert np.mean(found <= 0.5) == pytest.approx(0.5, abs=0.06)
    assert p_values([9, 0, 0, 0], list(rng.normal(size=(199, 4))))[0] == 0.005


def test_a_lead_counts_from_four_in_aic():
    def words(lead):
        return ranking_in_words(
            ranked([{"model": "a", "aic": 0}, {"model": "b", "aic": lead}]), "data"
        )

    assert "do not tell a and b apart" in words(3.9)[0] and "best model is a" in words(4.1)[0]


def test_power_is_that_of_the_likelihood_ratio():
    class Zero(Normal):
        def on(self, data):
            held = Normal(data)
            held.candidate = held.candidate.holding(x=0.0)
            return held

    # A lead of 4 with one more parameter needs z^2 of 6.
    found = Bootstrap(600, 1).power(Normal(np.zeros(4)), {"x": 1.0}, [Zero(None)], 0)
    assert found.item() == pytest.approx(stats.ncx2.sf(6, 1, 4), abs=0.05)
