"""How the verdict of `vbd fit-series` holds up under noise: python noise.py [SETS] [TRUTH ...].

Each data set is fitted as the command fits it, with the default models and noises, but without the
test of fit, which can only withdraw a claim of crowding. An interval of the verdict spans those of
the likely models, so they are tried until one holds the truth.
"""

import functools
import itertools
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pandas as pd
from scipy.linalg import expm

from vbd.fitting.candidate import Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.optimizer import maximize
from vbd.fitting.series import verdict
from vbd.fitting.series.analysis import SeriesAnalysis
from vbd.fitting.series.future import OneStepFuture
from vbd.fitting.series.rivals import with_noises
from vbd.fitting.verdicts import ranked
from vbd.inputs.series import from_values
from vbd.models.built_in import BUILT_IN
from vbd.support.limits import DROP

VISITS, RATE, HORIZONS = 30, 0.1, np.array([10.0, 90.0])
NOISES = {
    "exact": {},
    "90% seen": {"detection": 0.9},
    "70% seen": {"detection": 0.7},
    "10% error": {"error": 0.1},
    "environment": {"environment": 0.1},
}
# The first count, the largest state, and each individual's births over its deaths.
MODELS = {
    "no feedback": (30, 400, lambda n: 1.0),
    "weak crowding": (16, 40, lambda n: (1 - n / 40) / 0.6),
    "strong crowding": (8, 60, lambda n: (1 - n / 60) / 0.2),
}


@functools.cache
def steps(model, environment):
    """The exact law of a step of 1, and the chance of extinction by each horizon, by state."""
    _, top, births = MODELS[model]
    n = np.arange(top + 1.0)
    shaking = environment**2 * n * (n - 1) / 2 * (n < top)
    matrix = np.diag((RATE * n * births(n) + shaking)[:-1], 1) + np.diag(
        (RATE * n + shaking)[1:], -1
    )
    matrix -= np.diag(matrix.sum(axis=1))
    return expm(matrix).clip(0), np.array([expm(matrix * t)[:, 0] for t in HORIZONS]).T


def simulate(model, noise, rng):
    """Counts of a population that is still alive, and its true chances of extinction."""
    law, risks = steps(model, noise.get("environment", 0))
    true = [0]
    while not true[-1]:
        true = [MODELS[model][0]]
        for _ in range(VISITS - 1):
            true.append(rng.choice(len(law), p=law[true[-1]] / law[true[-1]].sum()))
    seen = rng.binomial(true, noise.get("detection", 1))
    return np.rint(seen * rng.lognormal(0, noise.get("error", 0), VISITS)), risks[true[-1]]


def fitted(counts):
    """Each model's analysis by label, and the ranked rows without their intervals."""
    census = from_values(range(len(counts)), counts, None)
    requests = [Request(name, BUILT_IN[name]) for name in ("vbd", "ricker", "linear")]
    chosen, _ = with_noises(requests, census, "auto", None)
    fits = {c.label: SeriesAnalysis(Case("", c, census.series), Settings(0)) for c in chosen}
    rows = [{"model": label} | fit.row(lambda *_: None) for label, fit in fits.items()]
    # The command fits the model without feedback again for each row. Only the best counts.
    best = max(row["log_likelihood"] for row in rows if row["family"] == "linear")
    for row in rows:
        gain = None if row["family"] == "linear" else row["log_likelihood"] - best
        row |= {"crowding_gain": gain, "crowding_parameters": 1}
    return fits, ranked(rows)


def holds_the_rate(fit):
    free = [p for p in fit.candidate.free if p.name != "rate"]
    values = fit.best.values
    for rate in np.geomspace(max(values["rate"], 1e-3), RATE, 3):  # along the ridge
        found = maximize(fit.problem, free, rescaled(values, rate), 1e-2)
        values = found.values
    if found.log_likelihood > fit.best.log_likelihood - DROP + 0.2:
        return True
    low, high = fit.region.interval(fit.candidate.find("rate"))
    return low <= RATE <= high


def rescaled(values, rate):
    """At another rate, with the same growth."""
    factor, moved = values["rate"] / rate, values | {"rate": rate}
    if "R0" in values:
        return moved | {"R0": max(1 + (values["R0"] - 1) * factor, 1e-3)}
    return moved | {"phi_star": 1 - 1 / max(1 + (1 / (1 - values["phi_star"]) - 1) * factor, 1e-3)}


def risk_at(fit, values, horizons):
    future = OneStepFuture(fit.problem, fit.best.values, None, horizons, 100)
    return future.risk(values, horizons, 0, True).item()


def covers_extinction(fits, horizon, truth):
    """From the cheapest chances that the interval holds to its very ends."""
    horizons = np.array([horizon])
    own = {fit: risk_at(fit, fit.best.values, horizons) for fit in fits}
    if np.nanmin([*own.values()]) <= truth <= np.nanmax([*own.values()]):
        return True
    side = 1 if truth > np.nanmax([*own.values()]) else -1
    fits = sorted(fits, key=lambda fit: -side * own[fit])
    # The search for an end starts from those of the profiles, and can only improve on them.
    for name, fit in itertools.product(("phi_star", "R0", "rate"), fits):
        if parameter := fit.candidate.find(name):
            fit.region.end(parameter, side if name == "rate" else -side)
            edge = [e.values for e in fit.region.points if -DROP <= e.log_likelihood < -DROP + 0.1]
            if any(side * (risk_at(fit, values, horizons) - truth) >= 0 for values in edge):
                return True
    return any(side * (fit.risk(horizons)[1 + (side > 0)].item() - truth) >= 0 for fit in fits)


def one_set(model, noise, index):
    rng = np.random.default_rng([list(MODELS).index(model), list(NOISES).index(noise), index])
    counts, truths = simulate(model, NOISES[noise], rng)
    fits, rows = fitted(counts)
    found = {"crowding": "Growth depends" in " ".join(verdict.crowding(rows))}
    if model == "strong crowding":  # it is here for the power alone
        return found
    likely = [fits[row["model"]] for row in verdict.likely_rows(rows)]
    likely.sort(key=lambda fit: len(fit.candidate.free))
    found["rate"] = any(map(holds_the_rate, likely))
    for horizon, truth in zip(HORIZONS, truths, strict=True):
        found[f"extinction by {horizon:g}"] = covers_extinction(likely, horizon, truth)
    return found


def main(sets=200, truths=()):
    print(f"Of {sets} sets, % with crowding claimed, and with the rate and the extinction covered")
    with ProcessPoolExecutor() as pool:
        for model, noise in itertools.product(MODELS, NOISES):
            if not truths or model in truths or f"{model}/{noise}" in truths:
                found = pool.map(functools.partial(one_set, model, noise), range(sets))
                shares = 100 * pd.DataFrame(found).mean()
                print(f"{model}, {noise}:", shares.round(1).to_dict(), flush=True)


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 200, sys.argv[2:])
