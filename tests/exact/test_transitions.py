import gmpy2
import mpmath as mp
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import oracle
from vbd.exact.squaring import line_leaps
from vbd.exact.transitions import Steps, log_transitions
from vbd.exact.wide_jumps import log_by_jumps


def log_step(birth, death, start, end, gap):
    steps = Steps.of(np.array([start]), np.array([end]), np.array([float(gap)]))
    return log_transitions(birth, death, steps)[0]


def linear(b, d, m, n, t):
    """The closed form for the linear process, whose alternating sum needs many digits."""
    with mp.workdps(2500):
        growth = mp.exp((mp.mpf(b) - d) * t)
        lost = d * (growth - 1) / (b * growth - d)
        kept = lost * b / d
        terms = (
            mp.binomial(m, j) * mp.binomial(m + n - j - 1, m - 1)
            * lost ** (m - j) * kept ** (n - j) * (1 - lost - kept) ** j
            for j in range(min(m, n) + 1)
        )  # fmt: skip
        return float(mp.log(mp.fsum(terms)))


@pytest.mark.parametrize(
    ("b", "d", "m", "n", "t"),
    [
        (0.3, 0.2, 61, 86, 12),
        (0.3, 0.2, 30, 400, 1),  # about 1e-200
        (0.3, 0.2, 900, 3, 0.01),
        (0.3, 0.2, 900, 0, 5),
        (3, 0.1, 50, 50, 4),  # far behind the drift
        (0.1, 2, 40, 38, 30),
        (1, 0.5, 400, 1100, 2),
        (1, 0.99, 5, 7, 1e-9),
    ],
)
def test_linear_process_against_its_closed_form(b, d, m, n, t):
    states = np.arange(4000.0)
    found = log_step(b * states, d * states, m, n, t)
    assert found == pytest.approx(linear(b, d, m, n, t), abs=1e-9)


@pytest.mark.parametrize("arrivals", [0, 0.7])
@pytest.mark.parametrize("gap", [1e-7, 0.4, 30, 1e5])
def test_every_step_of_a_small_chain_against_400_digits(arrivals, gap):
    n = np.arange(13.0)
    birth, death = (arrivals + 3 * n**2 / (n + 4)) * (1 - n / 12), n
    matrix = oracle.exponential(np.diag(birth[:-1], -1) + np.diag(death[1:], 1), gap, 400)
    expected = oracle.floats(map(gmpy2.log, matrix.T.ravel()))
    starts, ends = np.divmod(np.arange(169), 13)
    found = log_transitions(birth, death, Steps.of(starts, ends, np.full(169, gap)))
    np.testing.assert_allclose(found, expected, rtol=1e-11, atol=1e-9)


@given(st.integers(0, 10**6))
def test_random_steps_agree_with_the_sum_of_positive_terms(seed):
    rng = np.random.default_rng(seed)
    n = np.arange(float(rng.integers(3, 500)))
    x = n / len(n)
    birth = (n + rng.choice([0, 2])) * np.exp(np.polyval(rng.normal(0, 2, 4), x) / 2) * (1 - x)
    starts = rng.integers(1, len(n), 12)
    ends = np.clip(starts + rng.normal(0, 10 ** rng.uniform(0, 2.3, 12)), 0, len(n) - 1).astype(int)
    gaps = np.sort(10 ** rng.uniform(-2, 0.7, 12))
    found = log_transitions(birth, n, Steps.of(starts, ends, gaps))
    expected = [log_by_jumps(birth, n, *step) for step in zip(starts, ends, gaps, strict=True)]
    np.testing.assert_allclose(found, expected, rtol=0, atol=2e-9)


@pytest.mark.parametrize("time", [1e-3, 1, 300])
def test_the_dense_matrix_of_a_chain_that_leaks_at_both_ends(time):
    birth, death = np.random.default_rng(1).uniform(0.5, 9, (2, 40))
    generator = np.diag(birth[:-1], 1) + np.diag(death[1:], -1) - np.diag(birth + death)
    times = time * np.array([1, 2, 5, 5.5, 6.5])  # some are built from the one before
    expected = [expm(each * generator) for each in times]
    np.testing.assert_allclose(
        line_leaps(birth, death, times, 1e-20), expected, rtol=1e-9, atol=1e-15
    )
