"""Several types against SciPy's sparse eigensolver, and lattices against a plain numba loop.

python tests/benchmarks/structured.py [speeds] [coverages] [rare] [limits]
"""

import math
import resource
import sys
import time

import numba
import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import eigs
from timing import best

import vbd
from vbd.dynamics.contact import BATCHES, WARMING_BATCHES, Rules, simulate
from vbd.models.built_in import BUILT_IN
from vbd.sweeps.solvers.simulated import SimulatedBlock
from vbd.sweeps.task import Simulation, Task


def against_eigs(name, **point):
    """SciPy is handed its matrix; our time includes listing the states and every column."""
    network = BUILT_IN[name].space(point).network
    matrix = (diags_array(network.outflow) - network.rates).T.tocsc()
    found, s = eigs(matrix, 1, sigma=0)[0].real.item(), vbd.solve(model=name, **point)
    if s.log10_lambda1 > -6:
        assert math.isclose(found, 10**s.log10_lambda1, rel_tol=1e-6)
    repeats = 2 if len(network) > 10**5 else 7
    theirs = best(lambda: eigs(matrix, 1, sigma=0), repeats)
    ours = best(lambda: vbd.solve(model=name, **point), repeats)
    print(
        f"{name} {[*point.values()]}, {len(network):,} states: eigs {theirs:.3f} s / vbd "
        f"{ours:.3f} s = {theirs / ours:.1f}; lambda1 {found:.1g} against 10^{s.log10_lambda1:.1f}"
    )


@numba.njit
def plain_loop(neighbours, division, attempts):
    """The textbook attempt, with a restart from one cell and no memory of patterns."""
    size, degree = neighbours.shape
    cells, filled, n, times = np.arange(size), np.ones(size, np.bool_), size, np.zeros(size + 1)
    for _ in range(attempts):
        times[n] += 1 / n
        index = int(np.random.random() * n)
        if np.random.random() * (1 + division) < 1:
            if n > 1:
                filled[cells[index]] = False
                n -= 1
                cells[index] = cells[n]
        else:
            site = neighbours[cells[index], int(np.random.random() * degree)]
            if not filled[site]:
                filled[site], cells[n] = True, site
                n += 1
    return times


def against_a_loop(name, size, division, events=3 * 10**7):
    neighbours = BUILT_IN[name].sites(size).neighbours.reshape(size, -1)
    plain = events / best(lambda: plain_loop(neighbours, division, events), 3)
    options = {"model": name, "simulation": {"events": events}}
    seconds = best(lambda: vbd.solve(size, 1 - 1 / division, **options), 3)
    ours = events * (1 + WARMING_BATCHES / BATCHES) / seconds
    print(
        f"{name} of {size:,}: {ours / 1e6:.0f} million attempts a second, plain loop "
        f"{plain / 1e6:.0f} = {ours / plain:.1f}"
    )


def coverage(name, size, phi, motility, events, seeds=300):
    exact, scores = vbd.solve(size, phi, model=name, motility=motility), []
    point, names = {"N": size, "phi_star": phi, "motility": motility}, ("mean", "log10_lambda1")
    for seed in range(seeds):
        task = Task(BUILT_IN[name], simulation=Simulation(events, seed))
        row = SimulatedBlock(task, point, task.model).summary()[0]
        scores.append([(row[n][0] - getattr(exact, n)) / row[f"{n}_error"][0] for n in names])
    for column, z in zip(names, np.transpose(scores), strict=True):
        z = z[~np.isnan(z)]
        print(
            f"{name} {[*point.values()]}, {events:.0e} events, {column}: {np.mean(abs(z) < 2):.1%} "
            f"of {len(z)} within two errors, mean score {z.mean():+.2f}"
        )


def long_lifetime(name, size, phi, motility=0, reference=math.nan):
    """At the default effort, beside the time of its plain run alone."""
    rules = Rules.of(BUILT_IN[name].sites(size), 1 / (1 - phi), motility)
    plain = 10 * best(lambda: simulate(rules, Simulation().events // 10, 1), 1)
    start = time.process_time()
    s = vbd.solve(size, phi, model=name, motility=motility)
    print(
        f"{name} {[size, phi, motility]}: log10 lambda1 {s.log10_lambda1:.3f} +- "
        f"{s.log10_lambda1_error:.3f}, aim {0.05 - 0.01 * s.log10_lambda1:.2f}, reference "
        f"{reference}; {(time.process_time() - start) / plain:.1f} times the plain run"
    )


def limit(name, **point):
    seconds = best(lambda: vbd.solve(model=name, **point), 1)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{name} {[*point.values()]}: {seconds:.1f} s, peak so far {megabytes:,.0f} MB")


def speeds():
    for size in (100, 300, 630):
        against_eigs("progeny", N=size, R0=3, g=10)
        against_eigs("progeny", N=size, R0=1, g=1)
    against_eigs("licensing", N=120, k1=3, k2=1, k3=2, k4=1)
    against_a_loop("ring", 100, 3.29785)
    against_a_loop("square", 256, 1.6488)
    against_a_loop("square", 10_000, 2.0)


def coverages():
    coverage("ring", 12, 0.3, 0, 10**6)
    coverage("ring", 12, 0.8, 0, 10**6)
    coverage("ring", 10, 0.6, 5, 10**6)
    coverage("square", 16, 0.5, 0, 10**6)
    coverage("hexagonal", 9, -1, 0, 10**5)


def rare():
    coverage("ring", 16, 0.95, 0, 10**6, 200)
    coverage("ring", 16, 0.85, 0, 10**6, 200)
    coverage("ring", 14, 0.9, 10, 10**6, 200)
    coverage("square", 16, 0.9, 0, 10**6, 200)
    # From all 2^N patterns, and for the ring of 50 from two other methods, to within 0.03.
    long_lifetime("ring", 22, 0.95, reference=-15.92109)
    long_lifetime("square", 25, 0.9, reference=-13.56737)
    long_lifetime("ring", 50, 0.9, reference=-21.93)
    for phi in (0.75, 0.85, 0.95):
        long_lifetime("ring", 100, phi)
    long_lifetime("ring", 100, 0.95, motility=10)
    long_lifetime("square", 100, 0.95)
    long_lifetime("hexagonal", 100, 0.95)


def limits():
    limit("progeny", N=1413, R0=3, g=10)
    limit("cycle", N=31, phi_star=0.6, stages=4)


if __name__ == "__main__":
    for part in (speeds, coverages, rare, limits):
        if part.__name__ in (sys.argv[1:] or [part.__name__]):
            part()
