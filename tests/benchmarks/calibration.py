"""How often the fit's intervals cover the truth, and how often it sees crowding that is absent."""

import numpy as np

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


def main():
    for size, phi in TRUTHS:
        for niches in (50, 500):
            shares = ", ".join(f"{share:.1%}" for share in coverage(size, phi, niches, 400))
            print(
                f"N = {size}, phi* = {phi}, {niches} niches: N, phi*, time covered {shares}",
                flush=True,
            )
    for name, draw in NULLS.items():
        shares = ", ".join(f"{false_alarms(draw, n, 400):.2%} of {n}" for n in (20, 100, 500))
        print(f"{name}: called crowded in samples, {shares}", flush=True)


if __name__ == "__main__":
    main()
