"""The test of fit: do the counts move as the fitted model would move them?"""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from vbd.dynamics import gillespie
from vbd.dynamics.limit import absorbed_limit, stationary_limit
from vbd.fitting.bootstrap import Bootstrap, p_values
from vbd.fitting.optimizer import ROUGH, maximize
from vbd.fitting.parameters import Values
from vbd.fitting.series.candidate import Candidate
from vbd.fitting.series.likelihood import Changes, Likelihood, window_rates
from vbd.fitting.series.start import moments
from vbd.models.expression import evaluate
from vbd.support.arrays import Floats

# Ways to misfit: one step too large, all too large, steps that undo the last, steps that repeat it.
SYMPTOMS = ("jump", "spread", "zigzag", "runs")
_MOST_EVENTS = 2e10


def test_of_fit(
    likelihood: Likelihood, values: Values, bootstrap: Bootstrap
) -> tuple[float, dict[str, float]]:
    """The p of the whole and of each symptom. Every step is drawn anew from where it began.

    They are NaN if that would take too long.
    """
    candidate, (starts, _, gaps, series) = likelihood.candidate, likelihood.changes
    rates = window_rates(candidate, values, 0, int(starts.max()) + 3 * likelihood.margin)
    assert rates
    birth, death = rates
    birth[-1] = 0.0
    durations = np.minimum(gaps, _forgetting_time(birth, death, gaps.max()))
    if bootstrap.replicates * ((birth + death)[starts] @ durations) > _MOST_EVENTS:
        bootstrap = bootstrap._replace(replicates=0)

    def replicate(rng: np.random.Generator) -> Floats:
        ends = gillespie.after(birth, death, starts, durations, rng)
        drawn = Likelihood(candidate, Changes(starts, ends, gaps, series), likelihood.margin)
        least = max(int(ends.max()), int(starts.max()), 2)
        # A fraction of a large N changes no test.
        free = [
            replace(p, low=least, whole=values["N"] < 60) if p.whole else p for p in candidate.free
        ]
        return _statistics(drawn, maximize(drawn, free, values, 10 * ROUGH).values)

    overall, each = p_values(list(_statistics(likelihood, values)), bootstrap.run(0, replicate))
    return overall, dict(zip(SYMPTOMS, each.tolist(), strict=True))


def _forgetting_time(birth: Floats, death: Floats, longest: float) -> float:
    """After this a run is as it will be at any time up to `longest`, so it can stop."""
    top = int(np.argmax(birth[1:] == 0)) + 2
    limit = (
        stationary_limit(birth[:top], death[:top])
        if birth[0]
        else absorbed_limit(birth[1:top], death[1:top])
    )
    lasts = limit.log_lambda1 + math.log(longest) < -10 and top == len(birth)
    return 20 / limit.gap if lasts and limit.gap > 0 else math.inf


def _statistics(likelihood: Likelihood, values: Values) -> Floats:
    """In the order of SYMPTOMS; larger is worse."""
    changes, candidate = likelihood.changes, likelihood.candidate
    mean, variance, _ = (
        row[0] for row in moments(candidate, values, changes._replace(ends=changes.starts))
    )
    alive = (changes.starts > 0) | candidate.refills
    # About half the squared residual, but with the exact tails.
    surprise = (-likelihood.each(values) - np.log(2 * np.pi * variance) / 2)[alive]
    residuals = (changes.ends - mean) / np.sqrt(variance) * alive
    # Given a count, the one before it should tell nothing more.
    linked = (np.diff(changes.series) == 0) & alive[1:]
    now, undoing = residuals[1:][linked], (-np.diff(changes.starts) / np.sqrt(variance[1:]))[linked]
    correlation = now @ undoing / np.sqrt((now @ now) * (undoing @ undoing) + 1e-300)
    return np.array([surprise.max(), surprise.mean(), correlation, -correlation])


def is_linear(candidate: Candidate, values: Values) -> bool:
    """Whether both rates are straight lines in n, whatever the free parameters."""
    generic: dict[str, Any] = {
        name: value if name == "N" else 0.4 + 0.05 * i
        for i, (name, value) in enumerate(values.items())
    }
    generic |= candidate.held | {"n": np.array([1.0, 2.0, 3.0])}
    rates = (evaluate(tree, generic) + np.zeros(3) for tree in candidate.model.trees)
    return not candidate.bounded and all(abs(np.diff(r, 2)) <= 1e-13 * abs(r).max() for r in rates)
