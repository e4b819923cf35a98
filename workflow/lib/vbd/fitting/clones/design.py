"""Clones: the descendants of one labelled cell, each seen once at a known time."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.clones import verdict
from vbd.fitting.clones.candidate import candidate
from vbd.fitting.clones.models import CloneModel, Progenitor, Shared
from vbd.fitting.design import Design
from vbd.fitting.verdicts import Conclusion, Lookup, Row
from vbd.inputs.clone_sizes import Clones
from vbd.tables.schemas import Schema, with_intervals

if TYPE_CHECKING:
    from vbd.fitting.clones.analysis import CloneAnalysis
    from vbd.fitting.clones.problem import CloneProblem


@dataclass(frozen=True)
class Tracings(Design):
    table = "clone_fit"
    parameters = (
        "N phi_star rate delay bias fixation_probability fixation_time r rho lag shape imbalance "
        "growth"
    ).split()
    columns = (
        "reference:text clones:int times:int animals:int deviance widening limit:text "
        "unit:text parts:int may_be_parts:flag unresolved:int step_error "
        "p_same p_same_r p_same_rho imbalance_alone "
        f"{with_intervals('N', ':int')} {with_intervals(' '.join(parameters[1:]))}"
    )
    others = {  # noqa: RUF012
        "clone_fit_curves": Schema(
            "group:text model:text time size:int", "size_high:int clones:int observed probability"
        ),
        "clone_fit_trends": Schema(
            "group:text model:text time",
            "mean_size fixed_share observed_mean_size observed_mean_size_error "
            "observed_fixed_share clones:int",
        ),
        "clone_fit_scaled": Schema(
            "group:text model:text time size:int", "scaled_size observed_at_least at_least"
        ),
    }

    def solvers(self, case: Case) -> list[str]:
        return ["vbd.fitting.clones.progenitor"]

    def candidate(self, request: Request[CloneModel], data: Clones) -> Candidate[CloneModel]:
        return candidate(request, data)

    def problem(self, case: Case) -> "CloneProblem":
        from vbd.fitting.clones.problem import CloneProblem
        from vbd.fitting.clones.progenitor import ProgenitorProblem

        kind = ProgenitorProblem if isinstance(case.candidate.model, Progenitor) else CloneProblem
        return kind(case.candidate, case.data)

    def analyse(
        self, case: Case, settings: Settings, reference: "CloneAnalysis | None" = None
    ) -> "CloneAnalysis":
        from vbd.fitting.clones.analysis import CloneAnalysis, Mutant
        from vbd.fitting.clones.progenitor import ProgenitorAnalysis

        if isinstance(case.candidate.model, Progenitor):
            return ProgenitorAnalysis(case, settings, reference)
        if reference is None:
            return CloneAnalysis(self.problem(case), settings)
        return Mutant(case, settings, reference)

    def conclude(self, ranked: Sequence[Row], lookup: Lookup) -> Conclusion:
        return verdict.conclude(ranked, lookup)

    def resized(self, data: Clones, size: int) -> Clones:
        """With so many clones, spread over the times as these are."""
        ends = np.round(np.cumsum(data.totals) / data.totals.sum() * size)
        table = np.zeros(data.table.shape)
        table[np.arange(len(table)), data.table.argmax(axis=1)] = np.diff(ends, prepend=0)
        return data.with_table(table)

    def seconds(self, case: Case, settings: Settings) -> float:
        model, clones = case.candidate.model, case.data
        largest = clones.parts or clones.largest
        if isinstance(model, Shared):
            return 3 + largest**2 / 150
        if isinstance(model, Progenitor):
            return 2 ** len(case.candidate.free) * (0.3 + (clones.width / 700) ** 2)
        return (1 + largest / 30) * (3 if case.reference else 1) if model.effect else 0.5
