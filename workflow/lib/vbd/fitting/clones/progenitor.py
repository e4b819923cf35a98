"""The fit of the progenitor model, whose probabilities come from steps in time."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.special import chdtrc

from vbd.fitting.case import Case, Settings
from vbd.fitting.clones.analysis import CloneAnalysis
from vbd.fitting.clones.problem import CloneProblem, shares
from vbd.fitting.optimizer import REFIT, ROUGH, maximize
from vbd.fitting.parameters import Estimate, Values
from vbd.fitting.verdicts import Part
from vbd.inputs.clone_sizes import Clones
from vbd.support.limits import DROP

# In log-likelihood, between one step and half of it. The error itself is about as large.
_STEP_ERROR = 0.01
_EDGE_ERROR = 0.05  # at the end of an interval
_RAREST = 1e-20  # the share of clones at least as large as one that can still be resolved
_BULK = 0.95  # the share of each time's clones whose sizes guide the first search
# Starts of r and rho. Daughters that leave at once can make a second peak, and with a free rate so
# can few and slow progenitors.
_PEAKS = (0.15, 0.6), (0.15, 0.97), (0.06, 0.2)
_USUAL = {"lag": 0.0, "shape": 2.0, "imbalance": 0.0}


class ProgenitorProblem(CloneProblem):
    guess: Values | None = None  # from a rougher fit

    def starts(self, held: Values) -> Iterator[Values]:
        """From the last mean size, which is about 1 + time x r x rate / rho."""
        clones, free = self.data, self.free_at(held)
        growth = max(shares(clones.table)[-1] @ np.arange(clones.width), 0.1) / clones.times[-1]
        for r, rho in _PEAKS[: 1 if "rho" in held else 2 if "rate" in held else 3]:
            values = _USUAL | {"r": r, "rho": rho} | held
            values.setdefault("rate", growth * values["rho"] / values["r"])
            values["r"] = growth * values["rho"] / values["rate"]
            options = [values, self.guess] if self.guess and rho == _PEAKS[0][1] else [values]
            starts = (held | {p.name: p.clip(each[p.name]) for p in free} for each in options)
            yield max(starts, key=self)

    def rough(self) -> Values:
        return self.maximum(self.candidate.held, [], REFIT).values

    def varied(self, data: Clones, guess: Values) -> "ProgenitorProblem":
        other = ProgenitorProblem(self.candidate, data)
        other.guess = guess
        return other

    def resolved(self) -> tuple["ProgenitorProblem", int]:
        """With a tail for the clones that are too unlikely, and how many those are.

        They are judged by a fit to the bulk of the clones, which they cannot have pulled.
        """
        clones = self.data
        bulk = (shares(clones.table).cumsum(axis=1) < _BULK).sum(axis=1) + 1
        values = self.varied(clones.up_to(bulk), {}).rough()
        chances = self.finer().probabilities(values)
        likely = chances[:, ::-1].cumsum(axis=1)[:, ::-1] >= _RAREST
        lost = (clones.table * ~likely).sum(axis=1)
        if not lost.any() or not likely[:, 0].all():
            return self.varied(clones, values), 0
        # The tail starts just above the largest clone that remains, where it is still likely.
        largest = ((clones.table * likely > 0) * np.arange(1, clones.width + 1)).max(axis=1)
        tails = np.where(lost > 0, np.minimum(largest + 1, likely.sum(axis=1)), clones.width)
        return self.varied(clones.up_to(tails), values), int(lost.sum())

    def refined(self, values: Values, allowed: float = _STEP_ERROR) -> "ProgenitorProblem":
        """With steps that are short enough at these values, or as short as can be checked."""
        problem, height = self.varied(self.data, values), self(values)
        while True:
            finer = problem.finer().varied(self.data, values)
            error = abs((reached := finer(values)) - height)
            if error <= allowed or finer.candidate.model.finer() is None:
                return problem
            problem, height = finer, reached


class ProgenitorAnalysis(CloneAnalysis):
    """One step serves the whole analysis, so that its likelihood is smooth.

    A mutant has its own r and rho, since an imbalance at the wrong ones would mean little.
    """

    def __init__(self, case: Case, settings: Settings, reference: CloneAnalysis | None) -> None:
        self.reference = reference
        problem, self._unresolved = ProgenitorProblem(case.candidate, case.data).resolved()
        problem = problem.refined(problem.rough())
        while True:
            super().__init__(problem, settings)
            self.settle()  # the profiles may come upon a higher peak
            # Differentiated cells that leave at once need the shortest steps.
            floor = -1.1 * DROP * self.widening() if self.possible else 0.0
            likely = [each.values for each in self.visited if each.log_likelihood > floor]
            edge = max([self.best.values, *likely], key=lambda values: values["rho"])
            finer = problem.refined(edge, _EDGE_ERROR).refined(self.best.values)
            if finer.candidate.model == problem.candidate.model:
                break
            problem = finer
            for name in ("residuals", "region", "intervals", "_derived"):
                vars(self).pop(name, None)

    def widening(self, name: str | None = None) -> float:
        """With a free rate the parameters lie on a curved ridge, so all take the largest."""
        return super().widening(None if self.candidate.find("rate") else name)

    def own_columns(self) -> Part:
        finer = self.problem.finer()
        error = abs(finer(self.best.values) - self.best.log_likelihood)
        return super().own_columns() | {"unresolved": self._unresolved, "step_error": error}

    def late_columns(self) -> Part:
        columns, reference = super().late_columns(), self.reference
        if reference is None or not reference.possible:
            return columns
        both = [p.name for p in reference.candidate.free if self.candidate.find(p.name)]
        tested = [name for name in ("r", "rho") if name in both]
        if tested:
            # A rate of its own would make up for any r.
            shared = tested + ["rate"] * ("rate" in both)
            columns["p_same"], joint = self._alike(reference, shared)
            columns["imbalance_alone"] = joint.values.get("imbalance")
        return columns | {f"p_same_{name}": self._alike(reference, [name])[0] for name in tested}

    def _alike(self, reference: CloneAnalysis, names: Sequence[str]) -> tuple[float, Estimate]:
        """The likelihood-ratio test that both groups share these, and the fit in which they do."""
        # The reference's other parameters stand beside the mutant's, under marked names.
        marked = {name: name if name in names else f"{name}'" for name in reference.best.values}
        theirs = [replace(p, name=marked[p.name]) for p in reference.candidate.free]
        free = [*self.candidate.free, *(p for p in theirs if p.name not in names)]

        def both(values: Values) -> float:
            return self.problem(values) + reference.problem({n: values[marked[n]] for n in marked})

        own, other = self.best.values, {marked[n]: v for n, v in reference.best.values.items()}
        start = max(own | other, other | own, key=both)
        joint = maximize(both, free, start, 10 * ROUGH)
        gain = self.best.log_likelihood + reference.best.log_likelihood - joint.log_likelihood
        widening = max(fit.widening(name) for fit in (self, reference) for name in names)
        p = chdtrc(len(names), 2 * max(gain, 0.0) / widening)
        return float(p) if math.isfinite(gain) else math.nan, joint
