import itertools

import numpy as np
import pytest

import vbd
from vbd.models.built_in import BUILT_IN
from vbd.pipeline.plan import Plan

STAR = [("hub", "a1"), ("hub", "b1"), ("hub", "c1"), ("a1", "b1"), ("c1", "d1")]


def pairs_of(name, size):
    first, neighbours = BUILT_IN[name].sites(size)
    return list(zip(np.repeat(range(size), np.diff(first)), neighbours, strict=True))


@pytest.mark.parametrize(
    ("name", "size", "degree"), [("ring", 10, 2), ("square", 9, 4), ("hexagonal", 9, 6)]
)
def test_symmetry_changes_nothing(name, size, degree):
    pairs = pairs_of(name, size)
    assert len(set(pairs)) == size * degree
    shape, graph = (
        vbd.solve(size, 0.7, model=model, motility=1.5) for model in (name, vbd.Model(graph=pairs))
    )
    assert shape.log10_lambda1 == pytest.approx(graph.log10_lambda1, abs=1e-11)
    np.testing.assert_allclose(
        np.sort(shape.joint.probability), np.sort(graph.joint.probability), 1e-10
    )


@pytest.mark.parametrize("name", ["ring", "square", "hexagonal"])
def test_every_symmetry_of_sixteen_sites_keeps_neighbours(name):
    pairs, group = set(pairs_of(name, 16)), BUILT_IN[name].symmetries(16)
    assert len(group) == {"ring": 32, "square": 128, "hexagonal": 192}[name]
    assert all({(g[a], g[b]) for a, b in pairs} == pairs for g in group)
    assert vbd.solve(16, 0.5, model=name).solver == "exact"


def test_an_uneven_graph_against_a_dense_matrix():
    s = vbd.solve(phi_star=0.6, model=vbd.Model(graph=STAR), motility=0.7)
    names = list(s.joint)[:-1]
    states = [frozenset(itertools.compress(names, row)) for row in s.joint[names].to_numpy()]
    generator = np.zeros((31, 31))
    for i, state in enumerate(states):
        for cell in state:
            near = [a if b == cell else b for a, b in STAR if cell in (a, b)]
            events = [(state - {cell}, 1)]
            for site in set(near) - state:
                events += [
                    (state | {site}, 2.5 / len(near)),
                    (state ^ {cell, site}, 0.7 / len(near)),
                ]
            for after, rate in events:
                generator[i, i] -= rate
                if after:
                    generator[i, states.index(after)] += rate
    f = s.joint.probability.to_numpy()
    np.testing.assert_allclose(f @ generator, -(10**s.log10_lambda1) * f, rtol=1e-9)


def test_fast_cells_are_well_mixed():
    """A neighbour is one of the N - 1 other sites, where vBD draws from all N."""
    mixed = vbd.solve(10, model=vbd.Model("n*(N - n)/((N - 1)*0.4)", "n")).log10_lambda1
    points, _ = vbd.sweep(10, 0.6, model="ring", motility=[1e2, 1e3, 1e4, 1e5])
    gaps = (points.log10_lambda1 - mixed).to_numpy()
    np.testing.assert_allclose(gaps[:-1] / gaps[1:], 10, rtol=0.05)
    everyone = vbd.Model(graph=list(itertools.combinations(range(10), 2)))
    assert vbd.solve(10, 0.6, model=everyone).log10_lambda1 == pytest.approx(mixed, abs=1e-11)


@pytest.mark.parametrize(
    ("model", "sizes", "message"),
    [
        ("square", [9, 12, 16], "cannot have 12 sites.*9 or 16"),
        ("hexagonal", 4, "from 9 up"),
        ("ring", 2, "3 or more"),
        ("ring", 10_001, "over the limit"),
        ({"graph": [[1, 2], [3, 4], [4, 5]]}, 5, r"2 pieces.*\['1', '2'\]"),
        ({"graph": [[1, 2], [2, 3]]}, 4, "give 3, or leave N out"),
        ({"graph": [1, 2]}, 2, "not a pair"),
    ],
)
def test_refusals(model, sizes, message):
    with pytest.raises(vbd.InputError, match=message):
        Plan({"model": model, "grid": {"N": sizes, "phi_star": 0.5}})
