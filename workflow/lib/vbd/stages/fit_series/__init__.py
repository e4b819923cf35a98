"""Fits of one-step models to counts over time, and their forecasts."""

from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator

from vbd.config import fields as f
from vbd.config.data import DataFile
from vbd.config.section import default
from vbd.fitting.series.candidate import Candidate, candidate, with_rate
from vbd.inputs.series import Census, read_series
from vbd.inputs.source import WHOLE_FILE
from vbd.models.built_in import as_one_step
from vbd.models.one_step import OneStep
from vbd.stages.definition import Chapter, Command, Figure, Job, Run, Stage, Work, files_of
from vbd.stages.fits import dealt, page_name
from vbd.support.errors import InputError, shorten
from vbd.tables.schemas import Schema, with_intervals

_HERE = "vbd.stages.fit_series"
_USUAL_MODELS = ("vbd", "ricker", "linear")
_MOST_FIGURES = 24
_FIT = Schema(
    "group:text model:text",
    "log_likelihood aic delta_aic free_parameters:int steps:int p_value p_jump p_spread p_zigzag "
    "p_runs turnover crowding_gain crowding_parameters:int verdict:text",
)
TABLES = {
    "series_forecast": Schema(
        "group:text model:text horizon",
        f"{with_intervals('extinction_probability')} median low high quartile_low quartile_high "
        "series:text time start:int",
    ),
    "series_distribution": Schema("group:text model:text horizon n:int", "probability"),
    "series_profiles": Schema("group:text model:text parameter:text value", "delta_log_likelihood"),
}
COUNTS = Schema("group:text series:text time", "count:int")
_CAPTION = (
    "A: the counts, and the best model's forecast from the last of them, with bands of 50% and "
    "95% that include the uncertainty of its parameters. B: each model's chance of extinction, "
    "with its 95% interval. Below: the best model's profile likelihoods; a 95% interval lies "
    "above the dashed line."
)


def _pairs(given: Any) -> Any:
    """From the command line's NAME=VALUE, and NAME=LOW:HIGH."""
    if not isinstance(given, list):
        return given
    for word in (word for word in given if "=" not in str(word)):
        raise InputError(f"{f.HERE}: {shorten(word)} has no value; write NAME=VALUE.")
    pairs = (str(word).split("=", 1) for word in given)
    return {name.strip(): text.split(":") if ":" in text else text for name, text in pairs}


class FitSeries(DataFile):
    time: f.Text | None = None
    """The column of times or dates."""
    column: f.Names = ()
    """The column of counts. Give several if there is one for each series."""
    series: f.Text | None = None
    """The column that tells apart populations with the same rates."""
    dates: Literal["day-first", "month-first"] | None = None
    """How to read a date such as 03/04/2024: day-first or month-first."""
    models: Annotated[list[Any], f.LISTED] = default([])
    """Built-in names, or in a config also typed models. By default vbd, ricker and linear."""
    birth: f.Text | None = None
    """With death, the rates of a typed model to fit."""
    death: f.Text | None = None
    """With birth."""
    fixed: Annotated[dict[str, f.Number], BeforeValidator(_pairs)] = default({})
    """Parameters to hold, such as N=150."""
    bounds: Annotated[dict[str, Any], BeforeValidator(_pairs)] = default({})
    """Ranges of parameters, such as N=100:500; in a config, N: [100, 500]."""
    horizon: f.Times | None = None
    """How far to forecast after the last count; in days, for dates. By default the data's span."""


def plan(run: Run, section: FitSeries) -> Work:
    groups, notes = read_series(section)
    models = _models(run, section)
    cases = {label: _candidates(run, section, label, models, groups) for label in models}
    parameters = list(
        dict.fromkeys(
            p
            for m in models.values()
            for p in ("N", *with_rate(m).with_axes([*section.fixed, *section.bounds]).parameters)
        )
    )
    _FIT.refuse_clashes("series_fit", parameters)
    fit = Schema(_FIT.key, f"{_FIT.values} {with_intervals(' '.join(parameters))}")
    tables = {"series_fit": fit} | TABLES
    pieces = [
        _piece(run, section, part, groups, tables)
        for by_group in cases.values()
        for part in dealt(by_group, 8)
    ]
    first = next(iter(groups))
    free = {label: [p.name for p in by_group[first].free] for label, by_group in cases.items()}
    series = {label: census.series for label, census in groups.items()}
    whole = run.job(
        f"{_HERE}.compute.compared",
        {"series": series, "free": free},
        tables | {"series_counts": COUNTS},
        inputs=files_of(pieces),
        local=True,
        seconds=1,
    )
    shown = {"grouped": list(groups) != [WHOLE_FILE], "origin": series[first].origin}
    figures = {
        page_name("fit_series", index): Figure(
            f"{_HERE}.figures.series", _CAPTION, {"group": group} | shown
        )
        for index, group in enumerate(list(groups)[:_MOST_FIGURES])
    }
    chapter = Chapter(
        "Counts over time",
        Path(__file__).with_name("chapter.html.j2"),
        ["series_fit", "series_forecast"],
        shown | {"free": free},
    )
    return Work([*pieces, whole], figures, chapter, notes)


def _models(run: Run, section: FitSeries) -> dict[str, OneStep]:
    """By label. Without `models`, it is the config's own model, or else the usual ones."""
    specs = list(section.models)
    if section.birth or section.death:
        specs.append({"birth": section.birth, "death": section.death})
    if not specs:
        specs = [run.model] if "model" in run.config.model_fields_set else list(_USUAL_MODELS)
    models: dict[str, OneStep] = {}
    for spec in (part for s in specs for part in (s.split(",") if isinstance(s, str) else [s])):
        label = spec.get("name") if isinstance(spec, dict) else None
        rates = {k: v for k, v in spec.items() if k != "name"} if isinstance(spec, dict) else spec
        model = as_one_step(rates, f"{run.key}.models", "a fit")
        typed = sum(other.name is None for other in models.values())
        label = str(label or model.name or page_name("typed", typed))
        if models.setdefault(label, model) != model:
            raise InputError(f"{run.key}.models: two are called {label!r}; rename one.")
    return models


def _candidates(
    run: Run, section: FitSeries, label: str, models: dict[str, OneStep], groups: dict[str, Census]
) -> dict[str, Candidate]:
    """One model for each group. A fixed value or a bound applies to the models that have it."""

    def has(model: OneStep, name: str) -> bool:
        return name == "N" or name in with_rate(model).with_axes([name]).parameters

    # A name that no model has is kept, to be refused.
    fixed, bounds = (
        {
            n: v
            for n, v in given.items()
            if has(models[label], n) or not any(has(m, n) for m in models.values())
        }
        for given in (section.fixed, section.bounds)
    )
    found = {}
    for group, census in groups.items():
        found[group] = candidate(
            label, models[label], census.series, fixed, bounds, f"{run.key}.", len(models) > 1
        )
        if not found[group].refills:
            census.require_no_revival(label)
    return found


def _piece(
    run: Run,
    section: FitSeries,
    part: dict[str, Candidate],
    groups: dict[str, Census],
    tables: dict[str, Schema],
) -> Job:
    cases = {group: (chosen, groups[group].series) for group, chosen in part.items()}
    size = sum(len(series.counts) + series.counts.max() + 300 for _, series in cases.values())
    return run.piece(
        "fit_series_model",
        f"{_HERE}.compute.fit_tables",
        {
            "cases": cases,
            "horizons": section.horizon,
            "replicates": section.bootstrap,
            "seed": section.seed,
        },
        tables,
        message=f"Fitting {next(iter(part.values())).label}",
        seconds=float(size * (section.bootstrap + 200) / 4e4),
        megabytes=1500,
    )


STAGE = Stage(
    FitSeries,
    plan,
    Command("fit counts over time, and forecast extinction", flags={"models": "model"}),
    code=("stages/fit_series", "stages/fits.py", "fitting", "dynamics"),
)
