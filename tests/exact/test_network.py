"""The solver for several types against reference values, mpmath and the one-step solver."""

import csv
import json
import math
from collections import Counter

import mpmath as mp
import numpy as np
import pytest

import vbd
from running import REPOSITORY

with open(REPOSITORY / "tests/data/niches.csv") as file:
    REFERENCE = list(csv.DictReader(file))


@pytest.mark.parametrize("row", REFERENCE, ids=lambda row: row["model"] + row["point"])
def test_reference_values(row):
    s = vbd.solve(model=row["model"], **json.loads(row["point"]))
    assert len(s.joint) == int(row["states"]) and s.solver == "exact"
    for name in ("log10_lambda1", "mean", "variance"):
        assert getattr(s, name) == pytest.approx(float(row[name]), rel=1e-10, abs=1e-10)


def assert_same(s, chain):
    for name in ("log10_lambda1", "mean", "variance", "skewness", "log10_rise", "mass_at_limit"):
        assert getattr(s, name) == pytest.approx(getattr(chain, name), rel=1e-9, abs=1e-11), name
    assert (s.regime, s.mode) == (chain.regime, chain.mode)
    np.testing.assert_allclose(s.qsd, chain.qsd, rtol=1e-9, atol=1e-270)
    np.testing.assert_allclose(s.log10_passage_times, chain.log10_passage_times, 1e-11, 1e-11)


@pytest.mark.parametrize("size", [2, 40, 700, 20_000])
@pytest.mark.parametrize("phi", [-3, 0, 0.1, 0.6, 0.999])
def test_one_stage_is_vbd(size, phi):
    assert_same(vbd.solve(size, phi, model="cycle", stages=1), vbd.solve(size, phi))


@pytest.mark.parametrize(
    ("birth", "death"),
    [
        ("3*n*(1 - n/N)*n/(n + 0.1*N)", "n"),  # two wells
        ("6*n*(n - 1)*(N - n)/N^2", "n"),  # one alone cannot grow
        ("2*n*exp(-n/N)", "n + sqrt(n)"),  # cut off at N
        ("1e-30*n", "1e20*n^2"),
        ("n*max(0, 2 - log(1 + n/N))", "min(n, 50)"),
    ],
)
def test_one_type_is_the_one_step_model(birth, death):
    model = vbd.Model(reactions={"n -> 2 n": birth, "n -> 0": death})
    assert_same(vbd.solve(300, model=model), vbd.solve(300, model=vbd.Model(birth, death)))


def test_two_types_far_beyond_a_double():
    """Whichever type a cell has, the count is that of vBD."""
    room = "*(N - A - B)/(N*(1 - phi_star))"
    reactions = {"A -> A + B": "A" + room, "B -> A + B": "B" + room, "A -> 0": "A", "B -> 0": "B"}
    model = vbd.Model(reactions=reactions | {"A -> B": "1e-12*A"})
    s, chain = vbd.solve(120, 1 - 1e-12, model=model), vbd.solve(120, 1 - 1e-12)
    assert chain.log10_lambda1 < -1300
    assert s.log10_lambda1 == pytest.approx(chain.log10_lambda1, rel=1e-13)
    np.testing.assert_allclose(s.qsd, chain.qsd, rtol=1e-9, atol=1e-270)


def random_network(rng):
    types = "ABC"[: rng.integers(2, 4)]
    reactions = [({a: 1}, {}) for a in types] + [({a: 1}, {a: 2}) for a in types]
    reactions += [({a: 1}, {b: 1}) for a, b in zip(types, types[1:] + types[0], strict=True)]
    for _ in range(3):
        sides = (rng.choice(list(types), rng.integers(low, 4)).tolist() for low in (1, 0))
        reactions.append(tuple(map(Counter, sides)))
    return types, [(*sides, 10 ** rng.uniform(-7, 4)) for sides in reactions]


def negative_generator(types, reactions, states):
    matrix = mp.zeros(len(states))
    for i, state in enumerate(states):
        for needs, makes, k in reactions:
            ways = math.prod(
                math.perm(n, needs.get(a, 0)) for a, n in zip(types, state, strict=True)
            )
            after = tuple(
                n - needs.get(a, 0) + makes.get(a, 0) for a, n in zip(types, state, strict=True)
            )
            if ways and (after in states or not any(after)):
                matrix[i, i] += mp.mpf(k) * ways
                if any(after):
                    matrix[i, states.index(after)] -= mp.mpf(k) * ways
    return matrix


@pytest.mark.parametrize("seed", range(12))
def test_random_networks_against_mpmath(seed):
    types, reactions = random_network(np.random.default_rng(seed))

    def written(side):
        return " + ".join(f"{n} {name}" for name, n in side.items())

    def rate(needs, k):
        return "*".join([repr(k), *(f"({a} - {i})" for a, n in needs.items() for i in range(n))])

    lines = [f"{written(a)} -> {written(b)}: {rate(a, k)}" for a, b, k in reactions]
    size = 4 if len(types) == 2 else 2
    s = vbd.solve(size, model=vbd.Model(reactions=lines))
    states = [tuple(row) for row in s.joint[list(types)].to_numpy().tolist()]
    assert len(states) == (size + 1) ** len(types) - 1
    with mp.workdps(120):
        inverse = negative_generator(types, reactions, states) ** -1
        times = [float(mp.log10(t)) for t in inverse * mp.ones(len(states), 1)]
        # Repeated squaring separates even close rates.
        power = np.array(inverse.tolist(), object)
        for _ in range(40):
            power = np.array([[mp.fdot(row, column) for column in power.T] for row in power])
            power /= power[0].sum()
            if abs(power[0, 0] / (power[-1, 0] / power[-1].sum()) - 1) < 1e-30:
                break
        log10_lambda1 = -float(mp.log10(sum(mp.matrix([power[0].tolist()]) * inverse)))
    assert s.log10_lambda1 == pytest.approx(log10_lambda1, rel=1e-11, abs=1e-11)
    np.testing.assert_allclose(s.joint.probability, power[0].astype(float), rtol=1e-10)
    np.testing.assert_allclose(s.log10_passage_times, times, rtol=1e-12, atol=1e-12)
    assert s.mean_A == pytest.approx(s.joint.A @ power[0].astype(float), rel=1e-10)


@pytest.mark.parametrize("point", [(60, 0.1, 0.01), (60, 1, 1), (150, 40, 1e3), (40, 1e4, 1e-3)])
def test_the_mean_passage_time_from_the_qsd_is_the_lifetime(point):
    s = vbd.solve(point[0], model="progeny", R0=point[1], g=point[2])
    total = s.joint.probability @ 10 ** (s.log10_passage_times + s.log10_lambda1)
    assert total == pytest.approx(1, rel=1e-10)


def test_progeny_that_leave_at_once_give_sis():
    s, sis = vbd.solve(40, model="progeny", R0=2, g=1e9), vbd.solve(40, model="sis", R0=2)
    assert s.log10_lambda1 == pytest.approx(sis.log10_lambda1, abs=1e-7)


def test_sir_ends_with_one_case_and_nobody_to_infect():
    sir = vbd.Model(reactions={"S + I -> 2 I": "b*S*I/N", "I -> R": "g*I"}, count="I")
    s = vbd.solve(30, model=sir, b=3, g=0.5)
    assert "S = N - 1" in sir.description
    assert s.log10_lambda1 == pytest.approx(math.log10(0.5))
    assert (s.mean, s.mean_S, s.mean_R) == (1, 0, 29)


def test_a_slow_class_feeds_the_states_after_it():
    """A stays at rate 1 and B at rate 3, so B holds 1/(3 - 1) of the mass of A."""
    s = vbd.solve(2, model=vbd.Model(reactions={"A -> B": "A", "B -> 0": "3*B"}))
    assert (s.log10_lambda1, s.mean_B) == pytest.approx((0, 1 / 3))


def test_the_slowest_class_may_be_a_large_one():
    """Without its helper H, which is lost for good, the niche dies sooner."""
    reactions = {"S -> 2 S": "(1 + 2*H)*S*(N - S)/N", "S -> 0": "S", "H -> 0": "1e-3*H"}
    model = vbd.Model(reactions=reactions, count="S", start={"S": 1, "H": 1})
    expected = 10 ** vbd.solve(20, model="sis", R0=3).log10_lambda1 + 1e-3
    assert 10 ** vbd.solve(20, model=model).log10_lambda1 == pytest.approx(expected, rel=1e-11)


def test_two_species_end_with_the_one_that_lasts_longer():
    room = "*(N - A - B)/N"
    reactions = {"A -> 2A": "2*A" + room, "B -> 2B": "3*B" + room, "A -> 0": "A", "B -> 0": "B"}
    s, alone = vbd.solve(20, model=vbd.Model(reactions=reactions)), vbd.solve(20, model="sis", R0=3)
    assert (s.log10_lambda1, s.mean_B, s.mean_A) == pytest.approx(
        (alone.log10_lambda1, alone.mean, 0)
    )


def test_equally_slow_classes_give_the_last_or_a_reason():
    row = vbd.solve(2, model=vbd.Model(reactions={"A -> B": "A", "B -> 0": "B"}))
    assert row.mean_B == 1
    fork = vbd.Model(reactions={"A -> B": "5*A", "A -> C": "A", "B -> 0": "B", "C -> 0": "C"})
    s = vbd.solve(2, model=fork)
    assert s.log10_lambda1 == 0 and s.regime is None and np.isnan([s.mean, *s.qsd]).all()
    assert "depends on the start" in s.null_reason
