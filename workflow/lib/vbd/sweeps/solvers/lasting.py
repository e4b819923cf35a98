"""One point of a model that may never die out, or that fills again: its long-run law."""

import math
from typing import TYPE_CHECKING

import numpy as np

from vbd.exact.network.long_run import long_run
from vbd.exact.network.slowest import Slowest
from vbd.models.space import CANNOT_DIE, FROM_THE_START, NO_START, REFILLS, Space, Structured
from vbd.support.arrays import Floats, Labels, Results
from vbd.support.regimes import REGIMES
from vbd.sweeps.solvers import rows
from vbd.sweeps.solvers.structured import PointBlock
from vbd.sweeps.task import Task

if TYPE_CHECKING:
    from vbd.dynamics.process import Process


class LastingBlock(PointBlock):
    def __init__(
        self, task: Task, point: dict[str, float], model: Structured, space: Space
    ) -> None:
        super().__init__(task, point)
        self._model, self._space, network = model, space, space.network
        self.qsd, self.log10_lambda1 = np.full(space.counts.max(), np.nan), math.nan
        self.reason = REFILLS if space.refills else CANNOT_DIE
        if len(np.unique(network.classes[network.trapped()])) > 1:
            self.reason = FROM_THE_START if model.has_start else NO_START
        elif not model.has_start and model.system(point).conserves:
            self.reason = FROM_THE_START
        law = None if self.reason == NO_START else long_run(network, np.eye(1, len(network))[0])
        self._limit = Slowest(-math.inf, law, self.reason)
        self._joint = np.full(len(network), np.nan) if law is None else law.narrow()
        self._stationary = np.bincount(space.counts, self._joint).astype(float)

    def distribution(self, method: str) -> Floats:
        """In place of the exact one, the long-run law from n = 1. The rest of it is at 0."""
        known = method == "exact" and self._stationary[1:].sum() > 0
        return (self._stationary[1:] if known else self.qsd)[None]

    def own_columns(self) -> Results:
        space, null = self._space, np.full(1, np.nan)
        (mean,), (variance,) = rows.mean_and_variance(self._stationary[None])
        values = {f"mean_{name}": self._joint @ space.columns[name] for name in self._model.states}
        values |= {"stationary_mean": mean, "stationary_variance": variance}
        values["mass_at_limit"] = self._joint @ space.at_limit
        return {
            **rows.exact_columns(null, null, null),
            **{name: np.array([value]) for name, value in values.items()},
            "regime": Labels(np.array([-1], np.int8), REGIMES),
        }

    def process(self) -> "Process":
        from vbd.dynamics.lasting import LastingProcess  # a shard has no use for it

        return LastingProcess(self._model, self.point, self._space, self._limit)
