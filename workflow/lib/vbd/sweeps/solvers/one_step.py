"""The results of a block of one-step chains: the one code path behind every table."""

from typing import TYPE_CHECKING

import numpy as np

from vbd.approximations.compare import Scores, probabilities, score
from vbd.approximations.methods import METHODS, WELL_MIXED, Reason
from vbd.approximations.weights import Chains, Weights
from vbd.exact.solver import LOG_10, UNDERFLOW
from vbd.models.built_in import VBD
from vbd.models.one_step import OneStep, arrivals, rates_from_zero
from vbd.support.arrays import Array, Floats, Ints, Labels, Points, Results
from vbd.support.lazy import locate
from vbd.support.regimes import log10_threshold
from vbd.sweeps.solvers import rows
from vbd.sweeps.task import Task

if TYPE_CHECKING:
    from vbd.dynamics.process import Process

# Weights below exp(-_DEPTH) of the largest change no distance: their root is under 1e-15.
_DEPTH = 70.0


class OneStepBlock:
    def __init__(self, task: Task, points: Points) -> None:
        assert isinstance(task.model, OneStep)
        self.task, self.points = task, points
        self.chains = Chains(task.model, points, task.spectrum)

    @property
    def states(self) -> Ints:
        return self.points.sizes

    def summary(self) -> tuple[Results, Results]:
        chains, exact, methods = self.chains, self.chains.exact, self.task.methods
        scores, reasons = self._scores()
        log10_lambda1, log10_lambda2 = exact.log_rates[:, :2].T / LOG_10
        lone_loss = np.broadcast_to(chains.death[:, 0], chains.count)
        with np.errstate(divide="ignore"):
            log10_rise = np.log10(exact.rise)
        at_limit = exact.qsd[np.arange(chains.count), chains.sizes - 1]
        points: Results = {
            **rows.exact_columns(
                log10_lambda1, log10_rise, log10_threshold(self.task.alpha, lone_loss)
            ),
            **{name: getattr(exact, name) for name in ("mean", "variance", "skewness", "mode")},
            "lambda2": np.exp(exact.log_rates[:, 1]),
            "log10_lambda2": log10_lambda2,
            "best_method": rows.best_method(methods, scores.hellinger),
            "mass_at_limit": np.where(chains.blocked > 0, at_limit, 0.0),
            "null_reason": Labels(np.full(chains.count, -1, np.int8), ()),
        }
        if chains.model.name is None:  # no built-in model has immigration
            points |= self._stationary_columns()
        return points, rows.score_columns(methods, scores, reasons)

    def _stationary_columns(self) -> Results:
        chains = self.chains
        moments = np.full((2, chains.count), np.nan)
        if arrivals(chains.model, self.points).any():
            from vbd.dynamics.limit import stationary_limit  # most shards have no use for it

            birth, death, _ = rates_from_zero(chains.model, self.points)
            for row in np.flatnonzero(birth[:, 0]):
                own = row, slice(chains.sizes[row] + 1)
                law = stationary_limit(birth[own], death[own]).qsd
                moments[:, row : row + 1] = rows.mean_and_variance(law[None])
        return {"stationary_mean": moments[0], "stationary_variance": moments[1]}

    def distribution(self, method: str) -> Floats:
        if method == "exact":
            return self.chains.exact.qsd
        weights = Weights.empty(self.chains.sizes, np.full(self.chains.count, UNDERFLOW))
        self._fill(method, weights)
        return probabilities(weights)

    def log10_rates(self) -> Floats:
        return self.chains.exact.log_rates / LOG_10

    def process(self) -> "Process":
        from vbd.dynamics.chain import ChainProcess  # a shard has no use for it

        return ChainProcess(self.chains)

    def _scores(self) -> tuple[Scores, Array]:
        chains, exact, methods = self.chains, self.chains.exact, self.task.methods
        # A small weight counts in the passage estimate if its passage time is long enough.
        depth = _DEPTH + exact.log_passage(chains.sizes - 1) - exact.log_passage(0)
        weights = Weights.empty(chains.sizes, depth)
        scores = rows.empty_scores(methods, chains.count)
        reasons = np.full((len(methods), chains.count), -1, np.int8)
        for index, name in enumerate(methods):
            refusal = self._fill(name, weights)
            own = Scores(*(column[index] for column in scores))
            score(weights, exact, chains.death, own, np.empty(chains.width))
            undefined = np.isnan(scores.hellinger[index])
            if undefined.any():
                reason = self._failure(name, undefined) if refusal is None else refusal
                reasons[index, undefined] = reason
        return scores, reasons

    def _failure(self, name: str, undefined: Array) -> Reason | Array:
        if (failure := METHODS[name].failure) is not None:
            return failure
        stable = self.chains.fixed_point.stable[undefined]
        return np.where(stable, Reason.NO_DISTRIBUTION, Reason.NO_FIXED_POINT)

    def _fill(self, name: str, weights: Weights) -> Reason | None:
        """Run a method, or say why it cannot apply to this model at all."""
        method, model = METHODS[name], self.chains.model
        weights.start[:] = weights.stop[:] = 0
        if name == WELL_MIXED:
            return Reason.NO_TWIN
        if method.vbd_only and model != VBD:
            return Reason.VBD_ONLY
        if method.needs_scaling and model.per_capita is None:
            return Reason.NO_SCALING
        locate(f"vbd.approximations.{method.function}")(*method.arguments, self.chains, weights)
        return None
