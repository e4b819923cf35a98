"""Snapshots: niches that are each counted once."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.design import Design
from vbd.fitting.snapshot import verdict
from vbd.fitting.snapshot.candidate import Rival, candidate
from vbd.fitting.snapshot.sample import Sample
from vbd.fitting.verdicts import Conclusion, Lookup, Row
from vbd.models.space import Structured
from vbd.tables.schemas import Schema, with_intervals

if TYPE_CHECKING:
    from vbd.fitting.snapshot.analysis import SnapshotAnalysis
    from vbd.fitting.snapshot.problem import Snapshot


@dataclass(frozen=True)
class Snapshots(Design):
    table = "fit"
    parameters = ("N", "phi_star", "mean", "dispersion")
    columns = (
        f"{with_intervals('N', ':int')} {with_intervals('phi_star mean dispersion')} regime:text "
        f"regimes_in_interval:text {with_intervals('log10_extinction_time log10_extinction_days')} "
        "on_boundary:flag boundaries:text N_identified:flag feedback:flag niches:int "
        "empty_cells:int zeros:int conclusion:text"
    )
    others = {  # noqa: RUF012
        "fit_curves": Schema("group:text model:text count:int", "observed:int expected"),
        "fit_surface": Schema("group:text N:int phi_star", "delta_log_likelihood regime:text"),
    }

    def solvers(self, case: Case) -> list[str]:
        return ["vbd.fitting.snapshot.analysis"]

    def candidate(self, request: Request[Any], data: Sample) -> Candidate[Any]:
        return candidate(request, data)

    def problem(self, case: Case) -> "Snapshot[Any]":
        from vbd.fitting.snapshot.analysis import problem_of

        return problem_of(case)

    def analyse(self, case: Case, settings: Settings, reference: None = None) -> "SnapshotAnalysis":
        from vbd.fitting.snapshot.analysis import SnapshotAnalysis

        return SnapshotAnalysis(self.problem(case), settings)

    def conclude(self, ranked: Sequence[Row], lookup: Lookup) -> Conclusion:
        return verdict.conclude(ranked, lookup)

    def resized(self, data: Sample, size: int) -> Sample:
        return data._replace(cells=data.cells[-1:], niches=np.array([size]))

    def seconds(self, case: Case, settings: Settings) -> float:
        model, free = case.candidate.model, len(case.candidate.free)
        largest = float(case.data.cells[-1])
        each = 1e-3 + largest**3 / 2e7 if isinstance(model, Structured) else 1e-4 + largest / 3e7
        return (
            each * (settings.replicates + (10 if isinstance(model, Rival) else 100)) * 8 * free**2
        )
