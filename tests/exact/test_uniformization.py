import mpmath as mp
import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.stats import poisson

import oracle
from vbd.exact.uniformization import Sparse, advance_line


def by_mpmath(rates, exits, p, time):
    with mp.workdps(160):
        matrix = mp.matrix(rates.T.tolist())
        for i, rate in enumerate(exits):
            matrix[i, i] = -mp.fsum(matrix[:, i]) - rate
        later = mp.expm(matrix * time) * mp.matrix(p.tolist())
        return oracle.floats(later), float(mp.fsum(p) - mp.fsum(later))


@pytest.mark.parametrize("time", [0, 1e-9, 0.7, 40])
def test_a_line_with_killing(time):
    birth, death, killing = np.random.default_rng(1).uniform(0, 3, (3, 11))
    exits = killing + np.r_[death[0], np.zeros(9), birth[-1]]
    p = np.eye(11)[0]
    expected = by_mpmath(np.diag(birth[:-1], 1) + np.diag(death[1:], -1), exits, p, time)[0]
    advance_line(birth, death, killing, p, float(time), 1e-130)
    np.testing.assert_allclose(p, expected, rtol=1e-12)


@pytest.mark.parametrize("time", [1e-9, 0.7, 40])
def test_a_sparse_chain_keeps_its_smallest_entries(time):
    rng = np.random.default_rng(2)
    rates = np.diag(rng.uniform(1, 3, 10), 1) + np.tril(rng.random((11, 11)) < 0.3, -1)
    exits, p = 1e-20 * np.eye(11)[5], 1e-80 * np.eye(11)[0]
    expected, lost = by_mpmath(rates, exits, p, time)
    found = Sparse.of(csr_array(rates), exits).advance(p, time)
    np.testing.assert_allclose(np.append(*found), np.append(expected, lost), rtol=1e-12)


def test_the_weights_of_many_jumps_are_poisson():
    birth, p = np.ones(30_000), np.eye(1, 30_000)[0]
    advance_line(birth, 0 * birth, birth[:0], p, 20_000.0, 1e-130)
    expected = poisson.pmf(np.arange(30_000), 20_000)
    np.testing.assert_allclose(p, expected, rtol=1e-9, atol=1e-125)
    assert p.sum() == pytest.approx(1, abs=5e-14)
