"""Which outcome comes first, against closed forms and dense linear algebra at many digits."""

import math

import mpmath as mp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import expm

import vbd

LOGS = ["log10_probability", "log10_mean_time", "log10_sd_time"]


def explored(moves, start, label):
    """Minus the generator of the open states, the start first, and the rates into each label."""
    states, links = [start], []
    for i, state in enumerate(states):
        for after, rate in moves(state):
            if rate and not label(after) and after not in states:
                states.append(after)
            if rate:
                links.append((i, label(after) or states.index(after), rate))
    matrix, exits = mp.zeros(len(states)), {}
    for i, j, rate in links:
        matrix[i, i] += rate
        if isinstance(j, str):
            exits.setdefault(j, mp.zeros(len(states), 1))[i] += rate
        else:
            matrix[i, j] -= rate
    return matrix, exits


def check(frame, moves, start, label):
    with mp.workdps(80):
        matrix, exits = explored(moves, start, label)
        inverse = matrix**-1
        assert set(frame.index[frame.log10_probability > -np.inf]) == set(exits)
        for name, rates in exits.items():
            h = inverse * rates
            first = inverse * h
            mean, second = first[0] / h[0], 2 * (inverse * first)[0] / h[0]
            expected = [float(mp.log10(x)) for x in (h[0], mean, mp.sqrt(second - mean**2))]
            np.testing.assert_allclose(frame.loc[name, LOGS].astype(float), expected, 0, 1e-11)
            for column in frame.filter(like="log10_time_"):
                step = expm(-np.array(matrix.tolist(), float) * 10 ** frame.loc[name, column])
                later = step[0] @ [float(x / h[0]) for x in h]
                assert 1 - later == pytest.approx(float(column.rpartition("_")[2]), rel=1e-6)


@pytest.mark.parametrize(
    ("point", "until", "initial", "expected"),
    [
        (
            {"N": 100, "phi_star": 0.4},
            {"up": "n >= 40"},
            2,
            [
                [-0.2110998861, 0.9006820789, 0.5276515500],
                [-0.4145792055, 0.2047335873, 0.2131376084],
            ],
        ),
        ({"N": 400, "phi_star": 0.8}, "n <= 32", 320, [[0, 117.4394933767, 117.4394933767]]),
        (
            {"N": 20, "phi_star": 0.7, "advantage": 0.2, "model": "mutant"},
            {"takeover": "W == 0", "lost": "M == 0"},
            {"W": "N*phi_star - 1", "M": 1},
            [
                [-0.7808157246, 1.0385570189, 0.7877803645],
                [-0.0786503072, 0.2675034419, 0.4922297875],
            ],
        ),
    ],
)
def test_reference_values(point, until, initial, expected):
    np.testing.assert_allclose(
        vbd.solve(**point).outcomes(until, initial)[LOGS], expected, 0, 1e-10
    )


@settings(max_examples=25)
@given(st.integers(0, 4), st.integers(5, 11), st.integers(12, 16), st.floats(-3, 3), st.booleans())
def test_one_step_chains(low, start, high, log_rate, together):
    r = math.exp(log_rate)
    s = vbd.solve(15, model=vbd.Model("r*n*(1 - n/N)", "n*(1 + n/N)"), r=r)
    names = ("a", "a") if together else ("a", "b")
    until = (
        {"a": f"n < {low} or n >= {high}"} if together else {"a": f"n < {low}", "b": f"n>={high}"}
    )
    check(
        s.outcomes(until, start, [0.1, 0.9] if log_rate < 1.5 else []),
        lambda n: [(n + 1, r * n * (1 - n / 15)), (n - 1, n * (1 + n / 15))],
        start,
        lambda n: names[0] if n < low else names[1] if n >= high else "extinct" * (n == 0),
    )


@pytest.mark.parametrize(("r0", "levels"), [(2, [0.05, 0.5]), (1e-9, [0.5]), (1e5, [])])
def test_two_types_with_conditions_on_extinct_states(r0, levels):
    def moves(state):
        a, b = state
        return [((a + 1, b), r0 * a * (6 - a - b) / 6), ((a - 1, b + 1), a), ((a, b - 1), 0.7 * b)]

    def label(state):
        a, b = state
        return "full" if a == 6 else "late" if a == 0 and b >= 3 else "extinct" * (a == 0)

    s = vbd.solve(6, model="progeny", R0=r0, g=0.7)
    until = {"full": "n = N", "late": "(S == 0) and 3 <= T < N + 1"}
    check(s.outcomes(until, {"S": 2, "T": 1}, levels), moves, (2, 1), label)


def test_a_ring_against_all_of_its_patterns():
    def moves(cells):
        births = [(cells | {(c + d) % 5}, 1.25) for c in cells for d in (1, -1)]
        return [(cells - {c}, 1) for c in cells] + [move for move in births if move[0] != cells]

    frame = vbd.solve(5, 0.6, model="ring").outcomes({"full": "n == N"}, 2, [0.5])
    check(frame, moves, frozenset({0, 1}), lambda c: {0: "extinct", 5: "full"}.get(len(c)))


@pytest.mark.parametrize(("phi", "start", "until"), [(0.9, 800, "n <= 3"), (-4, 1, "n >= 990")])
def test_both_solvers_agree_far_beyond_a_double(phi, start, until):
    line = vbd.solve(1000, phi).outcomes(until, start, [0.5])
    network = vbd.solve(1000, phi, model="cycle", stages=1).outcomes(until, start, [0.5])
    np.testing.assert_allclose(line["log10_time_0.5"], network["log10_time_0.5"], 0, 1e-8)
    assert abs(line[LOGS].to_numpy()).max() > 500
    np.testing.assert_allclose(line[LOGS], network[LOGS], 0, 1e-10)


def test_gamblers_ruin_over_a_million_states():
    s = vbd.solve(10**6, model=vbd.Model("0*n + 1", "2"))
    found = s.outcomes({"top": "n == N", "ruin": "n == 0"}, 1).loc["top"]
    assert found.log10_probability == pytest.approx(-(10**6) * math.log10(2), abs=4e-10)
    assert 10**found.log10_mean_time == pytest.approx(10**6 - 3, rel=1e-10)


def test_a_neutral_mutant_wins_one_time_in_n():
    s = vbd.solve(20, 0.6, model="mutant", advantage=0)
    assert s.outcomes(["won: W == 0", "M == 0"], {"W": 8, "M": 1}).probability["won"] == (
        pytest.approx(1 / 9, rel=1e-12)
    )


@pytest.mark.parametrize("typed", ["rates", "reactions"])
def test_a_moran_model_fixes_or_never_does(typed):
    model = vbd.Model("1.5*n*(N - n)/N", "n*(N - n)/N")
    until, start, other = {"won": "n == N"}, 1, "extinct"
    if typed == "reactions":
        model = vbd.Model(reactions={"W + M -> 2 M": "1.5*W*M/N", "W + M -> 2 W": "W*M/N"})
        until, start, other = {"won": "W == 0"}, {"W": "N - 1", "M": 1}, "never"
    s, won = vbd.solve(11, model=model), (1 - 1 / 1.5) / (1 - 1.5**-11)
    assert s.outcomes(until, start).probability.to_dict() == pytest.approx(
        {"won": won, other: 1 - won}
    )
    if typed == "rates":
        lost = s.outcomes({"lost": "n == 0"}, 1, [0.5])
        assert lost.probability["never"] == pytest.approx(won)
        assert np.isnan(lost.log10_mean_time["never"]) and "no time" in lost.null_reason["never"]


@pytest.mark.parametrize(
    "keys", [{"birth": "2", "death": "n"}, {"reactions": ["0->X:2", "X->0:X"]}]
)
def test_zero_is_no_end_for_a_model_that_refills(keys):
    frame = vbd.solve(9, model=vbd.Model(**keys)).outcomes({"up": "n >= 5"}, 0, [0.5])
    check(frame, lambda n: [(n + 1, 2), (n - 1, n)], 0, lambda n: "up" * (n >= 5))


def test_answers_at_the_start_and_out_of_reach():
    s = vbd.solve(100, 0.07)
    frame = s.outcomes({"no": "n > N", "now": "n >= N*phi_star", "too": "n >= 1"}, "6.5")
    assert list(frame.probability) == [0, 1, 0] and frame.log10_mean_time["now"] == -np.inf
    assert "at the start" in frame.null_reason["now"] and "cannot" in frame.null_reason["no"]
    assert s.outcomes("n > 5", 0).probability.to_dict() == {"n > 5": 0, "extinct": 1}
    assert list(s.outcomes({"extinct": "n == 0"}, 3).index) == ["extinct"]


@pytest.mark.parametrize(
    ("until", "initial", "message"),
    [
        ("w == 0", 1, "'w' has no value here; use W, M, n, N"),
        ("N > 3", 1, "names no type"),
        ("W", 1, "is not a condition"),
        ("W > 3 and", 1, "is not a condition"),
        ("not W > 3", 1, "turn the comparison"),
        ("W > __import__('os')", 1, "contains"),
        ({"extinct": "M == 9"}, {"W": 1, "M": 1}, "another name"),
        ({}, 1, "give 1 to 20"),
        ("W == 0", {"W": 7, "M": 7}, "initial: cannot start from W = 7, M = 7"),
        ("W == 0", {"W": "M"}, "initial.W: 'M' has no value"),
        ("W == 0", {"W": "N + 1"}, "over the limit of 10"),
        ("W == 0", {"X": 1}, "initial.X: is not a type"),
        ("W == 0", [0.5, 0.5], "not one state"),
    ],
)
def test_refusals(until, initial, message):
    with pytest.raises(vbd.InputError, match=message):
        vbd.solve(10, 0.5, model="mutant", advantage=0.1).outcomes(until, initial)
