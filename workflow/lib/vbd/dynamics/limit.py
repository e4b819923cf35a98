"""Where a chain's survivors end up, and how much each state's mass counts towards that."""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.qsd import drops
from vbd.exact.solver import solve_chains
from vbd.exact.wide import LOG_2
from vbd.support.arrays import Floats

_VAST = 2000.0  # stands for the logarithm of infinity


class Limit(NamedTuple):
    """At late times P(n, t) tends to c f(n) exp(-lambda1 t), with c in proportion to h(start)."""

    qsd: Floats
    log_qsd: Floats
    log_worth: Floats  # log h, which never falls with n
    log_lambda1: float
    gap: float  # lambda2 - lambda1, or 0 if unknown

    def log_leverage(self, p: Floats) -> Floats:
        """The most by which mass in each state can ever grow, as a share of the survivors of `p`.

        Survival from a lower state m is at least h(m) / h(n) of that from n, at any time.
        """
        with np.errstate(divide="ignore"):
            below = np.logaddexp.accumulate(np.log(p) + self.log_worth) - self.log_worth
            above = np.log(np.append(np.cumsum(p[:0:-1])[::-1], 0.0))
        return -np.logaddexp(below, above)

    def log_share(self, p: Floats) -> float:
        """log c for the start `p`."""
        with np.errstate(divide="ignore"):
            return _log_sum(np.log(p) + self.log_worth) - _log_sum(self.log_qsd + self.log_worth)

    def time_to_arrive(self, p: Floats) -> float:
        """A time by which only the slowest mode is left, from the chain's reversibility."""
        if not (self.gap > 0 and np.isfinite(self.log_qsd).all()):
            return math.inf
        spread = np.ptp(self.log_qsd + self.log_worth) + np.ptp(self.log_worth)
        return (spread + math.log(len(p)) + 40) / self.gap


def _log_sum(logs: Floats) -> float:
    top = logs.max()
    return float(top + math.log(np.exp(logs - top).sum()))


def _from_ratios(ratio: Floats) -> Floats:
    """Logarithms of the distribution that has these ratios, summed from its peak outwards."""
    with np.errstate(divide="ignore"):
        steps = np.log(ratio)
    peak = int(np.append(0.0, np.cumsum(steps)).argmax())
    logs = np.concatenate([-np.cumsum(steps[:peak][::-1])[::-1], [0.0], np.cumsum(steps[peak:])])
    return logs - _log_sum(logs)


def absorbed_limit(birth: Floats, death: Floats) -> Limit:
    """Of a chain on 1..N that is absorbed at 0."""
    exact = solve_chains(birth[None], death[None])
    ratio, log_lambda1 = exact.ratio[0, :-1], float(exact.log_rates[0, 0])
    power = math.floor(log_lambda1 / LOG_2)
    drop = drops(birth / death, 1 / death, (math.exp(log_lambda1 - power * LOG_2), power))
    with np.errstate(all="ignore"):
        # f is h times the weights of detailed balance.
        steps = np.log(ratio * death[1:] / birth[:-1])
        steps = np.where(ratio > 0, steps, -np.log1p(-np.minimum(drop[1:], 1.0)))
    log_worth = np.append(0.0, np.cumsum(np.clip(steps, 0.0, _VAST)))
    gap = float(np.ptp(np.exp(exact.log_rates[0])))
    return Limit(exact.qsd[0], _from_ratios(ratio), log_worth, log_lambda1, gap)


def stationary_limit(birth: Floats, death: Floats) -> Limit:
    """Of a chain that loses nothing, having no deaths in its first state."""
    log_stationary = _from_ratios(birth[:-1] / death[1:])
    # Its rates are those of the dual chain, which swaps births and deaths and is absorbed.
    top = int(np.argmax(birth == 0))
    dual = solve_chains(np.append(death[1:top], 0.0)[None], birth[None, :top], rates=1)
    gap = math.exp(dual.log_rates[0, 0])
    return Limit(np.exp(log_stationary), log_stationary, np.zeros(len(birth)), -math.inf, gap)
