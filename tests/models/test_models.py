import mpmath as mp
import numpy as np
import pandas as pd
import pytest

import vbd
from vbd.models.expression import evaluate
from vbd.models.parser import parse
from vbd.models.taylor import Taylor

PHI = np.array([-5, -0.3, 0, 1e-6, 0.02, 0.2, 0.55, 0.9, 0.995])
METHODS = ["qss", "wkb", "lna", "hg", "sse", "sse4"]


@pytest.mark.parametrize(
    ("model", "axis"),
    [
        (vbd.Model("n*(1 - n/N)/(1 - phi_star)", "n"), {"phi_star": PHI}),
        (vbd.Model("(n - n^2/N)/(1 - phi_star)", "1*n"), {"phi_star": PHI}),
        ("sis", {"R0": 1 / (1 - PHI)}),
    ],
)
def test_other_spellings_give_the_tables_of_vbd(model, axis):
    sizes = [2, 11, 101, 997]
    theirs = vbd.sweep(sizes, model=model, methods=METHODS, **axis)
    for ours, other in zip(vbd.sweep(sizes, PHI, methods=METHODS), theirs, strict=True):
        columns = ours.columns.drop("phi_star")
        pd.testing.assert_frame_equal(ours[columns], other[columns], rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("2^3^2", 512),
        ("-2^2 + 2*3^2", 14),
        ("2**-1", 0.5),
        ("pow(S, 3) + ln(exp(1)) + log10(1e3) + abs(1 - S)", 13),
        ("3S(1 + S)(S) - 2 S E + 1.5e1S", 36 - 8 + 30),
        ("S^2(1 + S) + S² + 1/S - 2S", 12.5),
        ("min(5, 3, 4) + max(1, 2)", 5),
        ("exp(log(sqrt(1.6e1)))", 4),
        ("gamma*beta + S - E/I + lambda + β", 2 * 2 + 2 - 1 + 2 + 2),
    ],
)
def test_arithmetic(text, value):
    values = dict.fromkeys(["gamma", "beta", "S", "E", "I", "lambda", "β"], 2.0)
    assert evaluate(parse("rate", text), values) == pytest.approx(value)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("__import__('os')", "contains '_'"),
        ("n.real", "contains '.'"),
        ("n[0]", r"contains '\['"),
        ("n if n else 1", "cannot be read"),
        ("n 2", "every product"),
        ("1/2n", "ambiguous: 'n' may or may not be part of the divisor"),
        ("n/N(1 - n)", "part of the divisor"),
        ("1/(1 + n)(2 + n)", "part of the divisor"),
        ("1/n^2(1 - n)", "part of the divisor"),
        ("e^-2n", "part of the exponent"),
        ("sin(n)", "not a function"),
        ("abs(" * 40 + "n" + ")" * 40, "too large"),
        ("0,5*n", "decimals with a point"),
        ("n//2", "cannot be read"),
        ("expp(n)", "did you mean 'exp'"),
        ("log(n, 2)", "one argument"),
        ("max(n)", "two or more"),
        ("", "cannot be read"),
        ("n+" * 2000 + "n", "too long"),
        ("-" * 200 + "n", "too large"),
        ("(" * 300 + "n" + ")" * 300, "cannot be read"),
    ],
)
def test_refused_syntax(text, message):
    with pytest.raises(vbd.InputError, match=f"^model.birth: .*{message}"):
        vbd.Model(text, "n")


@pytest.mark.parametrize(
    ("birth", "death", "message"),
    [
        ("r*n*(1 - n/5)", "n", r"'r\*n.*at n = 6 \(N = 10, r = 2\).*negative"),
        ("r*n/(n - 3)^2", "n", "inf at n = 3.*finite"),
        ("r*n*9^9^9", "n", "inf at n = 1"),
        ("r*n", "(n - 4)^2", "model.death.*at n = 4.*cannot reach 0"),
        ("n - r/4", "n", "at n = 0.*negative"),
        ("rn", "n", r"For a product write r\*n"),
        ("r*n*K", "n", "K: missing"),
        ("n", "n", "does not use 'r'"),
    ],
)
def test_refused_rates(birth, death, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.solve(10, model=vbd.Model(birth, death), r=2)


def test_series_against_numerical_differentiation():
    tree = parse("rate", "x^2.5*exp(-x)/sqrt(1 + x) + log(x)*max(x, 0.1) + 2^x")
    found = evaluate(tree, {"x": Taylor.variable(0.7, (1, 8, 1), 1)}).terms[0, :, 0]
    with mp.workdps(40):
        expected = mp.taylor(
            lambda x: x**2.5 * mp.exp(-x) / mp.sqrt(1 + x) + mp.log(x) * x + 2**x, 0.7, 7
        )
    np.testing.assert_allclose(found, [float(c) for c in expected], rtol=1e-11)


@pytest.mark.parametrize(
    ("birth", "reason"),
    [
        ("2*n*max(0, 1 - n/30)", "the rates do not scale with N"),
        ("1.5*n", "no single stable positive fixed point"),
        ("n", "no single stable positive fixed point"),
        ("n*exp(9*(0.15 - n/N)*(n/N - 0.5)*(n/N - 0.9))", "no single stable positive fixed point"),
    ],
)
def test_methods_that_do_not_apply_are_null_with_a_reason(birth, reason):
    points, scores = vbd.sweep(50, model=vbd.Model(birth, "n"))
    assert list(points.best_method) == ["qss"]
    others = scores[scores.method != "qss"]
    assert others.hellinger.isna().all() and set(others.null_reason) == {reason}


@pytest.mark.parametrize(
    ("birth", "point"),
    [
        ("6*n*(1 - n/N)*n^h/(n^h + (0.1*N)^h)", {"h": 2.5}),
        ("n*log(N/n)*alpha", {"alpha": 1.5}),
        ("2*sqrt(n*N)*(1 - n/N)", {}),
    ],
)
def test_methods_are_derived_for_other_scaling_rates(birth, point):
    _, scores = vbd.sweep(2000, model=vbd.Model(birth, "n"), methods=["sse", "wkb"], **point)
    assert scores.hellinger.max(skipna=False) < 2e-4


def test_several_parameters_are_sorted_columns():
    points, _ = vbd.sweep([20, 10], model="logistic", c=[1, 0], R0=[3, 2])
    key = ["N", "R0", "c"]
    assert list(points.columns[:3]) == key and len(points) == 8
    assert points.equals(points.sort_values(key))
    assert points["mean"][5] == vbd.solve(20, model="logistic", R0=2, c=1).mean


def test_constants_and_e_give_way_to_an_axis():
    def time(birth, constants=None, **point):
        return vbd.solve(50, model=vbd.Model(birth, "n", parameters=constants), **point).lambda2

    assert time("3n e^(-n/20)") == pytest.approx(time("3*n*exp(-n/20)"), rel=1e-12)
    assert time("3n e^(-n/20)", e=2) == time("3*n*2^(-n/20)")
    assert time("r*n", {"r": "1/2"}) == time("0.5*n") != time("r*n", {"r": 0.5}, r=0.7)
    assert vbd.Model("e*n + abs*n", "n").parameters == ("e", "abs")


def test_regime_does_not_depend_on_the_unit_of_time_unless_alpha_is_given():
    model = vbd.Model("R0*g*n*(1-n/N)", "g*n")
    axes = {"model": model, "R0": [1, 1.2, 2], "g": [1e-6, 1 / 7, 1, 1e6], "methods": []}
    regimes = vbd.sweep(100, **axes)[0].groupby("R0").regime.unique()
    assert list(map(list, regimes)) == [["unimodal"], ["bimodal"], ["quasi_steady"]]
    assert vbd.solve(100, model=model, R0=1.2, g=1 / 7, alpha=0.01).regime == "quasi_steady"


def test_mass_at_limit():
    points, _ = vbd.sweep([50, 1000], model=vbd.Model("3*n*exp(-n/100)", "n"))
    assert list(points.log10_extinction_time.round(1)) == [16.9, 25.5]
    assert (
        points.mass_at_limit[0] == pytest.approx(0.45, abs=0.005)
        and points.mass_at_limit[1] < 1e-99
    )
    full = vbd.solve(7, model=vbd.Model("90*(n - n^2*(1/N))", "n"))
    assert full.qsd[-1] > 0.9 and full.mass_at_limit == 0


@pytest.mark.parametrize(
    ("birth", "rest"), [("3*n*sqrt(1-n/N)", 1600 / 9), ("3*n*sqrt(max(0, 1-2*n/N))", 800 / 9)]
)
def test_rate_equation_starts_where_a_root_has_no_slope(birth, rest):
    mean, variance = vbd.solve(200, model=vbd.Model(birth, "n")).mean_field([10], 200)
    assert (mean[0], variance[0]) == pytest.approx((rest, rest / 4), rel=1e-8)


def test_immigration_has_a_stationary_law_and_a_first_emptying():
    from scipy.stats import nbinom

    s = vbd.solve(300, model=vbd.Model("2 + 0.5*n", "n"))
    np.testing.assert_allclose(s.stationary, nbinom.pmf(np.arange(301), 4, 0.5), rtol=1e-10)
    np.testing.assert_allclose(s.evolve([1e9], 0)[0], s.stationary, rtol=1e-10)
    # Kac: a stay at 0 and the excursion after it take 1 / (birth(0) P(0)).
    assert 1 / 2 + 10 ** s.log10_passage_times[0] == pytest.approx(1 / (2 * s.stationary[0]))
    assert s.simulate([30], runs=4000, seed=1, initial=0).mean() == pytest.approx(4, abs=0.2)
    assert list(vbd.solve(2, 0.5).stationary) == [1, 0, 0]
