"""How often the fits' intervals cover the truth, and how often they see what is absent."""

import sys

import numpy as np
import pandas as pd

import vbd

TRUTHS = [(100, 0.03), (100, 0.15), (100, 0.4), (10, 0.8)]
NULLS = {
    "geometric, mean 3": lambda rng, n: rng.geometric(1 / 3, n),
    "geometric, mean 20": lambda rng, n: rng.geometric(1 / 20, n),
    "Poisson, mean 6": lambda rng, n: rng.poisson(6, n),
    "negative binomial, mean 10, dispersion 0.3": lambda rng, n: rng.negative_binomial(
        1 / 0.3, 0.25, n
    ),
}


def coverage(size, phi, niches, replicates):
    """The shares of intervals for N, phi* and the extinction time that hold the truth."""
    s, rng = vbd.solve(size, phi), np.random.default_rng([size, niches, int(100 * phi)])
    covered = []
    for _ in range(replicates):
        r = vbd.fit(rng.choice(size, niches, p=s.qsd) + 1)
        intervals = r.N_interval, r.phi_star_interval, r.log10_extinction_time_interval
        truths = size, phi, s.log10_extinction_time
        covered.append([a <= truth <= b for (a, b), truth in zip(intervals, truths, strict=True)])
    return np.mean(covered, axis=0)


def false_alarms(draw, niches, replicates):
    """Without the test of fit, which can only lower this share."""
    rng = np.random.default_rng(niches)
    fits = (vbd.fit(draw(rng, niches), bootstrap=0) for _ in range(replicates))
    return np.mean([r.conclusion == "crowded" for r in fits])


# The model and its point, the rate, the first count, and the series and the visits of each.
SERIES_TRUTHS = [
    ("vbd", {"N": 30, "phi_star": 0.7}, 0.3, 5, 1, 60),
    ("vbd", {"N": 12, "phi_star": 0.4}, 0.2, 5, 15, 12),
    ("vbd", {"N": 500, "phi_star": 0.4}, 0.25, 30, 1, 30),
    ("linear", {"R0": 1.2}, 0.25, 30, 1, 20),
    ("linear", {"R0": 1.0}, 0.25, 100, 1, 40),
]


def simulate_series(truth, rng):
    """With uneven gaps."""
    model, point, rate, first, series, visits = truth
    s = vbd.solve(model=model, **{"N": 5000} | point)
    times = np.cumsum(rng.choice([1, 1, 2], (series, visits)), axis=1)
    seeds = rng.integers(2**32, size=series)
    counts = [
        s.simulate(rate * (t - t[0]), 1, seed, first)[0]
        for t, seed in zip(times, seeds, strict=True)
    ]
    return times.ravel(), np.ravel(counts), np.repeat(range(series), visits)


def series_rates(truth, replicates, horizon=10):
    """The shares of intervals and of 95% bands that cover, and of verdicts that see feedback."""
    model, point, rate, *_ = truth
    s, rng, rows = vbd.solve(model=model, **{"N": 5000} | point), np.random.default_rng(1), []
    for _ in range(replicates):
        times, counts, labels = simulate_series(truth, rng)
        r = vbd.fit_series(times, counts, labels, model, bootstrap=0)
        row = {
            name: r.intervals[name][0] <= x <= r.intervals[name][1]
            for name, x in (point | {"rate": rate}).items()
        }
        start = int(counts[counts > 0][-1])
        band, p = r.forecast(horizon, start).iloc[0], s.evolve(rate * horizon, start)[0]
        row["band"] = p[int(band.low) : int(min(band.high, len(p))) + 1].sum()
        row["extinction"] = (
            band.extinction_probability_low <= p[0] <= band.extinction_probability_high
        )
        crowded = r if model == "vbd" else vbd.fit_series(times, counts, labels, bootstrap=0)
        rows.append(row | {"feedback": "Growth depends" in crowded.verdict})
    return pd.DataFrame(rows).mean()


def series():
    for truth in SERIES_TRUTHS:
        print(truth, (100 * series_rates(truth, 200)).round(1).to_dict(), flush=True)


def snapshots():
    for size, phi in TRUTHS:
        for niches in (50, 500):
            shares = ", ".join(f"{share:.1%}" for share in coverage(size, phi, niches, 400))
            print(
                f"N = {size}, phi* = {phi}, {niches} niches: N, phi*, time covered {shares}",
                flush=True,
            )
    for name, draw in NULLS.items():
        shares = ", ".join(f"{false_alarms(draw, n, 400):.2%} of {n}" for n in (10, 20, 100, 500))
        print(f"{name}: called crowded in samples, {shares}", flush=True)
    for niches in (1, 2, 3, 5, 8):
        rng = np.random.default_rng(niches)
        fits = [vbd.fit(rng.poisson(100, niches)).aic for _ in range(400)]
        share = np.mean([sorted(aic.values())[1] - aic["vbd"] >= 4 for aic in fits])
        print(f"Poisson, mean 100: vBD leads by 4 in {share:.1%} of samples of {niches}")


PARTS = {"snapshots": snapshots, "series": series}

if __name__ == "__main__":
    for part in sys.argv[1:] or PARTS:
        PARTS[part]()
