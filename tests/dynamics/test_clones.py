import numpy as np
import pytest
from scipy.linalg import expm

import oracle
import vbd
from vbd.dynamics.clones import clone_sizes, critical_clone_sizes


@pytest.mark.parametrize(("size", "phi", "initial"), [(9, 0.5, 5), (12, 0.9, 12), (6, -1, 1)])
def test_against_the_dense_two_species_equation(size, phi, initial):
    states = [(a, b) for a in range(size + 1) for b in range(size + 1 - a)]
    index = {state: i for i, state in enumerate(states)}
    matrix = np.zeros((len(states), len(states)))
    for a, b in states:
        room = (size - a - b) / (size * (1 - phi))
        moves = {(a + 1, b): a * room, (a, b + 1): b * room, (a - 1, b): a, (a, b - 1): b}
        for target, rate in moves.items():
            if rate:
                matrix[index[target], index[a, b]] += rate
                matrix[index[a, b], index[a, b]] -= rate
    times = np.array([2, 0, 0.3, 25])
    found = clone_sizes(*map(oracle.floats, oracle.vbd_rates(size, phi)), initial, times)
    for time, row in zip(times, found, strict=True):
        joint = expm(matrix * time)[:, index[1, initial - 1]]
        np.testing.assert_allclose(row, np.bincount([a for a, _ in states], joint), atol=1e-12)


def test_critical_process():
    n = np.arange(1.0, 301)
    expected = critical_clone_sizes(np.arange(301.0), 3)
    found = clone_sizes(np.append(n[:-1], 0), n, 4, np.array([3.0]))
    np.testing.assert_allclose(found[0], expected, atol=1e-12)
    single = vbd.solve(300, model="linear", R0=1).evolve(3, initial=1)
    np.testing.assert_allclose(single[0], expected, atol=1e-12)
