import numpy as np
import pytest

import vbd
from vbd.pipeline.plan import Plan
from vbd.support import limits

BIRTH = {"S -> 2 S": "2*S*(N - S)/N"}


@pytest.mark.parametrize(
    "equation", ["A + A -> 0", "2A→∅", "2 A ->", "2*A --> nothing", "A+A => Ø", " 2 A ⟶ 0 "]
)
def test_spellings(equation):
    def solved(pair):
        return vbd.solve(6, model=vbd.Model(reactions=[pair, "A -> 3A: A", {"A -> 0": "A"}]))

    assert solved((equation, "A*(A - 1)")).mean == solved("A + A -> 0: A*(A - 1)").mean


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reactions": {"S -> 2 S": "S*(5 - S)/2.5 - S/9", "S -> 0": "S"}}, r"at S = 5 .*negative"),
        (
            {"reactions": BIRTH | {"S -> 0": "S", "2 S -> 0": "S^2"}},
            "S = 1 .*reactants are missing",
        ),
        ({"reactions": BIRTH | {"S -> 0": "S/(S - 3)^2"}}, "must be finite"),
        ({"reactions": {"S <-> T": "S"}}, "one arrow"),
        ({"reactions": {"S -> 1.5 S": "S"}}, "'1.5 S' is not a type"),
        ({"reactions": {"S -> 0": None}}, "not a rate"),
        ({"reactions": {"S -> 0": "__import__('os')"}}, "contains"),
        ({"reactions": {"N -> 0": "N"}}, "reserved"),
        ({"reactions": {"S -> 0": "S"}, "count": "s"}, "did you mean 'S'"),
        (
            {"reactions": {"S -> T": "S"}, "count": "S", "limits": {"T": "N - S"}},
            "depends on the state",
        ),
        ({"reactions": {"S -> T": "S", "t -> 0": "t"}, "count": "S"}, "'t' never arises"),
        ({"reactions": {"S -> 0": "S"}, "start": {"S": "2*N"}}, "start.S: is 16"),
        ({"reactions": {"S -> 0": "S"}, "limit": {"S": 3}}, "did you mean 'limits'"),
    ],
)
def test_refusals_come_before_any_job(keys, message):
    with pytest.raises(vbd.InputError, match=message):
        Plan({"model": keys, "grid": {"N": [3, 8]}})


def test_too_many_states_are_counted_with_what_would_fit(monkeypatch):
    monkeypatch.setattr(limits, "STATES", 20_000)
    with pytest.raises(vbd.InputError, match=r"about 12,500,000 states.* N = 1[89]\d .*would fit"):
        Plan({"model": "progeny", "grid": {"N": 5000, "R0": 2, "g": 1}})


def test_a_rate_that_rounds_near_zero_in_a_full_niche_is_zero():
    reactions = {"S -> 2 S": "3*S*(1 - S/N - T/N)", "S -> T": "S", "T -> 0": "2*T"}
    points, _ = vbd.sweep(range(2, 30), model=vbd.Model(reactions=reactions, count="S"))
    built_in, _ = vbd.sweep(range(2, 30), model="progeny", R0=3, g=2)
    np.testing.assert_allclose(points.log10_lambda1, built_in.log10_lambda1, atol=1e-11)


def test_rates_matter_only_in_states_that_are_reached():
    model = vbd.Model(reactions={"S -> 2 S": "2*S*(5 - S)/5", "S -> 0": "S"})
    np.testing.assert_allclose(vbd.solve(9, model=model).qsd, vbd.solve(5, model="sis", R0=2).qsd)


def test_limits_stop_reactions_and_report_their_mass():
    model = vbd.Model(reactions={"S -> 3 S": "S", "S -> 0": "S"}, limits={"S": "2*N"})
    s = vbd.solve(5, model=model)
    assert len(s.qsd) == 10 and s.mass_at_limit == pytest.approx(s.qsd[8:].sum())


def test_what_does_not_apply_is_null_with_its_reason():
    points, scores = vbd.sweep(8, model="progeny", R0=2, g=1)
    assert points.lambda2.isna().all() and "lambda2" in points.null_reason[0]
    assert len(scores) == 5 and scores.hellinger.isna().all()
    assert set(scores.null_reason) == {"the formula is for one-step models only"}
    assert "well-mixed" in vbd.sweep(8, 0.5, methods=["well_mixed"])[1].null_reason[0]


def test_the_cycle_is_compared_with_vbd():
    points, scores = vbd.sweep(16, 0.6, model="cycle", stages=[1, 4])
    f, g = vbd.solve(16, 0.6, model="cycle", stages=4).qsd, vbd.solve(16, 0.6).qsd
    distance = np.linalg.norm(np.sqrt(f) - np.sqrt(g)) / np.sqrt(2)
    assert list(scores.method) == ["well_mixed"] * 2
    np.testing.assert_allclose(scores.hellinger, [0, distance], atol=1e-12)
    np.testing.assert_allclose(10**points.log10_lifetime_ratio, [1, 2.6424], rtol=1e-4)
