"""The rows of one point of a model with several coordinates, however it was solved."""

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from vbd.approximations.compare import hellinger_between
from vbd.approximations.methods import WELL_MIXED, Reason
from vbd.exact.network.slowest import ONLY_LAMBDA1 as ONLY_LAMBDA1
from vbd.exact.solver import LOG_10, Exact, solve_chains
from vbd.models.built_in import VBD
from vbd.models.one_step import rates
from vbd.support.arrays import Floats, Ints, Labels, Points, Results
from vbd.sweeps.solvers import rows
from vbd.sweeps.task import Task

TOO_RARE = "extinction was too rare to be measured, so lambda1 has only log10_lambda1_bound"
TOO_SHORT = "the simulation did not settle; raise simulation.events"


class PointBlock(ABC):
    """A subclass sets these, with NaN for what is not known."""

    qsd: Floats  # of the count, from 1
    log10_lambda1: float
    reason: str

    def __init__(self, task: Task, point: dict[str, float]) -> None:
        self.task, self.point, self.points = task, point, Points.one(point)

    @abstractmethod
    def own_columns(self) -> Results:
        """Those of `points` that depend on the solver."""

    @property
    def states(self) -> Ints:
        return np.array([len(self.qsd)])

    @cached_property
    def _well_mixed(self) -> Exact:
        chain = rates(VBD, self.points.sizes, {"phi_star": self.points.parameters["phi_star"]})
        return solve_chains(chain.birth, chain.death)

    def distribution(self, method: str) -> Floats:
        if method == WELL_MIXED and self.task.model.has_well_mixed:
            return self._well_mixed.qsd
        return self.qsd[None] * (1.0 if method == "exact" else np.nan)

    def log10_rates(self) -> Floats:
        return np.array([[self.log10_lambda1]])

    def summary(self) -> tuple[Results, Results]:
        methods = self.task.methods
        values = {"lambda2": math.nan, "log10_lambda2": math.nan, **_moments(self.qsd)}
        scores = rows.empty_scores(methods, 1)
        one_step = self.task.model.kind == "one_step"
        why = Reason.NOTHING_TO_COMPARE if one_step else Reason.ONE_STEP_ONLY
        reasons = [Reason.NO_TWIN if m == WELL_MIXED else why for m in methods]
        codes = np.array(reasons, np.int8).reshape(-1, 1)
        if self.task.model.has_well_mixed:
            log10_rate = self._well_mixed.log_rates[0, 0] / LOG_10
            values["log10_lifetime_ratio"] = log10_rate - self.log10_lambda1
            if WELL_MIXED in methods:
                row, known = methods.index(WELL_MIXED), not math.isnan(self.qsd[0])
                scores.log10_lambda1_flux[row], scores.clipped_mass[row] = log10_rate, 0.0
                codes[row] = -1 if known else Reason.NOTHING_TO_COMPARE
                if known:
                    roots = np.sqrt(self._well_mixed.qsd[0])
                    scores.hellinger[row] = hellinger_between(self.qsd, roots)
        points: Results = {
            **{name: np.array([value]) for name, value in values.items()},
            "best_method": rows.best_method(methods, scores.hellinger),
            "null_reason": Labels(np.zeros(1, np.int8), (self.reason,)),
            **self.own_columns(),
        }
        return points, rows.score_columns(methods, scores, codes)


def _moments(qsd: Floats) -> dict[str, float]:
    if math.isnan(qsd[0]):
        return dict.fromkeys(("mean", "variance", "skewness", "mode"), math.nan)
    mode = int(qsd.argmax())
    # About the mode, so that a narrow distribution keeps its digits.
    offsets = np.arange(len(qsd), dtype=float) - mode
    shift = float(qsd @ offsets)
    variance, third = (float(qsd @ (offsets - shift) ** k) for k in (2, 3))
    skewness = third / variance / math.sqrt(variance) if variance else math.nan
    return {"mean": mode + 1 + shift, "variance": variance, "skewness": skewness, "mode": mode + 1}
