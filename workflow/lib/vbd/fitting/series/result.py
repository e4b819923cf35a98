"""`vbd.fit_series` and what it returns."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from vbd.dynamics.leaping import WHOLE
from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.parameters import Estimate
from vbd.fitting.profile import Profile, curve, profiles
from vbd.fitting.series import checks, forecast, verdict
from vbd.fitting.series.candidate import Candidate, candidate
from vbd.fitting.series.forecast import Uncertainty
from vbd.fitting.series.likelihood import Changes, window_rates
from vbd.fitting.series.search import search
from vbd.fitting.verdicts import aic, estimate_columns
from vbd.inputs.series import Series, from_values
from vbd.models.built_in import BUILT_IN, as_one_step
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.support import limits
from vbd.support.arrays import Columns, Floats
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, as_vector

if TYPE_CHECKING:
    from pandas import DataFrame

_WITH_IMMIGRATION = OneStep("arrivals + births*n", "deaths*n")


def fit_series(
    times: Iterable[Any],
    counts: Iterable[Any],
    series: Iterable[Any] | None = None,
    model: str | Model = "vbd",
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    *,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
) -> "SeriesFit":
    """Fit a one-step model to counts over time, by exact maximum likelihood.

    Args:
        times: Numbers, or dates, which are counted in days. Gaps may be uneven.
        counts: One for each time. A missing one is a missed visit.
        series: A label for each count, if there are several populations with the same rates.
        model: A built-in name, which gains the parameter `rate`, or a `vbd.Model`.
        fixed: Parameters to hold, by name.
        bounds: A low and a high end by name, either of which may be None. Without them a typed
            model's parameters are positive.
        bootstrap: Replicates of the test of fit, which runs when `p_value` or `verdict` is first
            read. 0 skips it.
        seed: Of the bootstrap and of the forecast's draws.

    Returns:
        A `vbd.SeriesFit`.

    Example:
        >>> r = vbd.fit_series(range(8), [9, 12, 11, 16, 15, 22, 24, 23], model="linear")
        >>> round(r.estimates["rate"] * (r.estimates["R0"] - 1), 3)  # the rate of growth
        0.121
    """
    for key, given in (("fixed", fixed), ("bounds", bounds)):
        if not isinstance(given, Mapping | None):
            raise InputError(f"{key}: {shorten(given)} is not allowed; give a dict by parameter.")
    census, one_step = from_values(times, counts, series), as_one_step(model, "model", "a fit")
    label = one_step.name or "the model"
    chosen = candidate(label, one_step, census.series, fixed or {}, bounds or {})
    if not chosen.refills:
        census.require_no_revival(label)
    return SeriesFit(chosen, census.series, Bootstrap.checked(bootstrap, seed))


class SeriesFit:
    """What `vbd.fit_series` returns.

    Attributes:
        log_likelihood, aic: Given each series' first count.
        estimates: Every parameter by name, held ones too. N is there if the rates use it.
        steps: The changes between visits that were used.

    Example:
        >>> r = vbd.fit_series([0, 1], [1, 0], model="linear", fixed={"rate": 1, "R0": 1})
        >>> round(r.log_likelihood, 4)  # log 1/2
        -0.6931
    """

    def __init__(self, chosen: Candidate, series: Series, bootstrap: Bootstrap) -> None:
        self._candidate, self._series, self._bootstrap = chosen, series, bootstrap
        self._likelihood, self._best = search(chosen, Changes.of(series))
        self.steps = len(series.follows)
        self._publish()

    def _publish(self) -> None:
        self.log_likelihood, values = self._best
        self.aic = aic(self.log_likelihood, len(self._candidate.free))
        self.estimates = {name: round(v) if name == "N" else v for name, v in values.items()}

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.estimates.items())
        return f"<SeriesFit of {self._candidate.label} to {self.steps} steps: {values}>"

    @cached_property
    def _profiles(self) -> dict[str, Profile]:
        # Far along a profile the paths may stray further than at the maximum.
        while True:
            self._best, found = profiles(self._likelihood, self._candidate.free, self._best)
            before = self._likelihood
            for piece in (end for each in found.values() for end in each.ends(self._best)):
                self._likelihood = self._likelihood.settled(piece.values, tolerance=1e-4)
            if self._likelihood is before:
                self._publish()
                return found

    def _curves(self) -> dict[str, list[Estimate]]:
        """The profiles, to draw."""
        found, free = self._profiles, self._candidate.free
        return {p.name: curve(self._likelihood, free, p, found[p.name]) for p in free}

    @property
    def intervals(self) -> dict[str, tuple[float, float]]:
        """95% profile-likelihood intervals by name. An end is infinite where the data set none.

        Example:
            >>> vbd.fit_series(range(8), [9, 12, 11, 16, 15, 22, 24, 23]).intervals["N"][1]
            inf
        """
        held = {name: (value, value) for name, value in self._candidate.held.items()}
        return held | {name: (each.low, each.high) for name, each in self._profiles.items()}

    @cached_property
    def _test(self) -> tuple[float, dict[str, float]]:
        if not math.isfinite(self.log_likelihood):
            return 0.0, dict.fromkeys(checks.SYMPTOMS, 0.0)
        return checks.test_of_fit(self._likelihood, self._best.values, self._bootstrap)

    @property
    def p_value(self) -> float:
        """Of the test of fit; NaN if it was not run.

        Example:
            >>> r = vbd.fit_series(range(8), [9, 12, 11, 16, 15, 22, 24, 23], bootstrap=99)
            >>> r.p_value > 0.01
            True
        """
        return self._test[0]

    @cached_property
    def verdict(self) -> str:
        """What the counts show and what they do not, in plain words.

        Example:
            >>> r = vbd.fit_series(range(8), [9, 12, 11, 16, 15, 22, 24, 23], bootstrap=0)
            >>> "N has no upper limit" in r.verdict
            True
        """
        row = self._row
        return verdict.explain([row], {row["model"]: [p.name for p in self._candidate.free]})

    def forecast(self, horizons: ArrayLike, start: int | None = None) -> "DataFrame":
        """Forecast the count, and extinction.

        Args:
            horizons: Times after the last count.
            start: The count to start from. By default the last of the series that ends last,
                among those that are alive.

        Returns:
            A row for each `horizon`. `extinction_probability` is the chance of having been empty
            by then, at the estimates, with its 95% interval in `..._low` and `..._high`. `median`,
            `low` and `high` (95%), and `quartile_low` and `quartile_high`, are of the count, over
            all likely parameters.

        Example:
            >>> r = vbd.fit_series([0, 1], [1, 1], model="linear", fixed={"rate": 1, "R0": 1})
            >>> r.forecast([1, 9]).extinction_probability.round(3).tolist()
            [0.5, 0.9]
        """
        import pandas as pd  # slow to import

        times, order = np.unique(_horizons(horizons), return_inverse=True)
        return pd.DataFrame(self._forecast(times, start)[0]).iloc[order].reset_index(drop=True)

    def distribution(self, horizon: float, start: int | None = None) -> Floats:
        """The forecast of the count in full.

        Args:
            horizon: One time after the last count.
            start: As for `forecast`.

        Returns:
            Probabilities from n = 0. What they lack of 1 lies at 30,000 or more.

        Example:
            >>> r = vbd.fit_series([0, 1], [1, 1], model="linear", fixed={"rate": 1, "R0": 1})
            >>> r.distribution(1)[:3].round(3)
            array([0.5  , 0.25 , 0.125])
        """
        return np.trim_zeros(self._forecast(_horizons(horizon)[:1], start)[1][0, :WHOLE], "b")

    @cached_property
    def _last_visit(self) -> int:
        """The one that a forecast starts from."""
        series = self._series
        lasts = np.flatnonzero(np.diff(series.index, append=-1))
        return int(max(lasts, key=lambda i: (series.counts[i] > 0, series.times[i], i)))

    @cached_property
    def _uncertainty(self) -> Uncertainty:
        found = self._profiles
        return forecast.uncertainty(self._likelihood, self._best, found, self._bootstrap.seed)

    def _forecast(self, horizons: Floats, start: int | None) -> tuple[Columns, Floats]:
        if not math.isfinite(self.log_likelihood):
            raise InputError(
                f"model: {self._candidate.label} cannot make these counts, so it has no forecast; "
                "free its parameters, or fit another."
            )
        start = int(self._series.counts[self._last_visit]) if start is None else start
        most = min(self._candidate.top(self._best.values), limits.SERIES_COUNT)
        start = as_integer("start", start, 0, int(most))
        return forecast.forecast(self._candidate, self._uncertainty, start, horizons)

    @cached_property
    def _row(self) -> dict[str, Any]:
        """Its row of `series_fit`, without what depends on the other models."""
        estimates, (p_value, symptoms) = (
            estimate_columns(self.estimates, self.intervals),
            self._test,
        )
        changes = self._likelihood.changes
        typical = max(int(np.median(changes.starts[changes.starts > 0])), 1)
        rates = window_rates(self._candidate, self._best.values, typical, typical)
        return {
            "model": self._candidate.label,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "free_parameters": len(self._candidate.free),
            "steps": self.steps,
            "p_value": p_value,
            **{f"p_{symptom}": p for symptom, p in symptoms.items()},
            "turnover": rates[1][0] / typical * float(np.median(changes.gaps))
            if rates
            else math.nan,
            **self._against_no_feedback(),
            **estimates,
        }

    def _against_no_feedback(self) -> dict[str, Any]:
        """Nothing, for a model that has no feedback itself or is given in full."""
        chosen = self._candidate
        if not chosen.free or checks.is_linear(chosen, self._best.values):
            return {"crowding_gain": None, "crowding_parameters": None}
        model = _WITH_IMMIGRATION if chosen.refills else as_one_step(BUILT_IN["linear"], "", "")
        plain = candidate("linear", model, self._series, {}, {})
        gain = self.log_likelihood - search(plain, self._likelihood.changes)[1].log_likelihood
        return {"crowding_gain": gain, "crowding_parameters": len(chosen.free) - len(plain.free)}


def _horizons(given: ArrayLike) -> Floats:
    values = as_vector("horizons", given)
    if not len(values) or values.min() < 0:
        raise InputError(f"horizons: {shorten(given)} is not allowed; give times from 0 up.")
    return values
