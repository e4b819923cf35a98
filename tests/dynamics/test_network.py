"""Models with several coordinates over time."""

import math

import numpy as np
import pytest
from scipy.linalg import expm

import vbd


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
