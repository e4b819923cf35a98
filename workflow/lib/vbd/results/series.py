"""`vbd.fit_series` and what it returns."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, get_args

import numpy as np
from numpy.typing import ArrayLike

from vbd.fitting import chains
from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.candidate import Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.noise import as_counting, noisy_label
from vbd.fitting.series.analysis import SeriesAnalysis
from vbd.fitting.series.candidate import candidate
from vbd.fitting.series.design import Censuses
from vbd.fitting.series.rivals import obstacle
from vbd.inputs.series import from_values, read_series
from vbd.inputs.source import WHOLE_FILE
from vbd.inputs.times import DateOrder
from vbd.models.built_in import as_model
from vbd.models.model import Model
from vbd.results.base import Data, Result, given_by_name, one_or_each, source_of
from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_integer, as_positive, as_vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

_MOST_TRUSTED = 3  # free parameters; with more, the maximum is checked by its profiles at once


def fit_series(
    times: Data,
    counts: Iterable[Any] | None = None,
    series: Iterable[Any] | None = None,
    model: str | Model = "vbd",
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    *,
    counting: str = "exact",
    environment: bool = False,
    scale: float | None = None,
    dates: DateOrder | None = None,
    horizon: ArrayLike | None = None,
    threshold: int | None = None,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
    **keys: object,
) -> "SeriesFit":
    """Fit a model to counts over time, by exact maximum likelihood.

    Args:
        times: Numbers, or dates, which are counted in days. Gaps may be uneven. Or else a file or
            a DataFrame, in which the columns that are named as the model's types count those.
        counts: One for each time. A missing one is a missed visit.
        series: A label for each count, or the column of them, if there are several populations
            with the same rates.
        model: A built-in name, which gains the parameter `rate`, or a `vbd.Model`.
        fixed: Parameters to hold, by name.
        bounds: A low and a high end by name, either of which may be None. Without them a typed
            model's parameters are positive.
        counting: "exact"; "binomial", if each individual is seen with the chance `detection`; or
            "lognormal", if counts are off by a relative `error`.
        environment: Whether growth changes at random, by the amount `environment`.
        scale: The individuals in one unit, if the counts are densities.
        dates: How to read dates that leave doubt, such as "day-first".
        horizon, threshold: The defaults of `forecast` and of `plot`.
        bootstrap: Replicates of the test of fit, at most. 0 skips it.
        seed: Of the bootstrap and of the forecast's draws.
        keys: For a file or a DataFrame, those of the stage: `time`, `column`, `group`, `sheet`,
            `header` and `exact_groups`.

    Returns:
        A `vbd.SeriesFit`; with groups, a dict of them.

    Example:
        >>> r = vbd.fit_series(range(8), [9, 12, 11, 16, 15, 22, 24, 23], model="linear")
        >>> round(r.estimates["rate"] * (r.estimates["R0"] - 1), 3)  # the rate of growth
        0.121
    """
    chosen, counting = as_model(model), as_counting("counting", counting)
    if not isinstance(environment, bool | np.bool_):
        raise InputError(f"environment: {shorten(environment)} is not allowed; give True or False.")
    if dates not in (None, *get_args(DateOrder)):
        raise InputError(
            f"dates: {shorten(dates)} is not allowed; {suggest(dates, get_args(DateOrder))}"
        )
    label = noisy_label(chosen.name or "the model", counting, environment)
    held, ranges = given_by_name(fixed=fixed, bounds=bounds)
    request = Request(label, chosen, held, ranges, counting, bool(environment))
    settings = Settings(
        *Bootstrap.checked(bootstrap, seed),
        horizons=() if horizon is None else tuple(_horizons(horizon).tolist()),
        threshold=_level("threshold", threshold),
    )
    scale = None if scale is None else as_positive("scale", scale)
    if counts is not None:
        source_of("times", None, keys, time=None, column=())
        groups, notes = {WHOLE_FILE: from_values(times, counts, series, dates, scale)}, list[str]()
    elif source := source_of("times", times, keys, time=None, column=()):
        source.series, source.dates = None if series is None else str(series), dates
        groups, notes = read_series(source, chains.common_types([chosen]), scale)
    else:
        raise InputError("counts: missing; give one for each time, or give a file or a DataFrame.")
    results = {}
    for group, census in groups.items():
        case = Case(group, candidate(request, census.series), census.series)
        if reason := obstacle(case.candidate, census):
            raise InputError(reason)
        analysis = SeriesAnalysis(case, settings)
        if len(case.candidate.free) > _MOST_TRUSTED:
            analysis.settle()
        results[group] = SeriesFit([analysis], notes)
    return one_or_each(results, bool(keys.get("group")))


class SeriesFit(Result):
    """What `vbd.fit_series` returns. Besides the members of every fit, it has these.

    Attributes:
        aic: Like the log-likelihood, given each series' first count.
        steps: The changes from one count to the next that were used.

    Example:
        >>> vbd.fit_series([0, 1, 3], [4, 6, 5], model="linear").steps
        2
    """

    _design = Censuses()
    _analysis: SeriesAnalysis

    @property
    def aic(self) -> float:
        return self._analysis.aic

    @property
    def steps(self) -> int:
        return len(self._analysis.problem.data.follows)

    @property
    def states(self) -> "DataFrame":
        """Each `count`, by `series` and `time`, with what the true number was.

        That is its `median`, and its 95% band from `low` to `high`, given all the counts and over
        all likely parameters.

        Example:
            >>> held, seen = {"rate": 0.01, "R0": 1, "detection": 0.5}, [9, 12, 8, 11]
            >>> r = vbd.fit_series(range(4), seen, None, "linear", held, counting="binomial")
            >>> r.states["median"].tolist()
            [20.0, 20.0, 20.0, 20.0]
        """
        import pandas as pd  # slow to import

        return pd.DataFrame(self._analysis.visits | self._analysis.true_counts)

    def forecast(
        self,
        horizons: ArrayLike | None = None,
        start: int | None = None,
        threshold: int | None = None,
    ) -> "DataFrame":
        """Forecast the true number, and extinction.

        Args:
            horizons: Times after the last count. By default the span of the data.
            start: The number to start from. By default the last of the series that ends last,
                among those that are alive; if counting is noisy, with its uncertainty.
            threshold: A number to which the population may fall.

        Returns:
            A row for each `horizon`. `extinction_probability` is the chance of having been empty
            by then, at the estimates, with its 95% interval in `..._low` and `..._high`, and
            `threshold_probability` likewise. `median`, `low` and `high` (95%), and `quartile_low`
            and `quartile_high`, are of the number, over all likely parameters.

        Example:
            >>> r = vbd.fit_series([0, 1], [1, 1], model="linear", fixed={"rate": 1, "R0": 1})
            >>> r.forecast([1, 9]).extinction_probability.round(3).tolist()
            [0.5, 0.9]
        """
        import pandas as pd  # slow to import

        asked = self._analysis.horizons if horizons is None else _horizons(horizons)
        times, order = np.unique(asked, return_inverse=True)
        level = (
            self._analysis.settings.threshold
            if threshold is None
            else _level("threshold", threshold)
        )
        columns = self._analysis.forecast(times, self._start(start), level)[0]
        return pd.DataFrame(columns).iloc[order].reset_index(drop=True)

    def distribution(self, horizon: float, start: int | None = None) -> Floats:
        """The forecast of the true number in full.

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
        laws = self._analysis.laws(_horizons(horizon)[:1], self._start(start))
        return np.trim_zeros(laws[0], "b")

    def _start(self, start: int | None) -> int | None:
        top = chains.top(self._analysis.candidate, self._analysis.best.values)
        return (
            None
            if start is None
            else as_integer("start", start, 0, int(min(top, limits.SERIES_COUNT)))
        )

    @property
    def _data_in_words(self) -> str:
        return f"{self.steps:,} steps"

    def _draw(self, source: Any) -> "Figure":
        from vbd.figures.fits.series import series

        return series(source, WHOLE_FILE, False, self._analysis.problem.data.origin)


def _level(key: str, given: object) -> int | None:
    return None if given is None else as_integer(key, given, 0, limits.SERIES_COUNT)


def _horizons(given: ArrayLike) -> Floats:
    values = as_vector("horizons", given)
    if not len(values) or values.min() < 0:
        raise InputError(f"horizons: {shorten(given)} is not allowed; give times from 0 up.")
    return values
