"""One point of a lattice that is too large to solve: what a simulation measured, and no more."""

import math
from typing import NoReturn

import numpy as np
from scipy.special import gammaincinv

from vbd.dynamics.batches import Average, time_average
from vbd.dynamics.contact import BATCHES, simulate
from vbd.exact.solver import LOG_10
from vbd.models.lattice import Lattice, division_rate
from vbd.support.arrays import Labels, Results
from vbd.support.regimes import REGIMES, Regime, log10_threshold
from vbd.sweeps.solvers import rows
from vbd.sweeps.solvers.structured import ONLY_LAMBDA1, TOO_RARE, TOO_SHORT, PointBlock
from vbd.sweeps.task import Task

_FEWEST_EXTINCTIONS = 25
_FEWEST_SAMPLES = 8
_SURE = 2.5  # standard errors from an edge, for a regime to be named


class SimulatedBlock(PointBlock):
    def __init__(self, task: Task, point: dict[str, float], model: Lattice) -> None:
        super().__init__(task, point)
        self._model, size = model, int(point["N"])
        # From the point itself, so that it is the same in any grid, shard or process.
        bits = (np.array([size, point["phi_star"], point["motility"]]) + 0.0).view(np.uint64)
        (seed,) = np.random.SeedSequence([task.simulation.seed, *bits.tolist()]).generate_state(
            1, np.uint64
        )
        rates = division_rate(point), point["motility"]
        self._times, extinctions = simulate(
            model.sites(size), *rates, task.simulation.events, int(seed)
        )
        self._durations = self._times.sum(axis=1)
        self._mean = time_average(self._times @ np.arange(1.0, size + 1), self._durations)
        # A lone cell is lost at rate 1, so lambda1 is the share of the time at n = 1.
        self._lambda1 = time_average(self._times[:, 0], self._durations)
        self.qsd = self._times.sum(axis=0) / self._durations.sum()
        self.log10_lambda1 = self._log10_bound = math.nan
        # With very fast births or moves, the count may stand still for want of any loss.
        losses = self._mean.value * self._durations.sum()
        if self._mean.samples < _FEWEST_SAMPLES or losses < BATCHES:
            self.reason, self.qsd = TOO_SHORT, self.qsd * np.nan
        elif extinctions.sum() < _FEWEST_EXTINCTIONS:
            most = gammaincinv(extinctions.sum() + 1, 0.95)  # the Poisson limit
            self.reason, self._log10_bound = TOO_RARE, math.log10(most / self._durations.sum())
        else:
            self.reason, self.log10_lambda1 = ONLY_LAMBDA1, math.log10(self._lambda1.value)

    def own_columns(self) -> Results:
        log10_alpha = log10_threshold(self.task.alpha, np.ones(1))
        values = dict.fromkeys(("log10_lambda1_error", "mean_error", "log10_rise"), math.nan)
        if self.reason != TOO_SHORT:
            values["mean_error"] = self._mean.error
        if self.reason == ONLY_LAMBDA1:
            values["log10_lambda1_error"] = self._lambda1.error / self._lambda1.value / LOG_10
            values["log10_rise"] = math.log10(max(self.qsd[1] / self.qsd[0], 1e-300))
        values |= {"mass_at_limit": 0.0, "log10_lambda1_bound": self._log10_bound}
        regime = self._regime(10 ** log10_alpha.item())
        return {
            **rows.exact_columns(np.array([self.log10_lambda1]), np.zeros(1), log10_alpha),
            **{name: np.array([value]) for name, value in values.items()},
            "regime": Labels(np.array([-1 if regime is None else regime], np.int8), REGIMES),
            "solver": Labels(np.ones(1, np.int8), rows.SOLVERS),
        }

    def _regime(self, alpha: float) -> Regime | None:
        if self.reason == TOO_SHORT:
            return None
        low, high, first_step = 0.0, 10**self._log10_bound, (-math.inf, math.inf)
        if self.reason == ONLY_LAMBDA1:
            low, high = _range(self._lambda1)
            first_step = _range(time_average(np.diff(self._times[:, :2])[:, 0], self._durations))
        # A distribution that never rises has a variance of (mean - 1)^2 / 3 or more.
        variance = self.qsd @ (np.arange(1, len(self.qsd) + 1) - self._mean.value) ** 2
        if first_step[0] > 0 or variance < (self._mean.value - 1) ** 2 / 4:
            return Regime.QUASI_STEADY if high <= alpha else Regime.BIMODAL if low > alpha else None
        return Regime.UNIMODAL if first_step[1] < 0 and not self._rises_later() else None

    def _rises_later(self) -> bool:
        """As it can where a graph has a hub or a dense part."""
        edges = np.unique(np.geomspace(1, len(self.qsd) + 1, 24).astype(int)) - 1
        heights = np.add.reduceat(self._times, edges[:-1], axis=1) / np.diff(edges)
        steps = (time_average(step, self._durations) for step in np.diff(heights).T)
        return any(_range(step)[0] > 0 for step in steps)

    def process(self) -> NoReturn:
        self._model.refuse_as_too_large("N", int(self.point["N"]))


def _range(average: Average) -> tuple[float, float]:
    return average.value - _SURE * average.error, average.value + _SURE * average.error
