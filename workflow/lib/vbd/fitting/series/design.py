"""Series: populations that are counted again and again."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.design import Design
from vbd.fitting.series import verdict
from vbd.fitting.series.candidate import candidate, is_filtered
from vbd.fitting.verdicts import Conclusion, Lookup, Part, Row
from vbd.inputs.visits import MISSING, Series
from vbd.models.model import Model
from vbd.models.space import Structured
from vbd.tables.schemas import Schema, with_intervals

if TYPE_CHECKING:
    from vbd.fitting.series.analysis import SeriesAnalysis
    from vbd.fitting.series.problem import OverTime


@dataclass(frozen=True)
class Censuses(Design):
    table = "series_fit"
    columns = (
        "steps:int p_jump p_spread p_zigzag p_runs turnover lifespan crowding_gain "
        "crowding_parameters:int family:text counting:text unit:text hidden:text shared_rates:flag "
        "likely:flag"
    )
    others = {  # noqa: RUF012
        "series_forecast": Schema(
            "group:text model:text horizon",
            f"{with_intervals('extinction_probability')} median low high quartile_low "
            "quartile_high series:text time start:int threshold:int "
            + with_intervals("threshold_probability"),
        ),
        "series_distribution": Schema("group:text model:text horizon n:int", "probability"),
        "series_profiles": Schema(
            "group:text model:text parameter:text value", "delta_log_likelihood"
        ),
        "series_states": Schema("group:text model:text series:text time", "median low high"),
    }
    summaries = {  # noqa: RUF012
        "series_counts": Schema("group:text series:text time", "count:int type:text"),
        "series_summary": Schema(
            "group:text quantity:text", "estimate low high horizon model:text"
        ),
    }

    def solvers(self, case: Case) -> list[str]:
        own = "filtered" if is_filtered(case.candidate.request, case.data) else "exact"
        own = "network" if isinstance(case.candidate.model, Structured) else own
        return ["vbd.fitting.series.analysis", f"vbd.fitting.series.{own}", "scipy.optimize"]

    def candidate(self, request: Request[Model], data: Series) -> Candidate[Model]:
        return candidate(request, data)

    def problem(self, case: Case) -> "OverTime":
        from vbd.fitting.series.analysis import problem_of

        return problem_of(case.candidate, case.data)

    def analyse(self, case: Case, settings: Settings, reference: None = None) -> "SeriesAnalysis":
        from vbd.fitting.series.analysis import SeriesAnalysis

        return SeriesAnalysis(case, settings)

    def conclude(self, ranked: Sequence[Row], lookup: Lookup) -> Conclusion:
        return verdict.conclude(ranked, lookup)

    def data_tables(self, data: Series) -> dict[str, list[Part]]:
        names, parts = np.array(data.names)[data.index], []
        for kind, counts in (data.by_type or {"": data.counts}).items():
            seen = counts != MISSING
            columns = {"series": names[seen], "time": data.times[seen], "count": counts[seen]}
            parts.append(columns | {"type": kind or None})
        return {"series_counts": parts}

    def resized(self, data: Series, size: int) -> Series:
        """One series of so many visits, which begins as the first one did."""
        first = data.only(0)
        rows = np.arange(max(size, 2)) % len(first.counts)
        by_type = {name: column[rows] for name, column in first.by_type.items()}
        times = data.usual_gap * np.arange(len(rows), dtype=float)
        return first._replace(
            index=0 * rows, times=times, counts=first.counts[rows], by_type=by_type
        )

    def seconds(self, case: Case, settings: Settings) -> float:
        series, chosen = case.data, case.candidate
        steps, largest = len(series.counts), float(series.counts.max())
        if isinstance(chosen.model, Structured):
            each = 1e-3 + steps * largest**2 / 1e7
        elif is_filtered(chosen.request, series):
            each = 3e-4 + steps * 2e-5
        else:
            each = 1e-4 + (steps + largest) / 2e6
        return 1 + each * (settings.replicates + 100) * 4 * len(chosen.free) ** 2
