"""Simulated lattices against the exact solver and known critical points."""

import itertools
import math

import numpy as np
import pytest

import vbd
from vbd.dynamics.batches import time_average
from vbd.dynamics.contact import Rules, simulate
from vbd.dynamics.splitting import Splitting
from vbd.models.built_in import as_model
from vbd.support.regimes import REGIMES
from vbd.sweeps.solvers.simulated import SimulatedBlock
from vbd.sweeps.task import Simulation, Task

KITE = vbd.Model(graph=[(1, 2), (1, 3), (1, 4), (1, 5), (2, 3), (5, 6), (6, 7)])


def simulated(model, size, phi, motility, events, seed):
    task = Task(as_model(model), simulation=Simulation(events, seed))
    return SimulatedBlock(task, {"N": size, "phi_star": phi, "motility": motility}, task.model)


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "size", "phi", "motility"),
    [("ring", 12, 0.7, 0), ("ring", 10, 0.1, 3), ("hexagonal", 9, 0.5, 0), (KITE, 7, 0.6, 1)],
)
def test_errors_cover_the_exact_values(model, size, phi, motility):
    exact, scores = vbd.solve(size, phi, model=model, motility=motility), []
    for seed in range(100):
        row = simulated(model, size, phi, motility, 400_000, seed).summary()[0]
        names = "mean", "log10_lambda1"
        scores.append([(row[n][0] - getattr(exact, n)) / row[f"{n}_error"][0] for n in names])
    assert ((np.abs(scores) < 2).mean(axis=0) >= 0.89).all()
    assert (np.std(scores, axis=0) > 0.75).all()  # nor are they too wide


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "size", "rate", "ratio", "log10_lambda1", "their_error"),
    [("ring", 100, 3.29785, 1.171, -3.094, 0.005), ("square", 256, 1.6488, 1.326, -2.112, 0.002)],
)
def test_critical_points(model, size, rate, ratio, log10_lambda1, their_error):
    s = vbd.solve(size, 1 - 1 / rate, model=model, simulation={"events": 3e8})
    assert 1 + s.variance / s.mean**2 == pytest.approx(ratio, abs=0.005)
    assert abs(s.log10_lambda1 - log10_lambda1) < 3 * math.hypot(s.log10_lambda1_error, their_error)


def test_a_point_does_not_depend_on_its_grid():
    options = {"model": "ring", "simulation": {"events": 1e5, "seed": 3}}
    points, _ = vbd.sweep([8, 20, 30], [0.2, 0.5], **options)
    assert list(points.solver) == ["exact"] * 2 + ["simulated"] * 4
    assert list(points.mean_error.isna()) == [True] * 2 + [False] * 4
    assert vbd.solve(30, 0.5, **options).mean == points["mean"].iloc[-1]
    options["simulation"]["seed"] = 4
    assert vbd.solve(30, 0.5, **options).mean != points["mean"].iloc[-1]


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("model", "size", "phi", "motility"),
    [("ring", 14, 0.95, 0), ("ring", 12, 0.9, 10), ("square", 16, 0.8, 0), (KITE, 7, 0.97, 1)],
)
def test_errors_cover_rare_extinction(model, size, phi, motility):
    exact = vbd.solve(size, phi, model=model, motility=motility)
    blocks = [simulated(model, size, phi, motility, 300_000, seed) for seed in range(60)]
    rows = [block.summary()[0] for block in blocks]
    scores = [(r["log10_lambda1"] - exact.log10_lambda1) / r["log10_lambda1_error"] for r in rows]
    assert np.mean(np.abs(scores) < 2) >= 0.9 and np.std(scores) > 0.65
    # No f(n) has a bias that the mean of all the runs can show.
    shares = np.array([block.qsd for block in blocks]) / exact.qsd
    assert (abs(shares.mean(axis=0) - 1) < 4 * shares.std(axis=0) / math.sqrt(60)).all()


@pytest.mark.parametrize(
    ("model", "size", "phi", "log10_lambda1", "their_error"),
    [
        ("ring", 22, 0.95, -15.92109, 0),
        ("square", 25, 0.9, -13.56737, 0),
        ("ring", 50, 0.9, -21.93, 0.03),
    ],
)
def test_long_lifetimes_match_the_references(model, size, phi, log10_lambda1, their_error):
    s = vbd.solve(size, phi, model=model, simulation={"events": 2e7})
    assert s.log10_lambda1_error < 0.05 + 0.01 * abs(log10_lambda1) and s.regime == "quasi_steady"
    assert abs(s.log10_lambda1 - log10_lambda1) < 3 * math.hypot(s.log10_lambda1_error, their_error)


def test_both_tails_of_a_complete_graph_are_those_of_vbd():
    complete = vbd.Model(graph=list(itertools.combinations(range(40), 2)))
    found, mixed = simulated(complete, 40, 0.7, 0, 10**7, 1), vbd.solve(40, 1 - 0.3 * 39 / 40)
    assert max(mixed.qsd[[0, -1]]) < 1e-5
    np.testing.assert_allclose(found.qsd, mixed.qsd, rtol=0.25)


def test_splitting_allows_for_the_survivors_that_dwindle():
    exact, rng = vbd.solve(10, 0.6, model="ring"), np.random.default_rng(1)
    rules = Rules.of(as_model("ring").sites(10), 2.5, 0)
    # So many runs start again here that their patterns must be spread over time, not attempts.
    seen = [cells for seed in range(20) for cells in simulate(rules, 10**5, seed).patterns]
    usual = [cells for cells in seen if rng.random() < 1 / len(cells)]
    logs = Splitting(rules, usual, 10**exact.log10_lambda1, upward=False).log_distribution(1e7, rng)
    np.testing.assert_allclose(np.exp(logs), exact.qsd, rtol=0.04)


def test_too_deep_a_niche_gives_a_bound_and_only_the_regime_that_it_proves():
    s = vbd.solve(400, 0.95, model="ring", simulation={"events": 1e7})
    assert math.isnan(s.log10_lambda1) and "too rare" in s.null_reason
    assert -4 < s.log10_lambda1_bound < -2 and s.regime == "quasi_steady"
    strict = vbd.solve(400, 0.95, model="ring", alpha=1e-9, simulation={"events": 1e7})
    assert strict.regime is None


def test_a_point_near_an_edge_gets_more_effort():
    exact = vbd.solve(12, 0.74, model="ring")
    assert 0.02 < abs(exact.log10_lambda1 + 2) < 0.06
    rows = [simulated("ring", 12, 0.74, 0, 2 * 10**6, seed).summary()[0] for seed in range(6)]
    regimes = [row["regime"].codes[0] for row in rows]
    assert regimes.count(REGIMES.index(exact.regime)) == 6


def test_a_run_that_has_not_settled_gives_nothing():
    s = vbd.solve(10_000, 0.697, model="ring", simulation={"events": 1e6})
    assert np.isnan([s.mean, s.log10_lambda1, s.log10_lambda1_bound]).all() and s.regime is None
    restless = vbd.solve(30, 0.5, model="ring", motility=1e12, simulation={"events": 1e5})
    assert math.isnan(restless.mean)
    with pytest.raises(vbd.InputError, match="only simulated"):
        s.evolve([1])


def test_errors_allow_for_correlated_batches():
    rng, memory, errors = np.random.default_rng(0), 0.7, []
    for _ in range(200):
        series = np.convolve(rng.standard_normal(295), memory ** np.arange(40), "valid")
        errors.append(time_average(series, np.ones(256)).error)
    assert np.mean(errors) == pytest.approx(1 / (1 - memory) / 16, rel=0.1)
