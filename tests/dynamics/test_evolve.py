import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import expm

import oracle
import vbd


def vbd_generator(size, phi):
    return oracle.generator(*map(oracle.floats, oracle.vbd_rates(size, phi)))


@pytest.mark.parametrize(("size", "phi"), [(2, 0.5), (30, -2), (100, 0.05), (100, 0.4), (60, 0.9)])
def test_against_expm(size, phi):
    times = [3.0, 0, 1e-9, 0.2, 40, 3.0]
    mixed = np.random.default_rng(size).dirichlet(np.ones(size + 1))
    for initial in (1, size, 0, mixed):
        start = initial if np.ndim(initial) else np.eye(size + 1)[initial]
        expected = [expm(vbd_generator(size, phi) * time) @ start for time in times]
        found = vbd.solve(size, phi).evolve(times, initial=initial)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-12)


def test_extinction_at_the_mean_time_where_expm_fails():
    s = vbd.solve(100, 0.9)
    p = s.evolve([10**s.log10_extinction_time, 1e300])
    assert p[:, 0] == pytest.approx([1 - 1 / np.e, 1], abs=1e-12)


@given(st.integers(2, 300), st.floats(-5, 1 - 1e-9), st.floats(-8, 300), st.floats(0, 1))
def test_is_a_distribution_at_any_time(size, phi, exponent, fill):
    s = vbd.solve(size, phi)
    times, initial = [10**exponent, 1e300], max(1, round(fill * size))
    p = s.evolve(times, initial=initial)
    assert p.min() >= 0 and p[1, 0] >= p[0, 0]
    np.testing.assert_allclose(p.sum(axis=1), 1, atol=1e-13)
    np.testing.assert_allclose(s.survivors(times, initial)[1], s.qsd, atol=1e-12)


def test_long_steps_with_two_metastable_states():
    model = vbd.Model("n*exp(9*(0.15 - n/N)*(n/N - 0.5)*(n/N - 0.9)*40)", "n")
    s, n = vbd.solve(24, model=model), np.arange(1, 25) / 24
    assert s.lambda2 < 1e-6
    birth = 24 * n * np.exp(9 * (0.15 - n) * (n - 0.5) * (n - 0.9) * 40)
    times = [1e3, 0.5 / s.lambda2, 3 / s.lambda2, 10**s.log10_extinction_time]
    exact = [oracle.exponential(oracle.generator(birth, 24 * n), time, 80) for time in times]
    for initial in (3, 22):
        expected = [oracle.floats(p[:, initial]) for p in exact]
        np.testing.assert_allclose(s.evolve(times, initial), expected, rtol=0, atol=1e-12)


@pytest.mark.parametrize(("size", "phi", "initial"), [(3000, 0.01, 1), (1000, 0.5, 1000)])
def test_long_steps_agree_with_the_dense_exponential(size, phi, initial):
    expected = np.zeros(size + 1)  # no mass gets above 1000
    expected[:1001] = expm(vbd_generator(size, phi)[:1001, :1001] * 20)[:, initial]
    np.testing.assert_allclose(vbd.solve(size, phi).evolve(20, initial)[0], expected, atol=1e-12)


def test_survivors_of_an_allee_model_cross_the_threshold_late():
    s = vbd.solve(400, model="allee", R0=6, A=0.5)
    early, late = s.survivors([5, 500], initial=1)
    assert early[0] > 0.9
    np.testing.assert_allclose(late, s.qsd, atol=1e-12)
    lasting = 10 ** (s.log10_passage_times[0] - s.log10_extinction_time)
    assert s.evolve(500, initial=1)[0, 1:].sum() == pytest.approx(lasting, rel=1e-5)


def test_start_below_a_stop_in_births_ignores_slower_states_above():
    s = vbd.solve(6, model=vbd.Model("0", "1/n"))
    assert s.evolve([2, 1e9], initial=1)[:, 1] == pytest.approx([np.exp(-2), 0], rel=1e-12)


@pytest.mark.parametrize("r0", [0.5, 1.0, 1.2])
def test_linear_process_has_its_closed_form_moments(r0):
    t, n = np.array([0.1, 1, 4]), np.arange(801)
    s = vbd.solve(800, model="linear", R0=r0)
    p, growth = s.evolve(t, initial=5), np.exp((r0 - 1) * t)
    variance = 10 * t if r0 == 1 else 5 * (r0 + 1) / (r0 - 1) * growth * (growth - 1)
    np.testing.assert_allclose([p @ n, p @ n**2 - (p @ n) ** 2], [5 * growth, variance], rtol=1e-10)
    np.testing.assert_allclose(s.mean_field(t, initial=5), [5 * growth, variance], rtol=1e-8)


@pytest.mark.parametrize(
    ("peer", "theirs", "model", "ours"),
    [
        ("Verhulst", [1.6, 1, 1 / 50, 0.3 / 50], "logistic", {"R0": 1.6, "c": 0.3}),
        ("Ricker", [2.0, 1, 3 / 50, 1], "ricker", {"R0": 2.0, "c": 3}),
    ],
)
def test_transition_probabilities_match_birdepy(peer, theirs, model, ours):
    import birdepy

    expected = birdepy.probability(
        9, list(range(51)), 1.5, theirs, model=peer, method="expm", z_trunc=[0, 50]
    )
    np.testing.assert_allclose(
        vbd.solve(50, model=model, **ours).evolve(1.5, 9), expected, atol=1e-11
    )


def test_quantiles_invert_the_survival_curve():
    levels = np.array([1e-6, 0.3, 0.99])
    for s in (vbd.solve(50, 0.1), vbd.solve(100, 0.9)):
        times = 10 ** s.log10_extinction_quantiles(levels, initial=2)
        np.testing.assert_allclose(s.evolve(times, initial=2)[:, 0], levels, rtol=1e-9)
    deep = vbd.solve(5000, 0.9)
    expected = deep.log10_extinction_time + np.log10(np.log(2))
    assert deep.log10_extinction_quantiles(0.5)[0] == pytest.approx(expected, abs=1e-10)


def test_two_mode_form_is_exact_from_the_qsd():
    s = vbd.solve(40, 0.3)
    np.testing.assert_allclose(s.two_mode([0, 7, 300]), s.evolve([0, 7, 300], s.qsd), atol=1e-13)
    np.testing.assert_allclose(s.two_mode(0, "wkb")[0, 1:], s.approximation("wkb"))


@pytest.mark.parametrize("phi", [-0.5, 0.4])
def test_mean_field_is_the_logistic_curve(phi):
    t, start = np.array([0, 0.5, 3, 20]), 0.1
    expected = phi * start / ((phi - start) * np.exp(-phi * t / (1 - phi)) + start)
    mean, variance = vbd.solve(100, phi).mean_field([*t, 1e300], initial=10)
    np.testing.assert_allclose(mean, [*(100 * expected), max(100 * phi, 0)], rtol=1e-8)
    assert variance[-1] == pytest.approx(60 if phi > 0 else 0, rel=1e-8)


def test_default_start_uses_the_decimal_value():
    for k in range(1, 100):
        assert vbd.solve(100, k / 100).evolve(0)[0, k] == 1
    assert [vbd.solve(100, phi).default_initial for phi in (-1, 0, 0.071)] == [1, 1, 8]


@pytest.mark.parametrize(
    ("times", "initial", "key"),
    [
        ([-1], 1, "times"),
        ([np.nan], 1, "times"),
        ([1], 11, "initial"),
        ([1], [0.5] * 11, "initial"),
    ],
)
def test_bad_arguments(times, initial, key):
    with pytest.raises(vbd.InputError, match=f"^{key}"):
        vbd.solve(10, 0.5).evolve(times, initial)


def test_deep_wells_of_a_large_chain_drain_at_their_own_rates():
    s = vbd.solve(2000, model=vbd.Model("n*exp(9*(0.15 - n/N)*(n/N - 0.5)*(n/N - 0.9))", "n"))
    assert s.log10_lambda1 + 10 < s.log10_lambda2 < -30
    lower = s.evolve(1 / s.lambda2, initial=300)[0, 1:1000].sum()
    upper = s.evolve(10**s.log10_extinction_time, initial=1800)[0, 1:].sum()
    assert (lower, upper) == pytest.approx((1 / np.e, 1 / np.e), abs=1e-10)


def test_equal_rates_do_not_stall_the_evolution():
    from scipy.stats import poisson

    p = vbd.solve(300, model=vbd.Model("0", "2")).evolve([100, 1e9, 1e300], initial=200)
    np.testing.assert_allclose(p[0, 1:201], poisson.pmf(np.arange(199, -1, -1), 200), atol=1e-13)
    assert (p[1:, 0] == 1).all()


def test_a_large_niche_fills_from_one_cell_in_few_steps(monkeypatch):
    from vbd.dynamics import stepping
    from vbd.exact.uniformization import advance_line

    steps, step = [], stepping.ChainEvolution.step
    monkeypatch.setattr(stepping.ChainEvolution, "step", lambda *a: steps.append(0) or step(*a))
    found = vbd.solve(2500, 0.5).evolve([10, 100], 1)
    assert len(steps) < 80
    n, p = np.arange(1.0, 2501), np.eye(1, 2500)[0]
    for row, time in zip(found, [10.0, 90.0], strict=True):
        advance_line(n * (2500 - n) / 1250, n, n[:0], p, time, 1e-295)
        np.testing.assert_allclose(row[1:], p, rtol=1e-7, atol=1e-260)
