"""Simulated lattices against the exact solver and known critical points."""

import math

import numpy as np
import pytest

import vbd
from vbd.dynamics.batches import time_average
from vbd.models.built_in import as_model
from vbd.sweeps.solvers.simulated import SimulatedBlock
from vbd.sweeps.task import Simulation, Task

KITE = vbd.Model(graph=[(1, 2), (1, 3), (1, 4), (1, 5), (2, 3), (5, 6), (6, 7)])


@pytest.mark.parametrize(
    ("model", "size", "phi", "motility"),
    [("ring", 12, 0.7, 0), ("ring", 10, 0.1, 3), ("hexagonal", 9, 0.5, 0), (KITE, 7, 0.6, 1)],
)
def test_errors_cover_the_exact_values(model, size, phi, motility):
    exact, scores = vbd.solve(size, phi, model=model, motility=motility), []
    for seed in range(100):
        task = Task(as_model(model), simulation=Simulation(400_000, seed))
        point = {"N": size, "phi_star": phi, "motility": motility}
        row = SimulatedBlock(task, point, task.model).summary()[0]
        names = "mean", "log10_lambda1"
        scores.append([(row[n][0] - getattr(exact, n)) / row[f"{n}_error"][0] for n in names])
    assert ((np.abs(scores) < 2).mean(axis=0) >= 0.89).all()
    assert (np.std(scores, axis=0) > 0.75).all()  # nor are they too wide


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


def test_rare_extinction_gives_a_bound_and_only_the_regime_that_it_proves():
    s = vbd.solve(40, 0.95, model="ring", simulation={"events": 1e6})
    assert math.isnan(s.log10_lambda1) and "too rare" in s.null_reason
    assert -4 < s.log10_lambda1_bound < -2 and s.regime == "quasi_steady"
    strict = vbd.solve(40, 0.95, model="ring", alpha=1e-9, simulation={"events": 1e6})
    assert strict.regime is None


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
