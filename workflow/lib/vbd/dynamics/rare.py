"""lambda1 and the tails of f(n) on a lattice that a plain simulation seldom sees die out."""

import math
from typing import NamedTuple

import numpy as np

from vbd.dynamics.contact import Record, Rules
from vbd.dynamics.splitting import Splitting
from vbd.exact.solver import LOG_10
from vbd.support.arrays import Floats

_REPEATS = 16  # independent estimates, whose scatter gives the error
_SHARE = 0.12  # of `events`, for each
_STUDENT = 1.09  # with so few, two errors must be this much wider to cover 95%
_SMALL, _MOST_SITES = 100, 1000
# The standard deviation of the estimates' logarithms, beyond which their mean rests on values that
# are too rare to draw. In a large ring that happens before the scatter shows much of it.
_MOST_SCATTER_IF_SMALL, _MOST_SCATTER = 2.0, 1.0
_EFFORTS = 1, 4, 16  # in a small niche, a poor estimate is made afresh with more work


class Rare(NamedTuple):
    log10_lambda1: float
    error: float
    qsd: Floats


def rare_extinction(
    rules: Rules, record: Record, events: int, rng: np.random.Generator
) -> Rare | None:
    """None if the effort gives no estimate whose error can be trusted."""
    size, duration = record.times.shape[1], record.times.sum()
    if size > _MOST_SITES:
        return None
    given = rules, record.patterns, float(record.extinctions.sum() / duration)
    down, work = Splitting(*given, upward=False), _SHARE * events
    for effort in _EFFORTS if size <= _SMALL else _EFFORTS[:1]:
        logs, error = _repeated(down, effort * work, rng)
        if error <= _aim(float(logs[0]) / LOG_10, events):
            break
    if math.isnan(error):
        return None
    plain = record.times.sum(axis=0) / duration
    above = slice(int(plain.argmax()) + 1, size)
    upper = Splitting(*given, upward=True).log_distribution(work, rng)
    logs[above] = np.where(np.isfinite(upper), upper, logs)[above]
    # The plain run knows the counts that it saw in most of its batches.
    often = ((record.times > 0).mean(axis=0) > 0.5) & (np.arange(size) > 0)
    logs[often] = np.log(plain[often])
    logs -= np.logaddexp.reduce(logs)
    # A lone cell is lost at rate 1, so lambda1 is f(1).
    return Rare(float(logs[0]) / LOG_10, error, np.exp(logs))


def _aim(log10_lambda1: float, events: int) -> float:
    """The error to reach: 0.05 plus 1% at the default effort, and more with less."""
    return (0.05 + 0.01 * abs(log10_lambda1)) * math.sqrt(max(1e8 / events, 1))


def _repeated(splitting: Splitting, work: float, rng: np.random.Generator) -> tuple[Floats, float]:
    """The logarithm of the mean estimate of f, and the standard error of log10 f(1) or NaN."""
    repeats = []
    for _ in range(_REPEATS):
        repeats.append(splitting.log_distribution(work, rng))
        if not math.isfinite(repeats[-1][0]):
            return repeats[-1], math.nan
    scatter = float(np.std([logs[0] for logs in repeats], ddof=1))
    # The error of a lognormal mean. Its second term allows for large values that were not drawn.
    variance = scatter**2 / _REPEATS + scatter**4 / (2 * _REPEATS - 2)
    most = _MOST_SCATTER_IF_SMALL if len(repeats[0]) <= _SMALL else _MOST_SCATTER
    error = _STUDENT * math.sqrt(variance) / LOG_10 if scatter < most else math.nan
    return np.logaddexp.reduce(repeats) - math.log(_REPEATS), error
