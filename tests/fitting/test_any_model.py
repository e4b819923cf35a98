"""Typed rates, reactions, cycles and lattices in the fits, against dense exponentials."""

import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.linalg import expm

import vbd
from vbd.models.parser import parse
from vbd.models.structure import degree, folded, scaling

SIR = {"S + I -> 2 I": "beta*S*I", "I -> R": "alpha*I"}
OUTBREAK = pd.DataFrame(
    {"time": [0, 0.5, 1, 2, 4], "S": [12, 9, 5, 3, 3], "I": [2, 4, 5, 2, 0], "R": [0, 1, 4, 9, 11]}
)
PROGENY = {"N": 8, "rate": 0.7, "R0": 2.5, "g": 1.5}


def generator(states, moves):
    matrix = np.zeros((len(states), len(states)))
    for i, state in enumerate(states):
        for target, rate in moves(*state).items():
            if rate:
                matrix[i, states.index(target)] += rate
    return matrix - np.diag(matrix.sum(axis=1))


def filtered(matrix, start, times, weights):
    p = start * weights[0] / (start @ weights[0])
    for gap, each in zip(np.diff(times), weights[1:], strict=True):
        p = p @ expm(matrix * gap) * each
    return p


def outbreak(beta, alpha, seen):
    states = [(s, i) for s in range(15) for i in range(15 - s)]
    matrix = generator(states, lambda s, i: {(s - 1, i + 1): beta * s * i, (s, i - 1): alpha * i})
    table = pd.DataFrame(states, columns=["S", "I"]).eval("R = 14 - S - I")
    weights = [(table[seen] == row[seen]).all(axis=1).to_numpy() for _, row in OUTBREAK.iterrows()]
    return np.log(filtered(matrix, (table.R == 0).to_numpy(), OUTBREAK.time, weights).sum())


def test_an_epidemic_whose_types_are_all_counted():
    r = vbd.fit_series(OUTBREAK, time="time", model=vbd.Model(reactions=SIR), bootstrap=19)
    beta, alpha = r.estimates["beta"], r.estimates["alpha"]
    assert r.log_likelihood == pytest.approx(outbreak(beta, alpha, ["S", "I"]), abs=1e-8)
    for a, b in itertools.product((0.99, 1.01), repeat=2):
        assert outbreak(a * beta, b * alpha, ["S", "I"]) < r.log_likelihood
    assert r.aic == 4 - 2 * r.log_likelihood and r.p_value > 0.05 and "not counted" not in r.verdict


@pytest.mark.parametrize("seen", [["I"], ["S", "I"]])
def test_hidden_types_of_an_epidemic_start_from_the_models_start(seen):
    model, fixed = vbd.Model(reactions=SIR, count="I"), {"N": 14, "beta": 0.2, "alpha": 1.0}
    r = vbd.fit_series(OUTBREAK[["time", *seen]], model=model, fixed=fixed, bootstrap=0)
    assert r.log_likelihood == pytest.approx(outbreak(0.2, 1.0, seen), abs=1e-8)
    assert "as near to the model's start" in r.verdict


@pytest.mark.parametrize("noise", [{}, {"detection": 0.7}])
def test_hidden_progeny_start_in_their_long_run_proportions(noise):
    times, counts = [0, 1, 1.5, 4], [3, 4, 2, 2]
    states = [(s, t) for s in range(9) for t in range(9 - s)]
    matrix = 0.7 * generator(
        states,
        lambda s, t: {
            (s + 1, t): 2.5 * s * (8 - s - t) / 8,
            (s - 1, t + 1): s,
            (s, t - 1): 1.5 * t,
        },
    )
    joint = vbd.solve(8, model="progeny", R0=2.5, g=1.5).joint.set_index(["S", "T"]).probability
    start = (joint / joint.groupby("S").transform("sum")).reindex(states, fill_value=0).to_numpy()
    stem = np.array(states)[:, 0]
    weights = [stats.binom.pmf(count, stem, noise.get("detection", 1)) for count in counts]
    last = filtered(matrix, start, times, weights)
    counting = "binomial" if noise else "exact"
    r = vbd.fit_series(
        times, counts, None, "progeny", PROGENY | noise, counting=counting, bootstrap=0
    )
    assert r.log_likelihood == pytest.approx(np.log(last.sum()), abs=1e-8)
    assert "long-run proportions" in r.verdict
    later = np.bincount(stem, last / last.sum() @ expm(3 * matrix))
    np.testing.assert_allclose(r.distribution(3), later, atol=1e-10)
    assert r.forecast(3).extinction_probability[0] == pytest.approx(later[0], 1e-8)
    assert (
        r.states["median"].iloc[-1] == (np.bincount(stem, last / last.sum()).cumsum() < 0.5).sum()
    )


def test_one_stage_and_a_ring_of_three_are_one_step_models():
    times, counts = range(8), [1, 2, 3, 2, 2, 3, 1, 2]
    one = vbd.fit_series(times, counts, model="cycle", fixed={"N": 4, "stages": 1})
    plain = vbd.fit_series(times, counts, fixed={"N": 4}, bounds={"phi_star": (0, None)})
    assert one.log_likelihood == pytest.approx(plain.log_likelihood, abs=1e-5)
    # Each of a cell's two neighbours is any other cell.
    triangle, fixed = vbd.Model("n*(N - n)/(2*(1 - phi_star))", "n"), {"N": 3, "phi_star": 0.6}
    ring = vbd.fit_series(times, counts, model="ring", fixed=fixed | {"rate": 1})
    typed = vbd.fit_series(times, counts, model=triangle, fixed=fixed)
    assert ring.log_likelihood == pytest.approx(typed.log_likelihood, abs=1e-9)


@pytest.mark.parametrize(
    ("model", "point", "fixed"),
    [
        ("sis", {"N": 20, "R0": 2.5}, {}),
        ("ricker", {"N": 1000, "R0": 3, "c": 60}, {}),
        ("progeny", {"N": 10, "R0": 4, "g": 3}, {"g": 3}),
        ("cycle", {"N": 8, "phi_star": 0.7, "stages": 2}, {}),
        ("ring", {"N": 7, "phi_star": 0.8}, {}),
    ],
)
def test_snapshots_of_any_model_recover_their_truth(model, point, fixed):
    law = vbd.solve(model=model, **point).qsd
    counts = np.random.default_rng(1).choice(len(law), 2000, p=law) + 1
    r = vbd.fit(counts, model=model, fixed=fixed, bootstrap=0)
    estimates = {name: r.estimates[name] for name in point}
    solved = vbd.solve(model=model, **estimates)
    assert r.log_likelihood == pytest.approx(np.log(solved.qsd[counts - 1]).sum(), abs=1e-6)
    assert r.log_likelihood >= np.log(law[counts - 1]).sum()
    assert r.log10_extinction_time == pytest.approx(solved.log10_extinction_time)
    assert all(r.intervals[name][0] <= x <= r.intervals[name][1] for name, x in point.items())


def test_a_snapshot_has_no_time_scale_and_may_be_of_a_model_that_refills():
    counts = np.random.default_rng(1).poisson(3, 300)
    r = vbd.fit(counts, model=vbd.Model("a", "d*n"), bootstrap=0)
    assert r.estimates["d"] == 1 and r.aic["typed"] == pytest.approx(r.aic["poisson"], abs=1e-6)
    assert np.isnan(r.log10_extinction_time) and "Crowding was not tested" in r.verdict


def test_a_snapshot_of_two_types_uses_their_joint_law():
    joint = vbd.solve(8, model="progeny", R0=4, g=2).joint
    niches = joint.sample(400, replace=True, weights="probability", random_state=1)
    r = vbd.fit(niches[["S", "T"]], model="progeny", fixed={"N": 8}, bootstrap=19)
    found = vbd.solve(8, model="progeny", R0=r.estimates["R0"], g=r.estimates["g"]).joint
    expected = np.log(niches[["S", "T"]].merge(found).probability).sum()
    assert r.log_likelihood == pytest.approx(expected) and list(r.aic) == ["progeny"]
    assert r.intervals["g"][0] < 2 < r.intervals["g"][1] and r.p_value > 0.05


@pytest.mark.parametrize(
    ("model", "counts", "message"),
    [
        ("progeny", [500, 600], "states is over the limit of 50,000"),
        ("ring", [9, 30], "up to 16 sites"),
    ],
)
def test_too_many_states_are_refused_at_once(model, counts, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.fit(counts, model=model)
    with pytest.raises(vbd.InputError, match=message):
        vbd.fit_series([0, 1], counts, model=model)


@pytest.mark.parametrize(
    ("birth", "absorbs_size", "refills", "power"),
    [
        ("b*n*exp(-c*n/N)", True, False, np.inf),
        ("b*n*(c - n/N)", True, False, 2),
        ("b*n*max(0, 1 - n/N)", False, False, np.inf),
        ("c*N + b*n", True, True, 1),
        ("b*(1 - exp(-c*n))", True, False, np.inf),
        ("b*n/(1 + (n/N)^c)", False, False, np.inf),
    ],
)
def test_what_the_form_of_a_rate_shows(birth, absorbs_size, refills, power):
    tree = parse("birth", birth)
    assert (scaling([tree], ["b", "c"], 1, 0) is not None) == absorbs_size
    assert (folded(tree, {"n": 0}) != 0) == refills and degree(tree, ["n"]) == power
