import numpy as np
import pytest
from scipy import stats

import vbd


def p_value(observed, probabilities):
    expected = probabilities * observed.sum()
    rare = expected < 8
    pooled = [np.append(a[~rare], a[rare].sum()) for a in (observed, expected)]
    return stats.chisquare(*(a[pooled[1] > 0] for a in pooled)).pvalue


@pytest.mark.parametrize("point", [{"phi_star": 0.3}, {"model": "allee", "R0": 3, "A": 0.2}])
def test_histograms_follow_the_master_equation(point):
    s, times = vbd.solve(30, **point), [6, 0.3]
    states = s.simulate(times, runs=40_000, seed=1, initial=9)
    for column, p in zip(states.T, s.evolve(times, initial=9), strict=True):
        assert p_value(np.bincount(column, minlength=31), p) > 0.001
    wrong = s.evolve([0.33], initial=9)[0]
    assert p_value(np.bincount(states[:, 1], minlength=31), wrong) < 0.001


def test_extinction_times_follow_the_survival_curve():
    s = vbd.solve(20, 0.2)
    deciles = 10 ** s.log10_extinction_quantiles(np.arange(1, 10) / 10)
    outlived = (s.simulate(deciles, runs=20_000, seed=2) > 0).sum(axis=1)
    assert p_value(np.bincount(outlived), np.full(10, 0.1)) > 0.001
    ends = [s.path(1e9, seed=seed)[0][-1] for seed in range(500)]
    assert stats.kstest(ends, lambda t: s.evolve(t)[:, 0]).pvalue > 0.001


def test_seed_fixes_the_result():
    s = vbd.solve(100, 0.4)
    first, again, other = (s.simulate([0, 1, 10], 50, seed, initial=40) for seed in (1, 1, 2))
    assert first.shape == (50, 3) and (first[:, 0] == 40).all()
    assert (first == again).all() and (first != other).any()


def test_path_moves_one_step_at_a_time():
    times, states = vbd.solve(50, 0.6).path(5, seed=3)
    assert (times[0], states[0]) == (0, 30) and times[-1] <= 5
    assert set(np.diff(states)) == {-1, 1} and (np.diff(times) > 0).all()


def test_endless_simulation_is_refused_and_a_dying_one_is_not():
    with pytest.raises(vbd.InputError, match="expected events"):
        vbd.solve(100, 0.9).simulate([1e30], runs=1, seed=1)
    assert not vbd.solve(20, 0.1).simulate([1e300], runs=10, seed=1).any()
