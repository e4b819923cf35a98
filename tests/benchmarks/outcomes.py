"""Outcomes against PyGT and Storm, their cost by N, and the stage's estimates of that cost."""

import math
import multiprocessing
import sys
import tempfile
import time
from fractions import Fraction

import numpy as np
from scipy.sparse import csr_matrix
from timing import best

import vbd
from vbd.pipeline.plan import Plan
from vbd.support.lazy import locate

PATIENCE = 12  # CPU seconds for one answer of Storm
PRISM = """ctmc
module niche
  s : [0..{N}] init {S};
  t : [0..{N}] init {T};
  <> s > 0 & s + t < {N} -> {R0}*s*({N} - s - t)/{N} : (s' = s + 1);
  <> s > 0 -> s : (s' = s - 1) & (t' = t + 1);
  <> s > 0 & t > 0 -> {g}*t : (t' = t - 1);
endmodule
"""


def ours(point):
    """From the likeliest state. The time includes listing states, and all that `solve` finds."""
    return vbd.solve(model="progeny", **point).outcomes("S == 0").log10_mean_time.item()


def against_pygt(point):
    """PyGT is handed its matrices, and removes every state but the start and extinction."""
    from PyGT.GT import blockGT

    s = vbd.solve(model="progeny", **point)
    space = s.model.space(point)
    network, start = space.network, space.find("start", s.default_initial)
    size, last = len(network) + 1, len(network)
    sources = np.concatenate([network.sources, np.arange(last), [last]])
    targets = np.concatenate([network.rates.indices, np.full(last, last), [start]])
    rates = np.concatenate([network.rates.data, network.exits, [1.0]])
    waits = 1 / np.append(network.outflow, 1.0)
    chances = csr_matrix((rates * waits[sources], (targets, sources)), (size, size))
    chances.eliminate_zeros()

    def theirs(block):
        left, times = blockGT(~np.isin(np.arange(size), [start, last]), chances, waits, block)
        return math.log10(times[0] / left[1, 0])

    whole, alone = best(lambda: ours(point)), best(lambda: s.outcomes("S == 0"))
    for block in (20, 100):  # its default, and a faster one
        began = time.process_time()
        error = abs(10 ** (theirs(block) - ours(point)) - 1)
        seconds = time.process_time() - began - whole
        print(
            f"{point}, mean time 10^{ours(point):.4f}: PyGT (block {block}) {seconds:.2f} s / vbd "
            f"{alone:.4f} s = {seconds / alone:.0f}, or with `solve` / {whole:.4f} s = "
            f"{seconds / whole:.0f}; they differ by {error:.1g}",
            flush=True,
        )


def _storm(point, exact, answers):
    import resource

    import stormpy

    resource.setrlimit(resource.RLIMIT_CPU, (PATIENCE * (10 if exact else 1),) * 2)
    with tempfile.NamedTemporaryFile("w", suffix=".sm") as file:
        print(
            PRISM.format(**point, **vbd.solve(model="progeny", **point).default_initial),
            file=file,
            flush=True,
        )
        program = stormpy.parse_prism_program(file.name)
    began, (wanted,) = time.process_time(), stormpy.parse_properties("T=? [F s=0]", program)
    build = stormpy.build_model[stormpy.Rational if exact else float]
    model = build(program, [wanted])
    value = stormpy.model_checking(model, wanted)[model.initial_states[0]]
    sys.set_int_max_str_digits(0)
    answers.send((float(Fraction(str(value).split()[0])), time.process_time() - began))


def against_storm(point, exact):
    """In a process of its own, which is stopped when its time is up."""
    answers, theirs = multiprocessing.Pipe(False)
    (process := multiprocessing.Process(target=_storm, args=(point, exact, theirs))).start()
    process.join()
    name = f"{point}: Storm, {'exact' if exact else 'default'}"
    if not answers.poll():
        stopped = process.exitcode < 0
        print(f"{name}, {'had no answer in its time' if stopped else 'failed'}", flush=True)
        return
    (value, seconds), own = answers.recv(), best(lambda: ours(point))
    error = abs(value / 10 ** ours(point) - 1)
    print(f"{name} {seconds:.2f} s / vbd {own:.4f} s = {seconds / own:.0f}; differ by {error:.1g}")


def by_size():
    for size in (10**3, 10**4, 10**5, 10**6):
        s = vbd.solve(size, 0.5)
        seconds = best(lambda s=s: s.outcomes("n >= N - 1", 1), 3)
        print(f"vbd at N = {size:,}: {seconds:.4f} s, {1e9 * seconds / size:.0f} ns a state")


def estimates():
    """A cluster gives each job four times its estimate, and five minutes."""
    recovery = {"initial": "max(1, 0.1*N*phi_star)", "until": {"up": "n >= N*phi_star"}}
    crash = {"initial": "N*phi_star", "until": {"down": "n <= N*phi_star/10"}}
    takeover = {"initial": {"W": "N*phi_star - 1", "M": 1}, "until": ["W == 0", "M == 0"]}
    fine, few = {"start": 0.1, "stop": 0.9, "num": 2000}, [0.2, 0.5, 0.8]
    cases = [("vbd", size, fine, recovery, []) for size in (50, 2000)]
    cases += [("vbd", n, few, q, [0.5]) for n in (100, 3000, 10_000) for q in (recovery, crash)]
    cases += [("mutant", n, few, takeover, q) for n in (20, 60, 150) for q in ([], [0.5])]
    cases += [("ring", 14, few, recovery, q) for q in ([], [0.5])]
    for model, size, phi, question, levels in cases:
        grid = {"N": size, "phi_star": phi} | ({"advantage": 0.1} if model == "mutant" else {})
        section = question | ({"quantiles": levels} if levels else {})
        shards = (
            Plan({"model": model, "grid": grid, "outcomes": section}).works["outcomes"].jobs[:-1]
        )
        began = time.process_time()
        for job in shards:
            list(locate(job.function)(**job.arguments))
        seconds, estimate = time.process_time() - began, sum(job.seconds for job in shards)
        print(
            f"{model}, N = {size}, {[*question['until']]}, quantiles {levels}: {seconds:.2f} s / "
            f"estimate {estimate:.2f} s = {seconds / estimate:.2f}",
            flush=True,
        )


def peers():
    for r0 in (3, 10):
        against_pygt({"N": 100, "R0": r0, "g": 10})
        against_storm({"N": 100, "R0": r0, "g": 10}, exact=False)
        against_storm({"N": 30, "R0": r0, "g": 10}, exact=True)


if __name__ == "__main__":
    # So that nothing is compiled while it is timed.
    vbd.solve(9, 0.5).outcomes("n > 5", 2, [0.5])
    vbd.solve(9, 0.5, model="mutant", advantage=0).outcomes("W == 0", {"W": 2, "M": 1}, [0.5])
    for part in sys.argv[1:] or ("peers", "by_size", "estimates"):
        globals()[part]()
