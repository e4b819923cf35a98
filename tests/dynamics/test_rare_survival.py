"""Two wells, against uniformization written out plainly: it has only positive terms."""

import numba
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import logsumexp
from scipy.stats import poisson

import vbd


@numba.njit
def mixture(up, down, start, weights):
    p, total = np.zeros(len(up) + 2), np.zeros(len(up))
    p[start] = 1e280  # keeps the far tails out of the subnormal range
    new, padded_up, padded_down = p.copy(), np.append(0.0, up), np.append(down, 0.0)
    for weight in weights:
        for i in range(len(up)):
            value = padded_up[i] * p[i] + (1 - up[i] - down[i]) * p[i + 1]
            value += padded_down[i + 1] * p[i + 2]
            total[i] += weight * p[i + 1] if weight * 1e100 > 1e-100 else 0.0
            new[i + 1] = value if value > 1e-50 else 0.0
        p, new = new, p
    return total / 1e280


def allee(size, r0, a):
    n = np.arange(1.0, size + 1)
    return r0 * n * (size - n) / size * n / (n + a * size), n


def positive_only(birth, death, start, time):
    rate = (birth + death).max() * 1.01
    jumps = np.arange(int(rate * time + 30 * (rate * time) ** 0.5))
    return mixture(birth / rate, death / rate, start, poisson.pmf(jumps, rate * time))


def log_ruin(birth, death, start, goal):
    """The chance of reaching `goal` before 0."""
    terms = np.append(0, np.cumsum(np.log(death / np.maximum(birth, 1e-300))))
    return logsumexp(terms[:start]) - logsumexp(terms[:goal])


def test_an_allee_population_that_rarely_crosses_its_threshold():
    s = vbd.solve(N=5000, model="allee", R0=4, A=0.2)
    assert s.survivors([50], 160)[0] @ np.arange(1, 5001) == pytest.approx(1.00716, abs=5e-6)
    lasting = np.exp(log_ruin(*allee(5000, 4, 0.2), 160, 3379))
    assert lasting == pytest.approx(8.15299e-26, rel=1e-6, abs=0)
    assert s.evolve([7, 1e4], 160)[1, 1:].sum() == pytest.approx(lasting, rel=1e-6, abs=0)


@settings(max_examples=6)
@given(
    st.integers(1000, 2500),
    st.floats(3.5, 6),
    st.floats(0.15, 0.3),
    st.floats(0.003, 0.04),
    st.floats(10, 70),
    st.lists(st.floats(0.1, 1e3), max_size=3),
)
def test_survivors_are_right_whatever_else_is_asked(size, r0, a, share, time, others):
    s, start = vbd.solve(size, model="allee", R0=r0, A=a), int(share * size)
    expected = positive_only(*allee(size, r0, a), start, time)
    found = s.evolve([time, *others], start)[0, 1:]
    assert found.sum() == pytest.approx(expected.sum(), rel=1e-6, abs=0)
    law = expected / expected.sum()
    np.testing.assert_allclose(s.survivors([*others, time], start)[-1], law, rtol=1e-6, atol=1e-32)


def test_survivors_too_rare_to_follow_are_null_with_a_reason_until_they_settle():
    point = {"R0": 40, "A": 6}
    s = vbd.solve(N=4000, model="allee", **point)
    assert s.log10_lambda1 < -3 and log_ruin(*allee(4000, 40, 6), 1, 3000) < np.log(1e-290)
    with pytest.warns(UserWarning, match="may descend from states rarer"):
        unknown, settled = s.survivors([700, 1e6], 1)
    assert np.isnan(unknown).all()
    np.testing.assert_array_equal(settled, s.qsd)


def test_a_tiny_chance_of_extinction_keeps_its_digits():
    s = vbd.solve(100, 0.9)
    early, late = s.evolve([1e3, 1e9], s.qsd)[:, 0]
    assert [early, late] == pytest.approx(10**s.log10_lambda1 * np.array([1e3, 1e9]), 1e-9, 0)


def test_a_rare_clone_survives_by_crossing_the_threshold():
    from vbd.dynamics.clones import clone_sizes

    birth, death = allee(120, 24, 3)
    lasting = np.exp(log_ruin(birth, death, 1, 100))
    assert lasting < 1e-7
    sizes = clone_sizes(birth, death, 1, np.array([60.0]))
    assert sizes[0, 1:].sum() == pytest.approx(lasting, rel=1e-5, abs=0)
