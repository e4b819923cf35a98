"""Models that may never die out, or that fill again."""

import numpy as np
import pytest
from scipy import stats
from scipy.sparse import csr_array

import vbd
from vbd.exact.network.chain import Network
from vbd.exact.network.long_run import long_run

MORAN = {"W + M -> 2 M": "1.5*W*M/N", "W + M -> 2 W": "W*M/N"}
GENE = {"Off -> On": "0.5*Off", "On -> Off": "1.5*On", "On -> On + P": "12*On", "P -> 0": "P"}


@pytest.mark.parametrize(
    ("keys", "start", "mean", "sd"),
    [
        (
            {"reactions": {"2 P -> D": "0.001*P*(P - 1)/2", "D -> 2 P": "0.01*D"}, "count": "P"},
            {"P": 100},
            28.542298,
            4.789331,
        ),
        ({"reactions": {"0 -> 5 X": 1, "X -> 0": "0.2*X"}}, {"X": 0}, 24.998865, 8.660189),
    ],
    ids=["dimerisation", "batches"],
)
def test_cases_30_and_37_of_the_sbml_stochastic_suite(keys, start, mean, sd):
    s = vbd.solve(150, model=vbd.Model(**keys, start=start))
    now, late = s.evolve([50, 1e30])
    n = np.arange(len(now))
    assert (now @ n, np.sqrt(now @ (n - now @ n) ** 2)) == pytest.approx((mean, sd), abs=1e-6)
    np.testing.assert_allclose(late, s.stationary, 1e-6, 1e-30)
    np.testing.assert_allclose(s.evolve([3], s.stationary)[0], s.stationary, 1e-9, 1e-30)
    assert s.simulate([50], 2000, 1).mean() == pytest.approx(mean, abs=4 * sd / 44)
    if "X" in start:  # its rates are linear, so its rate equations are exact
        assert np.ravel(s.mean_field([50])) == pytest.approx([mean, sd**2])
    assert np.isnan(s.log10_extinction_time) and s.regime is None and "leave 0" in s.null_reason


def test_a_gene_that_switches():
    s = vbd.solve(70, model=vbd.Model(reactions=GENE, count="P", start={"Off": 1}))
    assert (s.stationary_mean, s.mean_On) == pytest.approx((3, 0.25))
    assert s.stationary_variance == pytest.approx(3 + 144 * 0.25 * 0.75 / 3)
    assert s.joint.probability @ s.joint.P == pytest.approx(3) and not hasattr(s, "qsd")
    assert "long-run" in s.plot().get_suptitle()
    one = vbd.solve(70, model=vbd.Model(reactions=GENE))
    assert one.mean_P == pytest.approx(3) and "depends on the start" in one.null_reason
    assert "cut off" in repr(vbd.solve(8, model=s.model))
    with pytest.raises(vbd.InputError, match=r"model\.start: missing"):
        vbd.Model(reactions=GENE, count="P")
    with pytest.raises(vbd.InputError, match="how many there are of each type"):
        s.evolve([1], 3)


def test_immigration_is_poisson_to_its_far_tail():
    network = vbd.solve(150, model=vbd.Model(reactions={"0 -> X": 2, "X -> 0": "X"}))
    line = vbd.solve(150, model=vbd.Model("2", "n"))
    np.testing.assert_allclose(network.stationary, stats.poisson(2).pmf(range(151)), 1e-11)
    assert (line.stationary_mean, line.stationary_variance) == pytest.approx((2, 2))
    np.testing.assert_allclose(network.survivors([1], 3), line.survivors([1], 3), 1e-7, 1e-30)
    ours, theirs = (s.log10_extinction_quantiles([0.5], 3) for s in (network, line))
    assert ours == pytest.approx(theirs)


def test_a_long_run_that_depends_on_the_start_says_so():
    won = (1 - 1.5**-2) / (1 - 1.5**-9)
    s = vbd.solve(9, model=vbd.Model(reactions=MORAN, count="M", start={"W": "N - 2", "M": 2}))
    with pytest.warns(UserWarning, match="depends on the start"):
        assert s.stationary[[0, 9]] == pytest.approx([1 - won, won])
    assert s.stationary_mean == pytest.approx(9 * won) and "depends on the start" in s.null_reason
    assert s.log10_extinction_quantiles([0.9]) == np.inf
    models = vbd.Model(reactions=MORAN, count="M", start={"W": 1, "M": 1}), s.model
    for model in models:
        assert vbd.solve(9, model=model).evolve([1e9], {"W": 7, "M": 2})[0, 9] == pytest.approx(won)

    line = vbd.solve(9, model=vbd.Model("1.5*n*(N - n)/N", "n*(N - n)/N"))
    assert line.evolve([1e9], 2)[0, [0, 9]] == pytest.approx([1 - won, won])
    for unstarted in (line, vbd.solve(9, model=vbd.Model(reactions=MORAN))):
        assert np.isnan(unstarted.stationary_mean) and not hasattr(unstarted, "stationary")
        assert "depends on the start" in unstarted.null_reason


def test_points_that_last_share_a_sweep_with_points_that_die():
    points, _ = vbd.sweep([30, 40], model=vbd.Model("2*n", "d*n + n*(n - 1)"), d=[0, 1])
    assert list(points.regime.isna()) == list(points.stationary_mean.notna()) == [True, False] * 2
    # Detailed balance gives Poisson(2) without its zero.
    assert points.stationary_mean[0] == pytest.approx(2 / (1 - np.exp(-2)))
    assert "cannot die out" in points.null_reason[2] and points.null_reason[[1, 3]].isna().all()


def test_the_long_run_of_random_chains_against_powers_of_their_matrix():
    rng, several = np.random.default_rng(1), 0
    for _ in range(150):
        size = rng.integers(2, 30)
        rates = rng.uniform(0.2, 1, (size, size)) * (rng.random((size, size)) < 1.6 / size)
        np.fill_diagonal(rates, 0)
        exits, start = 1.0 * (rng.random(size) < 0.05), rng.dirichlet(np.ones(size))
        network = Network(csr_array(rates), exits, np.arange(size)[None])
        if len(network.trapped()):
            pace = network.outflow.max() + 1
            step = np.eye(size) + (rates - np.diag(network.outflow)) / pace
            late = start @ np.linalg.matrix_power(step, 2**20)
            np.testing.assert_allclose(
                long_run(network, start).narrow(), late / late.sum(), 0, 1e-8
            )
            several += len(set(network.classes[network.trapped()])) > 1
    assert several > 50
