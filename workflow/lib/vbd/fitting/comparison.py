"""Models against each other by AIC, against the data by bootstrap, and the power of doing so."""

import numpy as np

from vbd.fitting.crowded import CrowdedFit
from vbd.fitting.rivals import RIVALS, RivalFit
from vbd.fitting.sample import Sample
from vbd.support.arrays import Floats

ModelFit = CrowdedFit | RivalFit
MODELS = ("vbd", *RIVALS)
# A lead in AIC that counts: the loser is then about seven times less likely.
LEAD = 4.0


def fit_model(name: str, sample: Sample) -> ModelFit:
    return RivalFit(name, sample) if name in RIVALS else CrowdedFit(sample)


def aic(fit: ModelFit) -> float:
    return 2 * fit.free_parameters - 2 * fit.log_likelihood


def _misfit(fit: ModelFit) -> float:
    """The Anderson-Darling statistic for a discrete law."""
    p = fit.probabilities()
    below, above = np.cumsum(p), np.cumsum(p[::-1])[::-1] - p
    gap = np.cumsum(fit.sample.histogram(len(p))) / fit.sample.size - below
    spread = below * above
    usable = spread > 1e-14
    return float((gap**2 * p)[usable] @ (1 / spread[usable]))


def p_value(fit: ModelFit, replicates: int, seed: int) -> float:
    """The share of samples from the fitted model that, fitted anew, fit no better than the data."""
    rng = np.random.default_rng([seed, MODELS.index(fit.name)])
    observed, p = _misfit(fit), fit.probabilities()
    samples = (Sample.draw(p, fit.sample.size, rng) for _ in range(replicates))
    worse = sum(_misfit(fit_model(fit.name, s)) >= observed * (1 - 1e-6) - 1e-12 for s in samples)
    return (1 + worse) / (1 + replicates)


def power(qsd: Floats, niches: int, replicates: int, seed: int) -> dict[str, float]:
    """How often vBD leads each rival by LEAD, in samples of `niches` from `qsd`."""
    rng = np.random.default_rng([seed, niches])
    wins = dict.fromkeys(RIVALS, 0)
    for _ in range(replicates):
        sample = Sample.draw(qsd, niches, rng)
        ours = aic(CrowdedFit(sample))
        for name in RIVALS:
            wins[name] += aic(RivalFit(name, sample)) - ours >= LEAD
    return {name: count / replicates for name, count in wins.items()}
