"""Fits of clone sizes, against dense matrix exponentials, closed forms and brute force."""

import math
import pickle
from fractions import Fraction

import mpmath
import numpy as np
import pandas as pd
import pytest
from scipy.linalg import expm
from scipy.optimize import brentq, minimize, minimize_scalar
from scipy.stats import norm, t

import vbd
from vbd.fitting.clones import replacement
from vbd.fitting.clones.models import MODELS
from vbd.fitting.clones.problem import shares
from vbd.fitting.clones.replacement import fixation_probability
from vbd.fitting.clones.scoring import Cells, Parts, Takeover, in_parts
from vbd.support.limits import DROP

DAYS = np.array([4.0, 7, 10, 14, 21])
CRYPT = {"N": 5, "rate": 0.1, "delay": 1.0}


def survivors(model, values, times, scoring):
    return shares(MODELS[model].survivors(values, times, scoring))


def fixation_time(model, size, bias):
    return replacement.fixation_time(model == "moran", size, bias)


def scored(parts, n, m):
    """By cutting the niche into parts * n equal pieces."""
    if n < parts and m == n:
        return np.eye(parts)[-1]
    b, n = (parts, n) if n >= parts else (parts - 1, n - 1)
    return np.bincount(np.arange((m - 1) * b, m * b) // n, minlength=parts) / b


def generator(model, values, rates=None):
    """The states (n, m) of a living clone, their generator, and the weights to start from."""
    size, bias, q = values["N"], values.get("bias", 0.5), 1 - values.get("phi_star", 0)
    totals = range(1, size + 1) if model == "vbd" else [size]
    n = np.arange(1, size + 1)
    births, deaths = rates or (n * (size - n) / (size * q), n)
    states = [(n, m) for n in totals for m in range(1, n + 1)]
    matrix = np.zeros((len(states), len(states)))
    for i, (n, m) in enumerate(states):
        birth, death = births[n - 1] / n, deaths[n - 1] / n
        pace = 2 * (m < n) * (1 if model == "drift" else m * (size - m) / (size - 1))
        moves = {(n, m + 1): pace * bias, (n, m - 1): pace * (1 - bias)}
        if model == "vbd":
            moves = {(n + 1, m + 1): m * birth, (n + 1, m): (n - m) * birth}
            moves |= {(n - 1, m - 1): m * death, (n - 1, m): (n - m) * death}
        for target, rate in moves.items():
            matrix[i, i] -= rate
            if target in states:
                matrix[i, states.index(target)] += rate
    weights = np.ones(size)
    if model == "vbd":
        n = np.arange(1, size + 1)
        rates, vectors = np.linalg.eig(
            np.diag(-births - deaths) + np.diag(births[:-1], -1) + np.diag(deaths[1:], 1)
        )
        weights = n * abs(vectors[:, rates.real.argmax()])
    return states, matrix, np.array([weights[n - 1] * (m == 1) for n, m in states])


def oracle(model, values, parts=None, times=DAYS):
    states, matrix, start = generator(model, values)
    scores = [scored(parts, n, m) if parts else np.eye(values["N"])[m - 1] for n, m in states]
    elapsed = values["rate"] * (times - values["delay"])
    rows = np.array([start @ expm(matrix * time) @ scores for time in elapsed])
    return rows / rows.sum(axis=1, keepdims=True)


def draw(model, values, parts, clones, seed):
    return np.random.default_rng(seed).multinomial(
        clones, oracle(model, values, parts) * (1 - 1e-12)
    )


def fit(table, parts=8, model="drift", **options):
    times, sizes = np.meshgrid(DAYS, np.arange(1, table.shape[1] + 1), indexing="ij")
    return vbd.fit_clones(times.ravel(), sizes.ravel(), table.ravel(), parts, model, **options)


def log_likelihood(table, values, model="drift"):
    return float((table * np.log(oracle(model, values, 8))).sum())


@pytest.mark.parametrize("model", ["drift", "moran", "vbd"])
@pytest.mark.parametrize("seed", range(8))
def test_probabilities_match_a_matrix_exponential(model, seed):
    rng = np.random.default_rng(seed)
    values = {
        "N": int(rng.integers(2, 12)),
        "rate": rng.uniform(0.02, 0.6),
        "delay": rng.uniform(0, 3),
    }
    values |= (
        {"phi_star": 1 - 10 ** rng.uniform(-3, 0)} if model == "vbd" else {"bias": rng.random()}
    )
    for parts in (None, 2, 4, 8):
        found = survivors(model, values, DAYS, Parts(parts) if parts else Cells(values["N"]))
        np.testing.assert_allclose(found, oracle(model, values, parts), rtol=1e-8, atol=1e-13)
    states, matrix, start = generator(model, values)
    joint = start @ expm(matrix * values["rate"] * (DAYS[0] - values["delay"]))
    filling = joint @ [n == m > 1 for n, m in states] / joint.sum()
    assert survivors(model, values, DAYS, Takeover(2))[0, 2] == pytest.approx(filling, 1e-8, 1e-13)


@pytest.mark.parametrize(
    ("model", "size", "time"), [("drift", 14, 1e-4), ("moran", 6, 300), ("vbd", 4, 1e-6)]
)
def test_tiny_probabilities_keep_their_digits(model, size, time):
    values = {"N": size, "rate": 1.0, "delay": 0.0, "phi_star": 0.5}
    states, matrix, start = generator(model, values)
    with mpmath.workdps(120):
        joint = mpmath.matrix([start.tolist()]) * mpmath.expm(mpmath.matrix(matrix.tolist()) * time)
        sizes = [
            sum(p for p, s in zip(joint, states, strict=True) if s[1] == m + 1) for m in range(size)
        ]
        exact = np.array([float(p / sum(sizes)) for p in sizes])
    assert exact.min() < 1e-17
    np.testing.assert_allclose(
        survivors(model, values, np.array([time]), Cells(size))[0], exact, 1e-9
    )


def test_critical_is_geometric_and_the_limit_of_the_others():
    values, width = {"rate": 0.05, "delay": 1.0}, 12
    critical = survivors("critical", values, DAYS, Cells(width))
    ratio = 1 - 1 / (1 + 0.05 * (DAYS[:, None] - 1))
    np.testing.assert_allclose(critical[:, :-1], (1 - ratio) * ratio ** np.arange(width - 1))
    np.testing.assert_allclose(critical[:, -1:], ratio ** (width - 1))
    assert abs(survivors("moran", values | {"N": 3000}, DAYS, Cells(width)) - critical).max() < 3e-4
    nearly = survivors("vbd", CRYPT | {"phi_star": 0.999}, DAYS, Parts(8))
    assert abs(nearly - survivors("moran", CRYPT, DAYS, Parts(8))).max() < 2e-3


def test_parts_of_a_niche():
    np.testing.assert_allclose(in_parts(8, 5)[0], np.array([4, 3, 0, 0, 0, 0, 0, 0]) / 7)
    np.testing.assert_array_equal(in_parts(8, 8), np.eye(8))
    assert in_parts(8, 5)[:, -1].tolist() == [0, 0, 0, 0, 1]


@pytest.mark.parametrize("model", ["drift", "moran"])
@pytest.mark.parametrize(("size", "bias"), [(2, 0.5), (5, 0.78), (9, 0.2), (12, 0.5)])
def test_takeover_solves_the_backward_equations(model, size, bias):
    matrix = generator(model, {"N": size, "bias": bias})[1]
    chances = np.linalg.solve(-matrix[:-1, :-1], matrix[:-1, -1])
    times = np.linalg.solve(-matrix[:-1, :-1], chances) / chances
    assert fixation_probability(size, bias) == pytest.approx(chances[0], 1e-10)
    assert fixation_time(model, size, bias) == pytest.approx(times[0], 1e-10)


def test_takeover_of_a_large_niche_does_not_overflow():
    assert fixation_probability(300, 0.1) == pytest.approx(float(Fraction(8, 9**300 - 1)), 1e-10, 0)
    assert fixation_time("drift", 1000, 0.01) == pytest.approx(999 / 1.96, 1e-3)


@pytest.mark.parametrize(("clones", "seed"), [(30, 5), (300, 1)])
def test_the_maximum_and_an_interval_match_brute_force(clones, seed):
    table = draw("drift", CRYPT, 8, clones, seed)
    r = fit(table)

    def best(size, rate):
        def loss(delay):
            return -log_likelihood(table, {"N": size, "rate": rate, "delay": delay})

        return -min(loss(0), minimize_scalar(loss, bounds=(0, 3.9), method="bounded").fun)

    def loss(x, size):
        return -log_likelihood(table, {"N": size, "rate": x[0], "delay": x[1]})

    box = [(0.01, 3), (0, 3.9)]
    tops = {n: minimize(loss, [n * n / 250, 1], n, bounds=box, tol=1e-11) for n in range(3, 13)}
    assert r.log_likelihood == pytest.approx(-min(top.fun for top in tops.values()), abs=1e-5)
    floor = r.log_likelihood - DROP
    likely = [n for n, top in tops.items() if -top.fun >= floor]
    near = [n for n, top in tops.items() if n <= 8 and -top.fun >= r.log_likelihood - math.log(20)]
    assert r.intervals["N"] == (min(likely + near), max(likely + near))
    rates = [tops[size].x[0] for size in near] + [
        brentq(lambda rate, n=size: best(n, rate) - floor, tops[size].x[0], far)
        for size, far in ((likely[0], 0.01), (likely[-1], 3))
    ]
    assert r.intervals["rate"] == pytest.approx((min(rates), max(rates)), 1e-3)


@pytest.mark.parametrize(
    ("model", "values", "parts"),
    [
        ("drift", CRYPT, 8),
        ("moran", CRYPT | {"N": 8, "rate": 0.2}, 8),
        ("vbd", {"N": 8, "phi_star": 0.6, "rate": 0.25, "delay": 1.0}, None),
    ],
)
def test_the_true_model_is_chosen(model, values, parts):
    table = draw(model, values, parts, 600, 1)
    fits = {name: fit(table, parts, name) for name in ("drift", "moran", "vbd")}
    r = fits[model]
    assert r.aic == min(each.aic for each in fits.values()) and r.p_value > 0.05
    assert all(r.intervals[name][0] <= x <= r.intervals[name][1] for name, x in values.items())
    assert fits["moran" if model == "drift" else "drift"].p_value <= 0.01


def test_limits_are_named():
    exact = np.round(2000 * oracle("moran", CRYPT, 8))
    assert fit(exact, 8, "vbd").limit == "moran" and "it is Moran" in fit(exact, 8, "vbd").verdict
    geometric = np.round(1e5 * survivors("critical", {"rate": 0.1, "delay": 0}, DAYS, Cells(40)))
    r = fit(geometric, None, "moran")
    assert r.limit == "critical" and r.intervals["N"][1] == math.inf
    assert fit(exact, 8, "moran").limit is None


def test_a_bias_carries_the_uncertainty_of_its_reference():
    table = draw("drift", CRYPT | {"bias": 0.75}, 8, 200, 1)
    known = fit(table, reference=fit(table, fixed=CRYPT))
    ends = [log_likelihood(table, CRYPT | {"bias": end}) for end in known.intervals["bias"]]
    np.testing.assert_allclose(ends, known.log_likelihood - DROP, atol=5e-3)
    widths = [np.ptp(known.intervals["bias"])]
    for clones in (1000, 40):
        r = fit(table, reference=fit(draw("drift", CRYPT, 8, clones, 2)))
        truth = 0.75, fixation_probability(5, 0.75), fixation_time("drift", 5, 0.75) / 0.1
        for name, x in zip(("bias", "fixation_probability", "fixation_time"), truth, strict=True):
            assert r.intervals[name][0] < x < r.intervals[name][1]
        widths.append(np.ptp(r.intervals["bias"]))
    assert widths[0] < widths[1] < widths[2] / 1.5 and "an advantage" in r.verdict


def test_a_mutant_may_outgrow_the_reference_only_if_its_niche_allows():
    roomy = fit(draw("drift", CRYPT | {"N": 30}, None, 30, 1), None)
    r = fit(
        draw("drift", CRYPT | {"N": 30, "bias": 0.95, "rate": 0.3}, None, 30, 1),
        None,
        reference=roomy,
    )
    assert math.isfinite(r.aic) and r.intervals["fixation_time"][1] == math.inf
    r = vbd.fit_clones([4], [9], reference=fit(draw("drift", CRYPT, None, 300, 1), None))
    assert r.log_likelihood == -math.inf and "impossible" in r.verdict and "bias" not in r.estimates


def test_tails_classes_and_min_size():
    fixed = {"rate": 1, "delay": 0}  # so at time 1, P(m) = 2^-m
    r = vbd.fit_clones([1] * 4, [1, 2, "3-4", "5+"], model="critical", fixed=fixed, min_size=2)
    assert r.clones == 3 and r.log_likelihood == pytest.approx(math.log(1 / 2 * 3 / 8 * 1 / 8))


def test_the_test_of_fit_rejects_a_true_model_as_often_as_it_says():
    p = [
        fit(draw("drift", CRYPT, 8, 60, seed), fixed={"N": 5}, bootstrap=39, seed=seed).p_value
        for seed in range(100)
    ]
    assert 0.42 < np.mean(p) < 0.6 and np.mean(np.array(p) <= 0.05) <= 0.1


def test_animals_that_differ_widen_the_intervals_and_excuse_the_misfit():
    rng, covered, rejected = np.random.default_rng(1), [], []
    for _ in range(30):
        rows = [
            (day, size, n, f"{day} {mouse}")
            for day in DAYS
            for mouse in range(4)
            for values in [CRYPT | {"rate": 0.1 * rng.lognormal(0, 0.3)}]
            for size, n in enumerate(
                rng.multinomial(300, oracle("drift", values, 8, day[None])[0]), 1
            )
        ]
        *columns, mice = zip(*rows, strict=True)
        fits = [
            vbd.fit_clones(*columns, 8, animals=a, fixed={"N": 5}, bootstrap=39)
            for a in (None, mice)
        ]
        covered.append([r.intervals["rate"][0] < 0.1 < r.intervals["rate"][1] for r in fits])
        rejected.append([r.p_value <= 0.05 for r in fits])
    assert np.mean(covered, axis=0)[0] < 0.7 < 0.85 < np.mean(covered, axis=0)[1]
    assert np.mean(rejected, axis=0)[1] < 0.2 < 0.5 < np.mean(rejected, axis=0)[0]


def test_few_animals_widen_an_interval_as_students_t_does():
    """In two classes with one parameter, this is the interval of a mean of the animals' shares."""
    singles, each = np.array([4700, 5000, 5300]), 10_000
    r = vbd.fit_clones(
        [1] * 6,
        [1] * 3 + ["2+"] * 3,
        [*singles, *each - singles],
        None,
        "critical",
        animals=[*"abcabc"],
    )
    low, high = (1 / (1 + rate) for rate in reversed(r.intervals["rate"]))
    error = np.std(singles / each, ddof=1) / math.sqrt(3)
    assert (high - low) / 2 == pytest.approx(t.ppf(0.975, 2) * error, 0.01)
    assert high - low > 4 * norm.ppf(0.975) * error


def test_a_mutant_is_not_rejected_for_the_error_of_its_reference():
    p, known = [], {"N": 5}
    for seed in range(12):
        wild = fit(draw("drift", CRYPT, 8, 30, seed), fixed=known)
        table = draw("drift", CRYPT | {"bias": 0.7}, 8, 3000, 100 + seed)
        p.append(fit(table, reference=wild, bootstrap=39, seed=seed).p_value)
    assert np.mean(np.array(p) <= 0.05) <= 0.25 and np.mean(p) > 0.3


@pytest.mark.parametrize(
    ("model", "values", "births"),
    [
        ("sis", {"R0": 2.5, "rate": 0.2}, lambda n: 0.5 * n * (1 - n / 7)),
        (vbd.Model(birth="b*n/(1+n)", death="0.2*n"), {"b": 0.9}, lambda n: 0.9 * n / (1 + n)),
    ],
)
def test_any_one_step_model_matches_a_matrix_exponential(model, values, births):
    n = np.arange(1, 8)
    rates = births(n) * (n < 7), 0.2 * n
    states, matrix, start = generator("vbd", {"N": 7}, rates)
    rows = [np.bincount([m - 1 for _, m in states], start @ expm(matrix * (d - 1))) for d in DAYS]
    exact = shares(np.array(rows))
    table = np.round(1e5 * exact)
    held = fit(table, None, model, fixed=values | {"N": 7, "delay": 1})
    assert held.log_likelihood == pytest.approx((table * np.log(exact)).sum(), 1e-10)
    free = fit(table, None, model, bounds={"N": (7, 9)})
    assert free.estimates == pytest.approx(held.estimates, 0.02)


def test_a_typed_vbd_is_vbd():
    table = draw("vbd", {"N": 6, "phi_star": 0.6, "rate": 0.25, "delay": 1.0}, None, 300, 1)
    typed = vbd.Model(birth="b*n*(1-n/N)", death="d*n")
    ours, theirs = (fit(table, None, model, fixed={"N": 6}) for model in ("vbd", typed))
    assert theirs.log_likelihood == pytest.approx(ours.log_likelihood, abs=1e-5)
    assert theirs.intervals["d"] == pytest.approx(ours.intervals["rate"], 5e-3)


def test_a_large_full_niche_loses_nothing_with_its_lowest_totals():
    values = {"N": 22, "phi_star": 0.99, "rate": 0.1, "delay": 0.0}
    np.testing.assert_allclose(
        survivors("vbd", values, DAYS, Cells(22)), oracle("vbd", values), 1e-7, 1e-16
    )


def test_bounds_hold():
    r = fit(draw("drift", CRYPT, 8, 100, 1), bounds={"N": (7, 9), "rate": (None, 0.15)})
    assert r.estimates["N"] == 7 and r.estimates["rate"] == r.intervals["rate"][1] == 0.15


def test_a_frame_with_groups_gives_results_that_leave_each_other_alone(tmp_path):
    tables = {"WT": CRYPT | {"N": 12, "rate": 0.6}, "KO": CRYPT | {"N": 12, "bias": 0.6}}
    rows = [
        (name, DAYS[day], size + 1, n)
        for name, values in tables.items()
        for (day, size), n in np.ndenumerate(draw("drift", values, 8, 150, 1))
    ]
    frame = pd.DataFrame(rows, columns=["genotype", "day", "eighths", "clones"])
    frame.to_csv(path := tmp_path / "clones.csv", index=False)
    keys, some = {"parts": 8, "bootstrap": 19}, {"N": (11, 13)}
    both = vbd.fit_clones(path, group="genotype", reference="wt", bounds=some, **keys)
    mutant, wild = both["KO"], both["WT"]
    assert mutant.plot().axes and "<table" in mutant._repr_html_() and " days." in mutant.verdict
    alone = vbd.fit_clones(frame[frame.genotype == "WT"], bounds=some, **keys)
    assert (alone.p_value, alone.verdict) == (wild.p_value, wild.verdict)
    assert alone.summary().equals(wild.summary())
    assert "parts of a niche, out of 8, with times in days" in wild.verdict
    later = vbd.fit_clones(frame[frame.genotype == "KO"], reference=alone, **keys)
    assert pickle.loads(pickle.dumps(later)).intervals == mutant.intervals
    assert pickle.loads(pickle.dumps(mutant)).verdict == mutant.verdict


@pytest.mark.parametrize(("size", "rate", "seed"), [(12, 0.5, 1), (10, 0.3, 2), (15, 0.5, 3)])
def test_no_peak_of_a_jagged_profile_is_missed(size, rate, seed):
    table = draw("drift", {"N": size, "rate": rate, "delay": 1.0}, 8, 300, seed)
    heights = {n: fit(table, 8, "moran", fixed={"N": n}).log_likelihood for n in range(2, 41)}
    r = fit(table, 8, "moran", bounds={"N": (2, 40)})
    assert r.estimates["N"] == max(heights, key=heights.get)
    likely = [n for n, height in heights.items() if height >= r.log_likelihood - DROP]
    assert r.intervals["N"][0] <= min(likely) and max(likely) <= r.intervals["N"][1]


def test_sizes_are_pooled_in_doublings_or_into_a_tail():
    options = {"model": "critical", "fixed": {"rate": 1, "delay": 0}}  # so P(m) = 2^-m
    for more, chances in (
        ({"pool": True}, [1 / 4, 3 / 16, 15 / 256]),
        ({"max_size": 3}, [1 / 4, 1 / 4, 1 / 4]),
        ({"pool": True, "max_size": 6}, [1 / 4, 3 / 16, 1 / 16]),
    ):
        r = vbd.fit_clones([1] * 3, [2, 3, 6], **options | more)
        assert r.log_likelihood == pytest.approx(np.log(chances).sum())


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"model": "drfit"}, "did you mean 'drift'"),
        ({"model": "critical", "parts": 8}, "needs sizes in cells"),
        ({"sizes": [1, 9], "parts": 8}, r"sizes\[1\]: '9' is more than the 8 parts"),
        ({"sizes": [1, -2]}, r"sizes\[1\]: '-2' is not a clone size"),
        ({"sizes": [1, 2.5]}, "not a whole number of cells"),
        ({"sizes": [0, None]}, "holds no clone"),
        ({"sizes": [1, 50], "model": "vbd"}, "up to 40 cells"),
        ({"parts": 8, "cells": True}, "cells: sizes cannot also be in 8 parts"),
        ({"min_size": 2, "max_size": 2}, "max_size: 2 leaves one class"),
        ({"times": [1]}, "times: 1 values go with 2 sizes"),
        ({"times": [1, None]}, r"times\[1\]: is missing"),
        ({"times": [1, 0]}, "cannot be this clone at time 0"),
        ({"frequencies": [1, 0.5]}, r"frequencies\[1\]: 0.5"),
        ({"fixed": {"phi_star": 0.5}}, "not a parameter of drift"),
        ({"fixed": {"delay": 2}}, "fixed.delay: 2 is not allowed"),
        ({"reference": "WT"}, "reference: 'WT' is not a fit"),
        ({"sizes": [1, "2-4"], "min_size": 3}, "min_size: 3 splits"),
    ],
)
def test_bad_arguments(arguments, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.fit_clones(**{"times": [1, 2], "sizes": [1, 2]} | arguments)
