"""Models against each other by AIC, against the data by bootstrap, and the power of doing so."""

import numpy as np

from vbd.fitting.bootstrap import Bootstrap, p_values
from vbd.fitting.snapshot.crowded import CrowdedFit
from vbd.fitting.snapshot.rivals import RIVALS, RivalFit
from vbd.fitting.snapshot.sample import Sample
from vbd.fitting.snapshot.sums import anderson_darling
from vbd.fitting.verdicts import LEAD, aic
from vbd.support.arrays import Floats

ModelFit = CrowdedFit | RivalFit
MODELS = ("vbd", *RIVALS)


def aic_of(fit: ModelFit) -> float:
    return aic(fit.log_likelihood, fit.free_parameters)


def _misfit(fit: ModelFit) -> float:
    return anderson_darling(fit.probabilities(), *fit.sample)


def p_value(fit: ModelFit, bootstrap: Bootstrap) -> float:
    """The share of samples from the fitted model that, fitted anew, fit no better than the data."""
    p = fit.probabilities()

    def replicate(rng: np.random.Generator) -> float:
        return _misfit(fit.refit(Sample.draw(p, fit.sample.size, rng)))

    return p_values([_misfit(fit)], bootstrap.run(MODELS.index(fit.name), replicate))[0]


def power(qsd: Floats, niches: int, bootstrap: Bootstrap) -> dict[str, float]:
    """How often vBD leads each rival by LEAD, in samples of `niches` from `qsd`."""

    def leads(rng: np.random.Generator) -> list[float]:
        sample = Sample.draw(qsd, niches, rng)
        ours = aic_of(CrowdedFit(sample))
        return [aic_of(RivalFit(name, sample)) - ours for name in RIVALS]

    wins = (bootstrap.run(niches, leads) >= LEAD).mean(axis=0)
    return dict(zip(RIVALS, wins.tolist(), strict=True))
