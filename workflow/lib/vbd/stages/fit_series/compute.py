"""The tables of the fit_series stage: one model's, and then all models' side by side."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby
from typing import TYPE_CHECKING, Any

import numpy as np

from vbd.fitting.series import verdict
from vbd.fitting.series.candidate import Candidate
from vbd.fitting.verdicts import ranked
from vbd.inputs.series import Series
from vbd.stages.definition import FINDINGS, Part
from vbd.stages.fit_series import TABLES
from vbd.stages.fits import gathered, ranking
from vbd.support.wording import MODEL_LABELS, number

if TYPE_CHECKING:
    from vbd.fitting.series.result import SeriesFit

_FAN = 20  # horizons on the way to the last


def fit_tables(
    cases: Mapping[str, tuple[Candidate, Series]],
    horizons: list[float] | None,
    replicates: int,
    seed: int,
) -> Iterator[tuple[str, Any]]:
    # Comparing the models needs no solver.
    from vbd.fitting.bootstrap import Bootstrap
    from vbd.fitting.series.result import SeriesFit

    for group, (chosen, series) in cases.items():
        fit, key = (
            SeriesFit(chosen, series, Bootstrap(replicates, seed)),
            {"group": group, "model": chosen.label},
        )
        yield "series_fit", [key | fit._row]
        yield "series_profiles", [key | part for part in _profiles(fit)]
        if np.isfinite(fit.log_likelihood):
            asked = horizons or [float(f"{np.ptp(series.times):.2g}")]
            yield from (
                (table, [key | p for p in parts]) for table, parts in _forecast(fit, series, asked)
            )


def _profiles(fit: "SeriesFit") -> Iterator[Part]:
    for name, slices in fit._curves().items():
        yield {
            "parameter": name,
            "value": [piece.values[name] for piece in slices],
            "delta_log_likelihood": [piece.log_likelihood - fit.log_likelihood for piece in slices],
        }


def _forecast(
    fit: "SeriesFit", series: Series, asked: list[float]
) -> Iterator[tuple[str, list[Part]]]:
    from vbd.dynamics.leaping import WHOLE

    fan = [float(f"{time:.6g}") for time in np.linspace(0, max(asked), _FAN + 1)[:-1]]
    horizons, last = np.unique([*fan, *asked]), fit._last_visit
    columns, distributions = fit._forecast(horizons, None)
    origin = {"series": series.names[series.index[last]], "start": series.counts[last]}
    yield "series_forecast", [columns | origin | {"time": series.times[last] + horizons}]
    parts = []
    for horizon in asked:
        probabilities = distributions[horizons.searchsorted(horizon), :WHOLE]
        n = np.flatnonzero(probabilities > 1e-10)
        parts += [{"horizon": horizon, "n": n, "probability": probabilities[n]}] * bool(len(n))
    yield "series_distribution", parts


def compared(
    series: Mapping[str, Series], free: Mapping[str, Sequence[str]], inputs: Mapping[str, str]
) -> Iterator[tuple[str, Any]]:
    tables = {
        table: gathered(table, inputs, schema.key_columns) for table, schema in TABLES.items()
    }
    yield from tables.items()
    forecasts = {(row["group"], row["model"]): row for row in tables["series_forecast"].to_pylist()}
    fits = gathered("series_fit", inputs, ["group", "model"]).to_pylist()
    for group, unranked in groupby(fits, lambda row: row["group"]):
        rows, own = ranked(list(unranked)), series[group]
        words = verdict.explain(rows, free)
        yield "series_fit", [row | {"verdict": words} for row in rows]
        visits = {"series": np.array(own.names)[own.index], "time": own.times, "count": own.counts}
        yield "series_counts", [{"group": group} | visits]
        heading = f"{group}: {rows[0]['steps']:,} steps in {len(own.names):,} series"
        yield FINDINGS, ranking(heading, rows, words)
        if last := forecasts.get((group, rows[0]["model"])):
            yield FINDINGS, [_in_words(last), ""]


def _in_words(row: Part) -> str:
    def shown(name: str) -> str:
        return "unknown" if row[name] is None else number(row[name])

    chance = "extinction_probability"
    return (
        f"Forecast from {row['start']:,} under {MODEL_LABELS.get(row['model'], row['model'])}, "
        f"{row['horizon']:g} ahead: median {shown('median')} (95% within {shown('low')} to "
        f"{shown('high')}); chance of extinction {shown(chance)} ({shown(chance + '_low')} to "
        f"{shown(chance + '_high')}), if the model holds that long."
    )
