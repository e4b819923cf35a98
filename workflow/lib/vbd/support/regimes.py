"""The three regimes, and the rule that tells them apart."""

from enum import IntEnum

import numpy as np

from vbd.support.arrays import Array, Floats

# Unless told otherwise, a niche is quasi-steady if it dies at this share of a lone cell's rate.
DEFAULT_ALPHA = 0.01


class Regime(IntEnum):
    UNIMODAL = 0
    BIMODAL = 1
    QUASI_STEADY = 2


REGIMES = tuple(regime.name.lower() for regime in Regime)


def log10_threshold(alpha: float | None, lone_loss: Floats) -> Floats:
    """Of lambda1: the given `alpha`, or else one that does not depend on the unit of time."""
    return np.log10(DEFAULT_ALPHA * lone_loss if alpha is None else np.full(len(lone_loss), alpha))


def classify(log10_rise: Floats, log10_lambda1: Floats, log10_alpha: Floats | float) -> Array:
    """Each point's Regime. `log10_rise` is of the largest ratio f(n+1) / f(n)."""
    rising = np.where(log10_lambda1 <= log10_alpha, Regime.QUASI_STEADY, Regime.BIMODAL)
    return np.where(log10_rise > 0, rising, Regime.UNIMODAL).astype(np.int8)
