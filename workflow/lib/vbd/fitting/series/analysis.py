"""A series' fit as rows: the estimates, the evidence of feedback, the true counts, the forecast."""

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property

import numpy as np

from vbd.fitting import chains
from vbd.fitting.analysis import Analysis
from vbd.fitting.candidate import Candidate
from vbd.fitting.case import Case, Settings
from vbd.fitting.noise import NOISE_PARAMETERS, family_of
from vbd.fitting.observation import COUNTINGS
from vbd.fitting.rates import one_step_rates
from vbd.fitting.search import Search
from vbd.fitting.series.candidate import candidate, is_filtered
from vbd.fitting.series.exact import ExactSeries
from vbd.fitting.series.filtered import FilteredSeries
from vbd.fitting.series.forecast import Forecaster, Future
from vbd.fitting.series.future import OneStepFuture
from vbd.fitting.series.problem import BAND, OneStepOverTime, OverTime
from vbd.fitting.series.sharing import share_rates
from vbd.fitting.verdicts import Part
from vbd.inputs.visits import Series
from vbd.models.built_in import BUILT_IN
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.models.reactions import Reactions
from vbd.support.arrays import Columns, Floats
from vbd.support.errors import InputError

_WITH_ARRIVALS = OneStep("arrivals + births*n", "deaths*n")
_FAN = 20  # horizons on the way to the last
_SMOOTHED_DRAWS = 40  # sets of values, over which the band of the true number is mixed
_FAR_BEHIND = 5.0  # in log-likelihood: no verdict counts such a model as likely
_LEAST_STORED = 1e-10  # a probability of a count


def problem_of(chosen: Candidate[Model], series: Series) -> OverTime:
    if isinstance(chosen.model, OneStep):
        return (FilteredSeries if is_filtered(chosen.request, series) else ExactSeries)(
            chosen, series
        )
    from vbd.fitting.series.network import NetworkSeries  # its solvers take long to load

    return NetworkSeries(chosen, series)


class SeriesAnalysis(Analysis[OverTime]):
    most_islands = 5

    def __init__(self, case: Case, settings: Settings) -> None:
        super().__init__(problem_of(case.candidate, case.data), settings)
        self._rival = case.rival
        if self.candidate.free and not self.possible:
            raise InputError(
                f"model: no values that were tried let {self.candidate.label} make these counts; "
                "check its fixed values and bounds, and that its deaths are always positive."
            )

    def far_better(self) -> str | None:
        if not (self._rival and isinstance(self.problem, FilteredSeries) and self.problem.is_slow):
            return None
        best = Search(problem_of(self._rival, self.problem.data)).best.log_likelihood
        return self._rival.label if best > self.best.log_likelihood + _FAR_BEHIND else None

    def own_columns(self) -> Part:
        series, request, values = self.problem.data, self.candidate.request, self.best.values
        columns = {
            "family": family_of(request),
            "counting": request.counting,
            "steps": len(series.follows),
            "unit": series.unit,
            "shared_rates": share_rates(series),
            "hidden": self.problem.hidden(values),
        }
        if not (self.possible and isinstance(self.problem, OneStepOverTime)):
            return columns
        starts = series.counts[series.follows - 1]
        typical = np.median(starts[starts > 0]) if starts.any() else 1
        typical = max(int(typical / COUNTINGS[request.counting].share(values)), 1)
        # The deaths that a changing environment adds are matched by births, and kill nobody early.
        calm = replace(self.candidate, request=replace(request, environment=False))
        state = np.array([min(typical, chains.top(calm, values))], float)
        rates = one_step_rates(calm, values, state)
        loss = rates[1][0] / state[0] if rates else math.nan
        return columns | {"turnover": loss * series.usual_gap, "lifespan": 1 / loss}

    def late_columns(self) -> Part:
        """Against the same noise without feedback, if the model has some and is fitted."""
        chosen, series = self.candidate, self.problem.data
        own = [p for p in chosen.free if p.name not in NOISE_PARAMETERS]
        if not (own and isinstance(chosen.model, OneStep) and chains.has_feedback(chosen)):
            return {}
        fixed, bounds = (
            {name: value for name, value in given.items() if name in NOISE_PARAMETERS}
            for given in (chosen.request.fixed, chosen.request.bounds)
        )
        model = _WITH_ARRIVALS if chains.refills(chosen) else BUILT_IN["linear"]
        plain = candidate(replace(chosen.request, model=model, fixed=fixed, bounds=bounds), series)
        gain = self.best.log_likelihood - Search(problem_of(plain, series)).best.log_likelihood
        return {"crowding_gain": gain, "crowding_parameters": len(chosen.free) - len(plain.free)}

    @cached_property
    def _forecaster(self) -> Forecaster:
        return Forecaster(self.problem, self.best.values, self.visited, self.settings.seed)

    def forecast(
        self, horizons: Floats, start: int | None = None, threshold: int | None = None
    ) -> tuple[Columns, Floats]:
        """The columns of a forecast at rising horizons, and the probabilities of the counts."""
        future = self._future(horizons, start)
        quantiles, laws = self._forecaster.counts(future, horizons)
        columns: Columns = {"horizon": horizons}
        for name, level in {"extinction": 0, "threshold": threshold}.items():
            if level is not None:
                names = [f"{name}_probability{end}" for end in ("", "_low", "_high")]
                columns |= zip(names, self._forecaster.risk(future, horizons, level), strict=True)
        return columns | quantiles, laws

    def laws(self, horizons: Floats, start: int | None) -> Floats:
        """The probabilities of the counts alone."""
        return self._forecaster.counts(self._future(horizons, start), horizons)[1]

    def risk(self, horizons: Floats) -> tuple[Floats, Floats, Floats]:
        """The chance of extinction alone, with its interval."""
        return self._forecaster.risk(self._future(horizons, None), horizons, 0)

    def _future(self, horizons: Floats, start: int | None) -> Future:
        if not self.possible:
            raise InputError(
                f"model: {self.candidate.label} cannot make these counts, so it has no forecast; "
                "free its parameters, or fit another."
            )
        if isinstance(self.problem, OneStepOverTime):
            draws = len(self._forecaster.cloud.draws)
            return OneStepFuture(self.problem, self.best.values, start, horizons, draws)
        from vbd.fitting.series.network import NetworkFuture, NetworkSeries

        assert isinstance(self.problem, NetworkSeries)
        return NetworkFuture(self.problem, start)

    @property
    def horizons(self) -> tuple[float, ...]:
        """By default, the span of the data."""
        return self.settings.horizons or (float(f"{np.ptp(self.problem.data.times):.2g}"),)

    @property
    def visits(self) -> Part:
        series = self.problem.data
        return {
            "series": np.array(series.names)[series.index],
            "time": series.times,
            "count": series.counts,
        }

    @cached_property
    def true_counts(self) -> Columns:
        if self.candidate.request.counting == "exact":
            return dict.fromkeys(BAND, self.problem.data.counts.astype(float))
        return self.problem.true_counts(self._forecaster.cloud.draws[-_SMOOTHED_DRAWS:])

    def other_tables(self) -> dict[str, Callable[[], dict[str, list[Part]]]]:
        return {
            "forecast": self._forecasts,
            "true counts": self._states,
            "profiles": self._profiles,
        }

    def _states(self) -> dict[str, list[Part]]:
        if not self.possible or self.candidate.request.counting == "exact":
            return {}
        # Repeated counts of one visit have one true number.
        series = self.problem.data
        once = np.delete(np.arange(len(series.counts)), series.follows[series.gaps == 0])
        columns = {
            name: c[once] for name, c in (self.visits | self.true_counts).items() if name != "count"
        }
        return {"series_states": [columns]}

    def _profiles(self) -> dict[str, list[Part]]:
        parts: list[Part] = []
        for p in self.candidate.free if self.possible else ():
            curve = self.curve(p)
            places, heights = [each.values[p.name] for each in curve], [each[0] for each in curve]
            parts.append({"parameter": p.name, "value": places, "delta_log_likelihood": heights})
        return {"series_profiles": parts}

    def _forecasts(self) -> dict[str, list[Part]]:
        model = self.candidate.model
        is_constant = isinstance(model, Reactions) and not any(
            map(model.change_in_count, range(len(model.reactions)))
        )
        if is_constant or not self.possible:
            return {}
        series, threshold = self.problem.data, self.settings.threshold
        asked, last = self.horizons, series.last_visit
        fan = [float(f"{time:.6g}") for time in np.linspace(0, max(asked), _FAN + 1)[:-1]]
        horizons = np.unique([*fan, *asked])
        columns, laws = self.forecast(horizons, None, threshold)
        origin = {"series": series.names[series.index[last]], "start": series.counts[last]}
        parts = []
        for horizon in asked:
            n = np.flatnonzero((law := laws[horizons.searchsorted(horizon)]) > _LEAST_STORED)
            parts += [{"horizon": horizon, "n": n, "probability": law[n]}] * bool(len(n))
        when = {"time": series.times[last] + horizons, "threshold": threshold}
        return {"series_forecast": [columns | origin | when], "series_distribution": parts}
