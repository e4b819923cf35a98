"""Fits of counts over time, with and without noise, and their forecasts."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import BeforeValidator

from vbd.config import fields as f
from vbd.config.section import is_off
from vbd.fitting.case import Settings
from vbd.fitting.chains import common_types
from vbd.fitting.noise import as_counting
from vbd.fitting.series.design import Censuses
from vbd.fitting.series.rivals import cases_of, with_noises
from vbd.fitting.series.sharing import share_rates
from vbd.inputs.series import read_series
from vbd.inputs.source import WHOLE_FILE
from vbd.inputs.times import DateOrder
from vbd.inputs.visits import Census
from vbd.models.built_in import as_model
from vbd.stages.definition import Run, Stage, Work
from vbd.stages.fits import FitSection, command, figures_of, plan_fits
from vbd.support import limits
from vbd.support.errors import InputError, shorten

_USUAL_MODELS = ("vbd", "ricker", "linear")
_MOST_APART = 12  # series that are fitted one by one, if they do not share their rates
_CAPTION = (
    "A: the counts, the 95% band of the true number if counting is noisy, and the best model's "
    "forecast, whose bands include the uncertainty of its parameters. Thin lines are the medians "
    "of other models that the counts allow. B: the chance of extinction under those models, and "
    "the span of their 95% intervals. Below: the best model's profile likelihoods; a 95% interval "
    "lies above the dashed line."
)


def _switch(value: object) -> str:
    word = str(value).strip().lower()
    if word not in ("auto", "true", "yes", "on") and not is_off(word):
        raise InputError(f"{f.HERE}: {shorten(value)} is not allowed; give auto, true or false.")
    return word if word == "auto" else str(not is_off(word)).lower()


class FitSeries(FitSection):
    time: f.Text | None = None
    """The column of times or dates."""
    column: f.Names = ()
    """The column of counts. Give several if there is one for each series."""
    series: f.Text | None = None
    """The column that tells apart populations with the same rates, or none."""
    dates: DateOrder | None = None
    """How to read a date such as 03/04/24: day-first, month-first, year-first, or none."""
    scale: f.Positive | None = None
    """The individuals in one unit of a column of densities."""
    counting: Annotated[str, BeforeValidator(lambda v: as_counting(f.HERE, v, "auto"))] = "auto"
    """Exact, binomial (some are missed) or lognormal (errors go both ways). Auto tries all."""
    environment: Annotated[str | bool, BeforeValidator(_switch)] = "auto"
    """Whether growth changes at random with the times: true or false. Auto tries both."""
    horizon: f.Times | None = None
    """How far to forecast after the last count; in days, for dates. By default the data's span."""
    threshold: Annotated[int, f.whole(0, limits.SERIES_COUNT)] | None = None
    """Also forecast the chance of falling to this count."""


def plan(run: Run, section: FitSeries) -> Work:
    specs = section.specs(run.key)
    if not specs and "model" in run.config.model_fields_set:
        specs = {run.model.name or "typed": run.model}
    specs = specs or {name: name for name in _USUAL_MODELS}
    models = {label: as_model(spec, f"{run.key}.models") for label, spec in specs.items()}
    groups, notes = read_series(section, common_types(models.values()), section.scale)
    groups |= dict(_apart(groups, notes))
    requests = [section.request(run.key, *pair, len(models) > 1) for pair in models.items()]
    environment = None if section.environment == "auto" else section.environment == "true"
    cases = []
    for group, census in groups.items():
        chosen, remarks = with_noises(requests, census, section.counting, environment)
        cases += cases_of(group, chosen, census)
        notes += remarks
    first = next(iter(groups.values())).series
    settings = Settings(
        section.bootstrap,
        section.seed,
        horizons=tuple(section.horizon or ()),
        threshold=section.threshold,
    )
    drawn = "fit_series", "vbd.figures.fits.series.series", _CAPTION, list(groups)
    return plan_fits(
        run,
        section,
        Censuses(),
        settings,
        rule="fit_series_model",
        cases=cases,
        figures=figures_of(*drawn, origin=first.origin),
        title="Counts over time: rates, crowding and the risk of extinction",
        remark=f"Rates are per {first.unit or 'unit of the time column'}.",
        notes=list(dict.fromkeys(notes)),
    )


def _apart(groups: dict[str, Census], notes: list[str]) -> Iterator[tuple[str, Census]]:
    """A further group for each series of those that plainly do not share their rates."""
    for group, census in groups.items():
        names = census.series.names
        if len(names) > _MOST_APART or share_rates(census.series):
            continue
        notes.append(f"fitted {', '.join(names)} one by one too, as they do not share their rates.")
        for index, name in enumerate(names):
            own = census.series.only(index)
            if (own.counts[own.follows - 1][own.gaps > 0] > 0).any():
                label = name if group == WHOLE_FILE and name not in groups else f"{group}: {name}"
                yield label, census._replace(series=own)


STAGE = Stage(
    FitSeries,
    plan,
    command(
        "fit counts over time, and forecast extinction",
        "also find how many visits tell the models apart",
    ),
)
