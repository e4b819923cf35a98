"""The results of a block of points that share N: the one code path behind every table."""

from collections.abc import Sequence

import numpy as np

from vbd.approximations.compare import SCORES, probabilities, score
from vbd.approximations.methods import METHODS
from vbd.approximations.weights import Chains, Weights
from vbd.exact.solver import LOG_10, REGIMES, UNDERFLOW
from vbd.models.model import VBD
from vbd.support.arrays import Floats, Labels, Results
from vbd.support.lazy import locate

REASONS = (
    "the printed formula is for the built-in vbd model only",
    "the rates do not scale with N",
    "no single stable positive fixed point",
    "the formula gives no distribution at this point",
)
# Weights below exp(-_DEPTH) of the largest change no distance: their root is under 1e-15.
_DEPTH = 70.0


def _fill(name: str, chains: Chains, weights: Weights) -> int | None:
    """Run a method. Returns an index into REASONS if it cannot apply to this model at all."""
    method = METHODS[name]
    weights.window[:] = 0
    if method.vbd_only and chains.model != VBD:
        return 0
    if method.needs_scaling and chains.model.per_capita is None:
        return 1
    locate(f"vbd.approximations.{method.function}")(*method.arguments, chains, weights)
    return None


def distribution(chains: Chains, method: str) -> Floats:
    """A method's or the "exact" probabilities, a row for each point, NaN where there are none."""
    if method == "exact":
        return chains.exact.qsd
    weights = Weights.empty(chains.size, np.full(chains.count, UNDERFLOW))
    _fill(method, chains, weights)
    return probabilities(weights)


def summarize(chains: Chains, methods: Sequence[str], alpha: float) -> tuple[Results, Results]:
    """Columns with a row for each point, and with a row for each point and method."""
    exact = chains.exact
    # A small weight counts in the passage estimate if its passage time is long enough.
    depth = _DEPTH + exact.log_passage(-1) - exact.log_passage(0)
    weights = Weights.empty(chains.size, depth)
    scores = np.full((len(methods), len(SCORES), chains.count), np.nan)
    reasons = np.full((chains.count, len(methods)), -1, np.int8)
    for index, name in enumerate(methods):
        reason = _fill(name, chains, weights)
        score(weights, exact, chains.death, scores[index])
        undefined = np.isnan(scores[index, 0])
        if undefined.any():
            stable = reason is not None or chains.fixed_point.stable[undefined]
            reasons[undefined, index] = np.where(stable, 3 if reason is None else reason, 2)

    log10_lambda1, log10_lambda2 = exact.log_rates[:, :2].T / LOG_10
    mean, variance, skewness = exact.moments.T
    points: Results = {
        "log10_lambda1": log10_lambda1,
        "lambda2": np.exp(exact.log_rates[:, 1]),
        "log10_extinction_time": 0.0 - log10_lambda1,
        "regime": Labels(exact.regime(alpha), REGIMES),
        "mean": mean,
        "variance": variance,
        "skewness": skewness,
        "mode": exact.mode,
        "best_method": _best(scores[:, 0], methods),
        "log10_lambda2": log10_lambda2,
    }
    approximations: Results = {
        "method": Labels(np.tile(np.arange(len(methods), dtype=np.int8), chains.count), methods),
        **{name: scores[:, column].T.ravel() for column, name in enumerate(SCORES)},
        "null_reason": Labels(reasons.ravel(), REASONS),
    }
    return points, approximations


def _best(hellinger: Floats, methods: Sequence[str]) -> Labels:
    # A first row that loses to any defined distance stands for null.
    distances = np.full((len(methods) + 1, hellinger.shape[1]), 2.0)
    for index, name in enumerate(methods):
        if METHODS[name].competes:
            np.fmin(hellinger[index], 2.0, out=distances[index + 1])
    return Labels((distances.argmin(axis=0) - 1).astype(np.int8), methods)
