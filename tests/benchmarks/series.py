"""The fit of counts over time: against BirDePy, and against the length of the data. CPU time."""

import time
import warnings

import birdepy
import numpy as np

import vbd


def timed(function, repeats):
    """The least CPU time, and the result."""
    times = []
    for _ in range(repeats):
        start = time.process_time()
        result = function()
        times.append(time.process_time() - start)
    return min(times), result


def against_birdepy():
    """A rising population that is counted 16 times. BirDePy starts from the truth; ours unaided."""
    times = list(range(16))
    counts = vbd.solve(300, 0.4).simulate(0.25 * np.array(times), seed=1, initial=30)[0].tolist()
    model = vbd.Model("g*n*exp(-a*n)", "v*n")

    def theirs():
        with warnings.catch_warnings(action="ignore"):
            return birdepy.estimate(
                times, counts, [0.42, 0.25, 0.004], [[0, 2], [0, 2], [0, 0.1]],
                model="Ricker", known_p=[1], idx_known_p=[3], se_type="none",
            )  # fmt: skip

    def ours():
        return vbd.fit_series(times, counts, model=model)

    ours()
    (slow, their_fit), (fast, fit) = timed(theirs, 2), timed(ours, 7)
    at_theirs = dict(zip("gva", their_fit.p, strict=True))
    height = vbd.fit_series(times, counts, model=model, fixed=at_theirs).log_likelihood
    assert abs(height - their_fit.val) < 1e-4 and fit.log_likelihood > height - 1e-6
    print(
        f"BirDePy / fit_series, 15 steps: {slow:.2f} s / {fast * 1e3:.1f} ms = {slow / fast:.0f}; "
        f"log-likelihoods {height:.4f} and {fit.log_likelihood:.4f}"
    )


def against_length():
    """With gaps of three lengths, equal steps repeat. With gaps that all differ, none does."""
    s, rng = vbd.solve(100, 0.6), np.random.default_rng(1)
    layouts = {
        "three gaps": rng.choice([1, 2, 3], 100_001),
        "no two gaps alike": rng.uniform(1, 3, 100_001),
    }
    for name, gaps in layouts.items():
        times = np.cumsum(gaps)
        counts = s.simulate(0.2 * times, seed=1, initial=60)[0]
        short, long = (
            timed(lambda k=k, t=times, n=counts: vbd.fit_series(t[: k + 1], n[: k + 1]), 2)[0]
            for k in (10_000, 100_000)
        )
        print(f"100,000 / 10,000 steps, {name}: {long:.2f} / {short:.2f} s = {long / short:.1f}")


if __name__ == "__main__":
    against_birdepy()
    against_length()
