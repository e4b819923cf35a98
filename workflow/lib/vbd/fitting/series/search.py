"""The maximum of a candidate's likelihood."""

import math

from vbd.fitting.optimizer import maximize
from vbd.fitting.parameters import Estimate, best_of
from vbd.fitting.series.candidate import Candidate
from vbd.fitting.series.likelihood import Changes, Likelihood
from vbd.fitting.series.start import guess
from vbd.support.errors import InputError

_MOST_STARTS = 8
_ALL_WORK = 2e10


def search(candidate: Candidate, changes: Changes) -> tuple[Likelihood, Estimate]:
    """With a likelihood whose cut-offs do not matter at that maximum."""
    likelihood, free = Likelihood(candidate, changes), candidate.free
    if not free:
        likelihood = likelihood.settled(candidate.held, _ALL_WORK)
        return likelihood, Estimate(likelihood(candidate.held, _ALL_WORK), candidate.held)
    best = Estimate(-math.inf, {})
    for seed in range(_MOST_STARTS):
        best = best_of(best, maximize(likelihood, free, guess(candidate, changes, seed)))
        # More parameters make more local maxima.
        if math.isfinite(best.log_likelihood) and seed >= 2 * (len(free) - 3):
            break
    if not math.isfinite(best.log_likelihood):
        raise InputError(
            f"model: no values that were tried let {candidate.label} make these counts; check its "
            "fixed values and bounds, and that its deaths are positive at every count."
        )
    while (wider := likelihood.settled(best.values)) is not likelihood:
        likelihood, best = wider, maximize(wider, free, best.values)
    return likelihood, best
