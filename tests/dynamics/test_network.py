"""Models with several coordinates over time."""

import math

import numpy as np
import pytest
from scipy.linalg import expm
from scipy.sparse import csr_array

import vbd
from vbd.dynamics import network_steps
from vbd.dynamics.stepping import ChainEvolution
from vbd.exact import squaring
from vbd.exact.network.chain import Network
from vbd.exact.network.scaled import Scaled
from vbd.exact.network.slowest import Slowest
from vbd.models.space import Space


def test_two_types_against_the_matrix_exponential():
    s = vbd.solve(6, model="progeny", R0=2.5, g=0.7)
    states = [(a, b) for a in range(7) for b in range(7 - a)]
    generator = np.zeros((len(states), len(states)))
    for i, (a, b) in enumerate(states):
        rates = {(a + 1, b): 2.5 * a * (6 - a - b) / 6, (a - 1, b + 1): a, (a, b - 1): 0.7 * b}
        for after in (state for state in rates if rates[state]):
            generator[i, [i, states.index(after)]] += -rates[after], rates[after]
    times, start = [3, 0, 0.2, 40], {"S": 2, "T": 3}
    for time, row in zip(times, s.evolve(times, start), strict=True):
        p = expm(generator * time)[states.index((2, 3))]
        np.testing.assert_allclose(row, np.bincount([a for a, _ in states], p), 1e-9, 1e-15)
    runs, expected = s.simulate(times, 20_000, 1, start), s.evolve(times, start) @ np.arange(7)
    assert (abs(runs.mean(axis=0) - expected) <= 4 * runs.std(axis=0) / 141 + 1e-3).all()
    events, counts = s.path(1e9, 1, start)
    assert (events[0], counts[0], counts[-1]) == (0, 2, 0) and set(np.diff(counts)) <= {-1, 0, 1}


@pytest.mark.parametrize("phi", [-0.5, 0.3, 0.9])
def test_one_stage_follows_vbd_to_any_time(phi):
    s, chain = vbd.solve(60, phi, model="cycle", stages=1), vbd.solve(60, phi)
    times, levels = [0.5, 20, 2000, 1e35], [1e-3, 0.5, 0.999]
    np.testing.assert_allclose(s.evolve(times, 3), chain.evolve(times, 3), 1e-6, 1e-30)
    np.testing.assert_allclose(s.survivors(times, 3), chain.survivors(times, 3), 1e-6, 1e-30)
    ours, theirs = (x.log10_extinction_quantiles(levels, 3) for x in (s, chain))
    np.testing.assert_allclose(ours, theirs, atol=1e-8)


def test_a_start_that_cannot_reach_the_slowest_state_decays_at_its_own_rate():
    s = vbd.solve(2, model=vbd.Model(reactions={"A -> B": "A", "B -> 0": "3*B"}))
    assert s.evolve([50], {"B": 1})[0, 1] == pytest.approx(math.exp(-150), rel=1e-9)


def test_a_lattice_starts_from_its_first_sites_or_from_named_ones():
    s = vbd.solve(6, 0.5, model="ring")
    together, apart = (
        s.evolve([1], x) for x in ({"site3": 1, "site4": 1}, {"site1": 1, "site4": 1})
    )
    np.testing.assert_array_equal(s.evolve([1], 2), together)
    assert apart[0, 0] < together[0, 0]


def test_a_state_that_is_never_reached_is_refused():
    with pytest.raises(vbd.InputError, match="S = 4, T = 4 is not a live state"):
        vbd.solve(6, model="progeny", R0=2, g=1).evolve([1], {"S": 4, "T": 4})


def rivals(size):
    room = "*(N - A - B)/N"
    reactions = {"A -> 2 A": "8*A" + room, "B -> 2 B": "9*B" + room, "A -> B": "1e-6*A"}
    return vbd.solve(size, model=vbd.Model(reactions=reactions | {"A -> 0": "A", "B -> 0": "B"}))


def flickering(size, rate="1e6"):
    reactions = {"S -> 2 S": "2*S*(N - S - Q)/N", "S -> 0": "S"}
    reactions |= {"S -> Q": f"{rate}*S", "Q -> S": f"{rate}*Q"}
    return vbd.solve(size, model=vbd.Model(reactions=reactions))


def test_quantiles_of_a_type_that_is_slowly_replaced():
    found = rivals(20).log10_extinction_quantiles([0.05, 0.5, 0.99], {"A": 10, "B": 0})
    np.testing.assert_allclose(found, [8.9779, 10.1098, 10.9323], atol=5e-5)


def test_a_fast_switch_between_types():
    assert flickering(16).evolve(5, {"S": 1, "Q": 0})[0, 0] == pytest.approx(0.522811, abs=5e-7)


def test_an_instant_switch_halves_the_rates_of_vbd():
    times, s, chain = np.array([1e-3, 0.37, 5, 61]), flickering(9, "1e20"), vbd.solve(9, 0.5)
    np.testing.assert_allclose(s.evolve(times, {"S": 1, "Q": 0}), chain.evolve(times / 2, 1), 1e-9)
    found = s.log10_extinction_quantiles([1e-4, 0.9], {"S": 1, "Q": 0}) - math.log10(2)
    np.testing.assert_allclose(found, chain.log10_extinction_quantiles([1e-4, 0.9], 1), atol=1e-10)


def test_equally_slow_stages_are_followed_far_beyond_underflow():
    s = vbd.solve(2, model=vbd.Model(reactions={"A -> 0": "A*(9 - 3*A)/2"}, start={"A": 2}))
    expected = np.array([3e7, 1]) / (1 + 3e7)  # the Poisson chances of one loss and of none
    np.testing.assert_allclose(s.survivors(1e7, {"A": 2})[0], expected, 1e-6)


def test_quantiles_that_cannot_be_had_come_with_a_warning(monkeypatch):
    monkeypatch.setattr(squaring, "MOST_STATES", 10)
    monkeypatch.setattr(network_steps, "_MOST_WORK", 1e6)
    with pytest.warns(UserWarning, match="quantiles are NaN: .* too slowly"):
        assert np.isnan(flickering(8).log10_extinction_quantiles([0.5], {"S": 1, "Q": 0})).all()


def test_a_chain_that_never_dies_out_from_a_distribution():
    network = Network(csr_array([[0, 2.0], [1, 0]]), np.zeros(2), np.array([[0, 1]]))
    space = Space(network, np.array([1, 2]), np.zeros(2, bool), {}, np.arange(2))
    limit = Slowest(-math.inf, Scaled.of(np.array([1, 2]) / 3))
    evolution = network_steps.NetworkEvolution(space, np.array([0.4, 0.4]), limit)
    for time, moment in zip([0.5, 1e99], evolution.at(np.array([0.5, 1e99])), strict=True):
        first = 0.8 * (1 / 3 + math.exp(-3 * time) / 6)
        np.testing.assert_allclose(moment.with_extinct, [0.2, first, 0.8 - first], 1e-12)
    assert evolution.log10_quantiles(np.array([0.1, 0.5])).tolist() == [-math.inf, math.inf]


def test_quantiles_of_a_single_state():
    evolution = ChainEvolution(np.zeros(1), np.array([3.0]), np.array([0, 1.0]))
    assert 10 ** evolution.log10_quantiles(np.array([0.5])) == pytest.approx(math.log(2) / 3)
