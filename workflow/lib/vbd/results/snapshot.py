"""`vbd.fit` and what it returns."""

import math
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.candidate import Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.chains import common_types
from vbd.fitting.parameters import Interval
from vbd.fitting.snapshot.analysis import SnapshotAnalysis
from vbd.fitting.snapshot.candidate import candidate, counting_of, rivals
from vbd.fitting.snapshot.design import Snapshots
from vbd.fitting.snapshot.sample import Sample
from vbd.fitting.verdicts import Row
from vbd.inputs.counts import from_values, read_counts
from vbd.inputs.source import WHOLE_FILE
from vbd.models.built_in import as_model
from vbd.models.model import Model
from vbd.results.base import Data, Result, given_by_name, one_or_each, source_of
from vbd.support import limits
from vbd.support.regimes import DEFAULT_ALPHA
from vbd.support.values import as_days, as_positive

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def fit(
    counts: Data,
    *,
    model: str | Model = "vbd",
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    counting: str | None = None,
    division_period: str | None = None,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
    alpha: float = DEFAULT_ALPHA,
    **keys: object,
) -> "Fit":
    """Test counts of cells per niche for crowding: fit a model, and three rivals without feedback.

    Args:
        counts: One for each niche, or a file or a DataFrame. Zeros and missing values are left
            out, and counted.
        model: A built-in name, or a `vbd.Model`. Columns that are named as its types count those.
        fixed: Parameters to hold, by name.
        bounds: A low and a high end by name, either of which may be None.
        counting: "exact", or "binomial" if only a `fixed` share `detection` of cells is seen.
        division_period: Such as "24 h", for extinction times in days or years.
        bootstrap: Replicates of the test of fit. 0 skips it.
        seed: Of the bootstrap.
        alpha: The largest lambda1 of the quasi-steady regime.
        keys: For a file or a DataFrame, those of the stage: `column`, `frequency`, `group`,
            `sheet`, `header` and `exact_groups`.

    Returns:
        A `vbd.Fit`; with groups, a dict of them.

    Example:
        >>> r = vbd.fit([4] * 4 + [5] * 12 + [6] * 24, bootstrap=0)
        >>> r.N, round(r.phi_star, 2), r.conclusion
        (6, 0.93, 'crowded')
    """
    chosen, (held, ranges) = as_model(model), given_by_name(fixed=fixed, bounds=bounds)
    request = Request(
        chosen.name or "typed", chosen, held, ranges, counting_of("counting", counting, held)
    )
    days = None if division_period is None else as_days("division_period", division_period)
    settings = Settings(*Bootstrap.checked(bootstrap, seed), as_positive("alpha", alpha), days)
    if source := source_of("counts", counts, keys, column=(), frequency=()):
        groups, notes = read_counts(source, source.column, source.frequency, common_types([chosen]))
    else:
        groups, notes = {WHOLE_FILE: from_values(counts)}, []
    results = {}
    for group, sample in ((group, Sample.of(each)) for group, each in groups.items()):
        cases = [
            Case(group, each, sample) for each in (candidate(request, sample), *rivals(sample))
        ]
        results[group] = Fit([Snapshots().analyse(case, settings) for case in cases], notes)
    return one_or_each(results, bool(keys.get("group")))


class Fit(Result):
    """What `vbd.fit` returns. Besides the members of every fit, it has these.

    Attributes:
        N, phi_star, log10_extinction_time: The estimates, each with an `..._interval`. They are
            NaN if the model has no such thing.
        regime, regimes_in_interval: At the estimates, and all that the intervals allow.
        boundaries: The edges of the search that the estimate lies on.
        N_identified: Whether the counts pin N down.
        aic, p_values: By model, the rivals too.
        conclusion: One of crowded, not_crowded, undecided and none_fits.
        niches, zeros, empty_cells: The counts that were used, and those left out.

    Example:
        >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24).N_interval
        (6, 6)
    """

    _design = Snapshots()
    _analysis: SnapshotAnalysis

    @property
    def N(self) -> int:
        return self.estimates.get("N", math.nan)  # type: ignore[return-value]

    @property
    def phi_star(self) -> float:
        return self.estimates.get("phi_star", math.nan)

    @property
    def log10_extinction_time(self) -> float:
        return self.estimates.get("log10_extinction_time", math.nan)

    @property
    def N_interval(self) -> Interval:
        return self._interval("N")

    @property
    def phi_star_interval(self) -> Interval:
        return self._interval("phi_star")

    @property
    def log10_extinction_time_interval(self) -> Interval:
        return self._interval("log10_extinction_time")

    @property
    def regime(self) -> str | None:
        return self._analysis.regime

    @property
    def regimes_in_interval(self) -> tuple[str, ...]:
        return self._analysis.regimes

    @property
    def boundaries(self) -> tuple[str, ...]:
        return self._analysis.boundaries

    @property
    def N_identified(self) -> bool:
        return self._analysis.size_is_identified

    @property
    def aic(self) -> dict[str, float]:
        return {each.candidate.label: each.aic for each in self._analyses}

    @property
    def p_values(self) -> dict[str, float]:
        return {each.candidate.label: each.p_values["p_value"] for each in self._analyses}

    @property
    def conclusion(self) -> str:
        return self._compared[1].columns["conclusion"]

    @property
    def niches(self) -> int:
        return self._analysis.problem.data.size

    @property
    def zeros(self) -> int:
        return self._analysis.problem.data.zeros

    @property
    def empty_cells(self) -> int:
        return self._analysis.problem.data.empty_cells

    def _interval(self, name: str) -> Interval:
        return self.intervals.get(name, (math.nan, math.nan))

    @property
    def _data_in_words(self) -> str:
        return f"{self.niches:,} niches"

    def _lookup(self, table: str) -> list[Row]:
        return self._records(table, self._parts(table))

    def _draw(self, source: Any) -> "Figure":
        from vbd.figures.fits.snapshot import fit

        return fit(source, [WHOLE_FILE], False)
