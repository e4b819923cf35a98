"""Fits of clone sizes: their time, and how often they find the truth.

python tests/benchmarks/clones.py [timing [FILE [FLAGS]] | calibration [SETS] | epithelium [SETS]]
"""

import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from startup import IMPORTS

import vbd
from vbd.fitting.clones.models import MODELS
from vbd.fitting.clones.problem import shares
from vbd.fitting.clones.replacement import fixation_probability, fixation_time
from vbd.fitting.clones.scoring import Cells, Parts

DAYS = np.array([4.0, 7, 10, 14, 21])
CRYPT = {"N": 5, "rate": 0.1, "delay": 1.0}
WEEKS = np.array([1.5, 4, 12, 24])
CYCLE = {"rate": 2.9, "lag": 0.5 / 7, "shape": 8}
EPITHELIUM = {"r": 0.1, "rho": 0.6}
# The model, its values, the parts of a niche, and the clones at each time.
TRUTHS = [
    ("drift", CRYPT, 8, 300),
    ("drift", CRYPT, 8, 40),
    ("drift", {"N": 12, "rate": 0.6, "delay": 2.0}, 8, 300),
    ("moran", CRYPT | {"N": 8, "rate": 0.2}, 8, 300),
    ("vbd", {"N": 8, "phi_star": 0.6, "rate": 0.25, "delay": 1.0}, None, 300),
    ("critical", {"rate": 0.15, "delay": 1.0}, None, 300),
]


def simulate(model, values, parts, clones, rng, animals=1, spread=0.0, times=DAYS):
    """Tallies by day, size and animal. Each animal's log rate is off by a normal `spread`."""
    scoring, rows = Parts(parts) if parts else Cells(500), []
    for day in times:
        for animal in range(animals):
            own = values | {"rate": values["rate"] * rng.lognormal(0, spread)}
            law = shares(MODELS[model].survivors(own, np.array([day]), scoring))[0]
            counts = rng.multinomial(clones // animals, law * (1 - 1e-12))
            rows += [(day, m + 1, n, f"{day:g}-{animal + 1}") for m, n in enumerate(counts) if n]
    return pd.DataFrame(rows, columns=["day", "size", "clones", "mouse"])


def _fit(data, parts, model, **options):
    # With one seed for all, the bootstrap's own error would not average out.
    options["seed"] = int(data.clones @ np.arange(len(data)) ** 2)
    return vbd.fit_clones(data.day, data["size"], data.clones, parts, model, **options)


def _score(fit, truth):
    covered = {
        name: fit.intervals[name][0] <= x <= fit.intervals[name][1] for name, x in truth.items()
    }
    return covered | {"p <= 0.05": fit.p_value <= 0.05, "p <= 0.01": fit.p_value <= 0.01}


def coverage(model, values, parts, clones, replicates):
    """The shares in which the true model's intervals cover, and in which it is rejected."""
    rng = np.random.default_rng(7)
    fits = (
        _fit(simulate(model, values, parts, clones, rng), parts, model) for _ in range(replicates)
    )
    return pd.DataFrame([_score(fit, values) for fit in fits]).mean()


def selection(model, values, parts, clones, replicates):
    """The shares in which the true model is first by AIC, and in which it is 4 behind."""
    rng, behind = np.random.default_rng(1), []
    for _ in range(replicates):
        data = simulate(model, values, parts, clones, rng)
        models = ["drift", "moran", "vbd", "critical"][: 3 + (parts is None)]
        if data["size"].max() > 40:
            models.remove("vbd")
        aics = {name: _fit(data, parts, name).aic for name in models}
        behind.append(aics[model] - min(aics.values()))
    return pd.Series(
        {"first": np.mean(np.equal(behind, 0)), "4 behind": np.mean(np.greater_equal(behind, 4))}
    )


def bias_rates(bias, reference_clones, replicates, animals=1, spread=0.0, resample=True):
    """The same for a mutant's bias under drift, with 200 of its clones at each time."""
    rng, rows = np.random.default_rng(2), []
    truth = {
        "bias": bias,
        "fixation_probability": fixation_probability(CRYPT["N"], bias),
        "fixation_time": fixation_time(False, CRYPT["N"], bias) / CRYPT["rate"],
    }
    for _ in range(replicates):
        fit = None
        for values, clones in ((CRYPT, reference_clones), (CRYPT | {"bias": bias}, 200)):
            data = simulate("drift", values, 8, clones, rng, animals, spread)
            mice = data.mouse if animals > 1 and resample else None
            fit = _fit(data, 8, "drift", reference=fit, animals=mice)
        rows.append(_score(fit, truth))
    return pd.DataFrame(rows).mean()


def calibration(replicates=100):
    def show(label, rates):
        print(label, (100 * rates).round(1).to_dict(), flush=True)

    replicates = int(replicates)
    for case in ((0.75, 300), (0.75, 40), (0.5, 300), (0.3, 300)):
        show(f"bias, reference clones {case}:", bias_rates(*case, replicates))
    for spread, resample in ((0.0, True), (0.3, True), (0.3, False)):
        rates = bias_rates(0.75, 300, replicates, 3, spread, resample)
        show(f"three animals a time, spread {spread}, resampled {resample}:", rates)
    for truth in TRUTHS:
        show(truth, coverage(*truth, 4 * replicates))
        show(truth, selection(*truth, 2 * replicates // 5))


def progenitor_rates(sets, spread, named, imbalance=None):
    """For 4 mice at each of 4 times, with 75 clones each. With an `imbalance`, of a mutant."""
    rng, rows = np.random.default_rng(3), []
    mutant = [] if imbalance is None else [EPITHELIUM | {"imbalance": imbalance}]
    for _ in range(sets):
        fit = None
        for truth in [EPITHELIUM, *mutant]:
            data = simulate("progenitor", CYCLE | truth, None, 300, rng, 4, spread, WEEKS)
            options = {"animals": data.mouse if named else None, "min_size": 2, "fixed": CYCLE}
            fit = _fit(data, None, "progenitor", reference=fit, **options)
        differ = {"r and rho differ": "show a difference" in fit.verdict} if mutant else {}
        rows.append(_score(fit, truth) | differ)
    return pd.DataFrame(rows).mean()


def epithelium(sets=100):
    for case in ((0.0, False), (0.2, True), (0.2, False), (0.2, True, 0.05)):
        count = int(sets) // (1 if len(case) == 2 else 4)
        rates = (100 * progenitor_rates(count, *case)).round(1).to_dict()
        print(f"{count} sets; spread, mice named, imbalance {case}: {rates}", flush=True)


def _seconds(words, folder):
    """Elapsed, and of the processor."""
    start, before = time.perf_counter(), resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run([sys.executable, *words], cwd=folder, check=True, capture_output=True)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return np.array([time.perf_counter() - start, sum(after[:2]) - sum(before[:2])])


def timing(file=None, *flags):
    """Of one warm command on `file`, or on four synthetic genotypes, against the bare imports."""
    with tempfile.TemporaryDirectory() as folder:
        path = Path(file).absolute() if file else Path(folder, "crypts.csv")
        if not file:
            rng, biases = np.random.default_rng(1), {"WT": 0.5, "a": 0.62, "b": 0.78, "c": 0.78}
            groups = [
                simulate("drift", CRYPT | {"bias": bias}, 8, 240, rng).assign(genotype=name)
                for name, bias in biases.items()
            ]
            pd.concat(groups).drop(columns="mouse").to_csv(path, index=False)
        flags = flags or "--group genotype --parts 8 --reference WT".split()
        command = ["-m", "vbd", "fit-clones", path, *flags, "--name"]
        ours = np.minimum(*(_seconds([*command, name], folder) for name in ("first", "second")))
        imports = np.minimum(*(_seconds(["-c", IMPORTS], folder) for _ in range(2)))
        for name, own, bare in zip(("elapsed", "CPU"), ours, imports, strict=True):
            print(f"{path.name} / imports, {name}: {own:.1f} / {bare:.2f} s = {own / bare:.1f}")


if __name__ == "__main__":
    parts = {"timing": timing, "calibration": calibration, "epithelium": epithelium}
    parts[(sys.argv[1:] or ["timing"])[0]](*sys.argv[2:])
