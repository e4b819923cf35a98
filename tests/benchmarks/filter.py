"""The likelihood of 100 noisy counts, against the particle filter of `particles`. CPU time."""

import numpy as np
import particles
from scipy import stats
from timing import best

import vbd

N, PHI, RATE, SEEN, VISITS = 40, 0.4, 0.1, 0.8, 100


class Counted(particles.FeynmanKac):
    """Gillespie's method on all particles at once."""

    def __init__(self, counts):
        self.counts, self.T, self.rng = counts, len(counts), np.random.default_rng(1)

    def M0(self, size):
        weights = stats.binom.pmf(self.counts[0], np.arange(N + 1), SEEN)
        return self.rng.choice(N + 1, size, p=weights / weights.sum())

    def M(self, t, states):
        n, clock, moving = states.copy(), np.zeros(len(states)), np.flatnonzero(states)
        while len(moving):
            births = RATE * n[moving] * (1 - n[moving] / N) / (1 - PHI)
            total = births + RATE * n[moving]
            clock[moving] += self.rng.exponential(size=len(moving)) / total
            fires = clock[moving] < 1
            n[moving[fires]] += 2 * (self.rng.random(fires.sum()) < (births / total)[fires]) - 1
            moving = moving[fires & (n[moving] > 0)]
        return n

    def logG(self, t, before, states):
        return stats.binom.logpmf(self.counts[t], states, SEEN) if t else np.zeros(len(states))


def main():
    true = vbd.solve(N, PHI).simulate(RATE * np.arange(VISITS), seed=1, initial=16)[0]
    counts = np.random.default_rng(1).binomial(true, SEEN)
    fixed = {"N": N, "phi_star": PHI, "rate": RATE, "detection": SEEN}

    def theirs():
        (smc := particles.SMC(fk=Counted(counts), N=1000)).run()
        return smc.logLt

    problem = vbd.fit_series(
        range(VISITS), counts, fixed=fixed, counting="binomial"
    )._analysis.problem

    def ours():
        problem._bands.cache_clear()  # as when `detection` has changed
        return problem.converged(fixed)[0]

    slow, fast, estimate, exact = best(theirs, 3), best(ours, 20), theirs(), ours()
    assert abs(estimate - exact) < 2
    print(
        f"particles (1,000) / the exact filter: {1e3 * slow:.0f} / {1e3 * fast:.2f} ms = "
        f"{slow / fast:.0f}; log-likelihoods {estimate:.2f} and {exact:.2f}"
    )


if __name__ == "__main__":
    main()
