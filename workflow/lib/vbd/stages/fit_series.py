"""Fits of counts over time, with and without noise, and their forecasts."""

from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated

from pydantic import BeforeValidator

from vbd.config import fields as f
from vbd.config.section import is_off
from vbd.fitting.candidate import Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.chains import common_types, refills
from vbd.fitting.noise import NOISE_PARAMETERS, as_counting, noisy_label
from vbd.fitting.series.candidate import candidate
from vbd.fitting.series.design import Censuses
from vbd.fitting.series.sharing import share_rates
from vbd.inputs.series import read_series
from vbd.inputs.source import WHOLE_FILE
from vbd.inputs.times import DateOrder
from vbd.inputs.visits import Census
from vbd.models.built_in import as_model
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.stages.definition import Run, Stage, Work
from vbd.stages.fits import FitSection, command, figures_of, plan_fits
from vbd.support import limits
from vbd.support.errors import InputError, shorten

_USUAL_MODELS = ("vbd", "ricker", "linear")
_MOST_NOISY_STEPS = 3000  # above this, noisy rivals would take many minutes, and must be asked for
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
    cases = [
        case
        for group, census in groups.items()
        for label, model in models.items()
        for case in _cases(
            group, census, _requests(run.key, section, label, model, census, notes), notes
        )
    ]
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


def _requests(
    key: str, section: FitSeries, label: str, model: Model, census: Census, notes: list[str]
) -> list[Request[Model]]:
    """One model with each kind of noise that is asked for, the plainest first."""
    countings = (
        ["exact", "binomial", "lognormal"] if section.counting == "auto" else [section.counting]
    )
    noises = [(counting, section.environment == "true") for counting in countings]
    if section.environment == "auto" and isinstance(model, OneStep):
        # Error goes with an environment, which can fall to 0, unless no plainer fit is possible.
        stands_alone = len(countings) == 1 or census.obstacle(label, "exact", True)
        noises = [*noises[: len(noises) if stands_alone else -1], (countings[-1], True)]
    # Noise that was not asked for is left out where it would cost too much, or clash in name.
    is_long = len(census.series.counts) > _MOST_NOISY_STEPS
    if is_long or not isinstance(model, OneStep) or set(NOISE_PARAMETERS) & set(model.parameters):
        possible = [pair for pair in noises if not census.obstacle(label, pair[0], True)]
        if len(noises) > 1 and noises[0] in possible:
            notes.append(
                f"{key}: {label} has no noisy rivals; --counting or --environment adds one."
            )
        noises = possible[:1] or noises[:1]
    several = len(noises) > 1 or len(section.specs(key)) != 1
    plain = section.request(key, label, model, several)
    return [
        replace(plain, label=noisy_label(label, *n), counting=n[0], environment=n[1])
        for n in noises
    ]


def _cases(
    group: str, census: Census, requests: list[Request[Model]], notes: list[str]
) -> list[Case]:
    """Those that can make these counts. If none can, that is the user's to mend."""
    cases, obstacles = [], []
    for request in requests:
        chosen = candidate(request, census.series)
        may_rise = refills(chosen) or not isinstance(request.model, OneStep)
        if obstacle := census.obstacle(request.label, request.counting, may_rise):
            obstacles.append(obstacle)
        else:
            cases.append(Case(group, chosen, census.series))
    if not cases:
        raise InputError(obstacles[0])
    if obstacles:
        reason = obstacles[0].partition(";")[0].removesuffix(f", which {requests[0].label} cannot")
        notes.append(f"{reason}; so only models that allow for that were fitted.")
    return cases


STAGE = Stage(
    FitSeries,
    plan,
    command(
        "fit counts over time, and forecast extinction",
        "also find how many visits tell the models apart",
    ),
)
