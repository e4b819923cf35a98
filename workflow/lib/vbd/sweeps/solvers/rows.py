"""The columns that every kind of model fills in the same way."""

from collections.abc import Sequence

import numpy as np

from vbd.approximations.compare import Scores
from vbd.approximations.methods import METHODS, REASONS, ROUNDING
from vbd.support.arrays import Array, Floats, Labels, Results
from vbd.support.regimes import REGIMES, classify

SOLVERS = ("exact", "simulated")


def empty_scores(methods: Sequence[str], count: int) -> Scores:
    """Null, with a row for each method and a column for each point."""
    return Scores(*np.full((len(Scores._fields), len(methods), count), np.nan))


def score_columns(methods: Sequence[str], scores: Scores, reasons: Array) -> Results:
    """`reasons` is shaped like the scores, and holds a Reason or -1."""
    codes = np.tile(np.arange(len(methods), dtype=np.int8), reasons.shape[1])
    return {
        "method": Labels(codes, methods),
        **{name: column.T.ravel() for name, column in scores._asdict().items()},
        "null_reason": Labels(reasons.T.ravel(), tuple(REASONS.values())),
    }


def best_method(methods: Sequence[str], hellinger: Floats) -> Labels:
    # A first row that loses to any defined distance stands for null.
    distances = np.full((len(methods) + 1, hellinger.shape[1]), 2.0)
    for index, name in enumerate(methods):
        if METHODS[name].competes:
            np.fmin(hellinger[index], 2.0, out=distances[index + 1])
        if METHODS[name].wins_ties:
            distances[index + 1, hellinger[index] < ROUNDING] = -1.0
    return Labels((distances.argmin(axis=0) - 1).astype(np.int8), methods)


def mean_and_variance(p: Floats) -> tuple[Floats, Floats]:
    """Of each row of probabilities from n = 0."""
    n = np.arange(p.shape[1])
    mean = (p * n).sum(axis=1)
    return mean, (p * (n - mean[:, None]) ** 2).sum(axis=1)


def exact_columns(log10_lambda1: Floats, log10_rise: Floats, log10_alpha: Floats) -> Results:
    """The columns of `points` that follow from these, at points that were solved exactly."""
    count = len(log10_lambda1)
    return {
        "log10_lambda1": log10_lambda1,
        "log10_extinction_time": 0.0 - log10_lambda1,
        "regime": Labels(classify(log10_rise, log10_lambda1, log10_alpha), REGIMES),
        "log10_alpha": log10_alpha,
        "log10_rise": np.where(np.isfinite(log10_rise), log10_rise, np.nan),
        "solver": Labels(np.zeros(count, np.int8), SOLVERS),
        "log10_lambda1_error": np.full(count, np.nan),
        "mean_error": np.full(count, np.nan),
        "stationary_mean": np.full(count, np.nan),
        "stationary_variance": np.full(count, np.nan),
    }
