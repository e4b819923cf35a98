"""The library against its peers, in CPU time. Each side is checked against the other first."""

import birdepy
import numpy as np
import rebop
from baselines import dense_point, scipy_point
from timing import best

import vbd

PHI = np.arange(1, 200) * 0.005


def show(name, theirs, ours, unit="us", scale=1e6):
    print(
        f"{name:<52} {theirs * scale:>10.1f} / {ours * scale:>8.1f} {unit} = {theirs / ours:>8.2f}"
    )


def per_point(size, **options):
    options = {"phi_star": PHI} | options
    return best(lambda: vbd.sweep(size, **options)) / len(options["phi_star"])


def sweeps():
    ours = vbd.sweep(500, 0.1)[1].set_index("method").hellinger
    for name, score in scipy_point(500, 0.1)[2].items():
        assert abs(score[0] - ours[name]) < 1e-6, name
    typed = vbd.Model("n*(1 - n/N)/(1 - phi_star)", "n")
    wide = np.linspace(0.005, 0.995, 1000)
    for size in (100, 500, 10_000):
        theirs = best(lambda size=size: [scipy_point(size, phi) for phi in PHI[::3]], 5)
        theirs /= len(PHI[::3])
        show(f"SciPy / vbd.sweep, a point at N = {size}", theirs, per_point(size, phi_star=wide))
        ours = per_point(size)
        show("  in a row of 199 values of phi*, not 1,000", theirs, ours)
        show("  typed rates / built-in", per_point(size, model=typed), ours)
    sizes = range(2, 1001)
    theirs = best(lambda: [scipy_point(size, 0.5) for size in sizes], 3) / len(sizes)
    ours = best(lambda: vbd.sweep(sizes, 0.5)) / len(sizes)
    show("SciPy / vbd.sweep, a point of N = 2..1000", theirs, ours)
    dense = best(lambda: [dense_point(500, phi) for phi in (0.1, 0.5, 0.9)], 2) / 3
    show("Dense route / vbd.sweep, a point at N = 500", dense, per_point(500))


def transients():
    def theirs():
        rates = [2, 1, 1 / 1000, 0]
        states = list(range(1001))
        return birdepy.probability(500, states, 5, rates, "Verhulst", "expm", z_trunc=[0, 1000])

    def ours():
        return vbd.solve(1000, 0.5).evolve([5], initial=500)

    assert abs(theirs() - ours()).max() < 1e-10
    show("BirDePy / solve and evolve, N = 1000, time 5", best(theirs, 2), best(ours), "ms", 1e3)


def simulation():
    until, s = 2e5, vbd.solve(100, 0.5)
    system = rebop.Gillespie()
    system.add_reaction(1 / 50, ["S", "E"], ["S", "S"])
    system.add_reaction(1, ["S"], ["E"])

    def theirs():
        return system.run({"S": 50, "E": 50}, tmax=until, nb_steps=100, rng=1)["S"].to_numpy()

    def ours():
        return s.simulate(np.linspace(0, until, 101), seed=1, initial=50)[0]

    assert abs(theirs().mean() - s.mean) < 3 and abs(ours().mean() - s.mean) < 3
    events = 2 * s.mean * until
    show(
        "rebop / simulate, an event at N = 100",
        best(theirs, 3) / events,
        best(ours, 3) / events,
        "ns",
        1e9,
    )


def fitting():
    counts = np.random.default_rng(1).choice(2000, 10_000, p=vbd.solve(2000, 0.5).qsd) + 1
    sweep = best(lambda: vbd.sweep(2000, np.linspace(0.005, 0.995, 20_000)), 2)
    show(
        "20,000 points / fit of 10,000 counts, N = 2000",
        sweep,
        best(lambda: vbd.fit(counts), 3),
        "ms",
        1e3,
    )


def main():
    for part in (sweeps, transients, simulation, fitting):
        part()


if __name__ == "__main__":
    main()
