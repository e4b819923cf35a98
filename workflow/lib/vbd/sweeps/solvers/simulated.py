"""One point of a lattice that is too large to solve: what a simulation measured, and no more."""

import math
from typing import NoReturn

import numpy as np
from scipy.special import gammaincinv

from vbd.dynamics.batches import time_average
from vbd.dynamics.contact import BATCHES, Rules, simulate
from vbd.dynamics.rare import rare_extinction
from vbd.exact.network.slowest import ONLY_LAMBDA1
from vbd.exact.solver import LOG_10
from vbd.models.lattice import Lattice, division_rate
from vbd.support.arrays import Labels, Results
from vbd.support.regimes import DEFAULT_ALPHA, REGIMES, Regime, log10_threshold
from vbd.sweeps.solvers import rows
from vbd.sweeps.solvers.structured import TOO_RARE, TOO_SHORT, PointBlock
from vbd.sweeps.task import Task

_FEWEST_EXTINCTIONS = 25  # for a value from the plain run
_MANY_EXTINCTIONS = 200  # with fewer, splitting gives the smaller error
_FEWEST_SAMPLES = 8
_SURE = 2.5  # standard errors from an edge, for a regime to be named
_EDGE_EFFORT = 6  # times `events`, for a second run that close to an edge


class SimulatedBlock(PointBlock):
    def __init__(self, task: Task, point: dict[str, float], model: Lattice) -> None:
        super().__init__(task, point)
        self._model, size, events = model, int(point["N"]), task.simulation.events
        # From the point itself, so that it is the same in any grid, shard or process.
        bits = (np.array([size, point["phi_star"], point["motility"]]) + 0.0).view(np.uint64)
        seeds = np.random.SeedSequence([task.simulation.seed, *bits.tolist()])
        first, second = seeds.generate_state(2, np.uint64).tolist()
        rules = Rules.of(model.sites(size), division_rate(point), point["motility"])
        self._measure(rules, events, first)
        # The default threshold, so that `alpha` changes no number.
        if self.reason == ONLY_LAMBDA1 and self._regime(DEFAULT_ALPHA) is None:
            self._measure(rules, _EDGE_EFFORT * events, second)

    def _measure(self, rules: Rules, events: int, seed: int) -> None:
        record = simulate(rules, events, seed)
        self._times, self._durations = record.times, record.times.sum(axis=1)
        duration, extinctions = self._durations.sum(), record.extinctions.sum()
        self.qsd, self.reason = self._times.sum(axis=0) / duration, ONLY_LAMBDA1
        self._mean = time_average(self._times @ np.arange(1.0, len(self.qsd) + 1), self._durations)
        self.log10_lambda1 = self._log10_error = self._log10_bound = math.nan
        # With very fast births or moves, the count may stand still for want of any loss.
        if self._mean.samples < _FEWEST_SAMPLES or self._mean.value * duration < BATCHES:
            self.reason, self.qsd = TOO_SHORT, self.qsd * np.nan
        elif extinctions < _MANY_EXTINCTIONS and (
            rare := rare_extinction(rules, record, events, np.random.default_rng(seed))
        ):
            self.log10_lambda1, self._log10_error, self.qsd = rare
        elif extinctions < _FEWEST_EXTINCTIONS:
            most = gammaincinv(extinctions + 1, 0.95)  # the Poisson limit
            self.reason, self._log10_bound = TOO_RARE, math.log10(most / duration)
        else:
            # A lone cell is lost at rate 1, so lambda1 is the share of the time at n = 1.
            lambda1, error, _ = time_average(self._times[:, 0], self._durations)
            self.log10_lambda1, self._log10_error = math.log10(lambda1), error / lambda1 / LOG_10

    def own_columns(self) -> Results:
        log10_alpha = log10_threshold(self.task.alpha, np.ones(1))
        values = {
            "log10_lambda1_error": self._log10_error,
            "log10_lambda1_bound": self._log10_bound,
            "mean_error": math.nan if self.reason == TOO_SHORT else self._mean.error,
            "log10_rise": math.log10(max(self._rise(10**self.log10_lambda1), 1e-300)),
            "mass_at_limit": 0.0,
        }
        regime = self._regime(10 ** log10_alpha.item())
        return {
            **rows.exact_columns(np.array([self.log10_lambda1]), np.zeros(1), log10_alpha),
            **{name: np.array([value]) for name, value in values.items()},
            "regime": Labels(np.array([-1 if regime is None else regime], np.int8), REGIMES),
            "solver": Labels(np.ones(1, np.int8), rows.SOLVERS),
        }

    def _rise(self, lambda1: float) -> float:
        """f(2)/f(1), from the balance at n = 1: a lone cell has only empty neighbours."""
        return (division_rate(self.point) + 1 - lambda1) / 2

    def _regime(self, alpha: float) -> Regime | None:
        if self.reason == TOO_SHORT:
            return None
        low, high = 0.0, 10**self._log10_bound
        if self.reason == ONLY_LAMBDA1:
            low, high = 10 ** (self.log10_lambda1 + np.array([-_SURE, _SURE]) * self._log10_error)
        # A distribution that never rises has a variance of (mean - 1)^2 / 3 or more.
        variance = self.qsd @ (np.arange(1, len(self.qsd) + 1) - self._mean.value) ** 2
        if self._rise(high) > 1 or variance < (self._mean.value - 1) ** 2 / 4:
            return Regime.QUASI_STEADY if high <= alpha else Regime.BIMODAL if low > alpha else None
        return Regime.UNIMODAL if self._rise(low) < 1 and not self._rises_later() else None

    def _rises_later(self) -> bool:
        """As it can where a graph has a hub or a dense part."""
        edges = np.unique(np.geomspace(1, len(self.qsd) + 1, 24).astype(int)) - 1
        heights = np.add.reduceat(self._times, edges[:-1], axis=1) / np.diff(edges)
        steps = (time_average(step, self._durations) for step in np.diff(heights).T)
        return any(step.value > _SURE * step.error for step in steps)

    def process(self) -> NoReturn:
        self._model.refuse_as_too_large("N", int(self.point["N"]))
