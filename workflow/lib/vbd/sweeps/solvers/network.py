"""One point of a model with several coordinates, solved exactly."""

import math
from typing import TYPE_CHECKING

import numpy as np

from vbd.exact.network.slowest import slowest
from vbd.exact.solver import LOG_10
from vbd.models.space import Space, Structured
from vbd.support.arrays import Labels, Results
from vbd.support.regimes import REGIMES, log10_threshold
from vbd.sweeps.solvers import rows
from vbd.sweeps.solvers.structured import ONLY_LAMBDA1, PointBlock
from vbd.sweeps.task import Task

if TYPE_CHECKING:
    from vbd.dynamics.process import Process


class NetworkBlock(PointBlock):
    def __init__(self, task: Task, point: dict[str, float], space: Space) -> None:
        super().__init__(task, point)
        self._space, self._slowest = space, slowest(space.network)
        self.log10_lambda1 = self._slowest.log_rate / LOG_10
        self.reason = self._slowest.reason or ONLY_LAMBDA1
        self.qsd, self._log10_rise = np.full(space.counts.max(), np.nan), math.nan
        if self._slowest.qsd is not None:
            by_count = self._slowest.qsd.totals(space.counts - 1)
            # Among the counts that occur: steps of two leave every other one out.
            steps = np.diff(by_count.at(by_count.mantissa > 0).logarithm())
            self.qsd, self._log10_rise = by_count.narrow(), steps.max(initial=-np.inf) / LOG_10

    def own_columns(self) -> Results:
        space, qsd = self._space, self._slowest.qsd
        joint = np.full(len(space.counts), np.nan) if qsd is None else qsd.narrow()
        lone_loss = 1.0 if self.task.model.loses_one_at_rate_one else _lone_loss(space)
        log10_alpha = log10_threshold(self.task.alpha, np.array([lone_loss]))
        log10_lambda1, log10_rise = np.array([[self.log10_lambda1], [self._log10_rise]])
        columns = rows.exact_columns(log10_lambda1, log10_rise, log10_alpha)
        if qsd is None:
            columns["regime"] = Labels(np.array([-1], np.int8), REGIMES)
        values = {"mass_at_limit": joint @ space.at_limit, "log10_lambda1_bound": math.nan}
        for name in self.task.model.states:
            values[f"mean_{name}"] = joint @ space.columns[name]
        return columns | {name: np.array([value]) for name, value in values.items()}

    def process(self) -> "Process":
        from vbd.dynamics.network import NetworkProcess  # a shard has no use for it

        assert isinstance(self.task.model, Structured)
        return NetworkProcess(self.task.model, self.point, self._space, self._slowest)


def _lone_loss(space: Space) -> float:
    """The rate at which the start dies out; failing that, changes without growing, or at all."""
    network, row = space.network, slice(*space.network.rates.indptr[:2])
    no_larger = space.counts[network.rates.indices[row]] <= space.counts[0]
    return float(network.exits[0] or network.rates.data[row] @ no_larger or network.outflow[0])
