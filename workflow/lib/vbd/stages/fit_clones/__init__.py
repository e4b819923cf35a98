"""Fits of clone sizes over time, and of each group's bias against a reference group."""

from pathlib import Path
from typing import Annotated, NamedTuple

from vbd.config import fields as f
from vbd.config.data import DataFile
from vbd.fitting.clones.candidate import (
    PARAMETERS,
    WITH_BIAS,
    Candidate,
    as_model,
    candidate,
    obstacle,
    require_suited,
)
from vbd.inputs.clone_sizes import Clones
from vbd.inputs.clones import read_clones
from vbd.inputs.source import WHOLE_FILE
from vbd.models.built_in import VBD
from vbd.stages.definition import Chapter, Command, Figure, Job, Run, Stage, Work, files_of
from vbd.stages.fits import dealt, page_name
from vbd.support import limits
from vbd.support.errors import InputError, suggest
from vbd.tables.schemas import Schema, with_intervals

_HERE = "vbd.stages.fit_clones"
_MOST_FIGURES = 24
TABLES = {
    "clone_fit": Schema(
        "group:text model:text",
        "reference:text log_likelihood aic delta_aic free_parameters:int fitted:text clones:int "
        f"times:int animals:int deviance p_value widening limit:text {with_intervals('N', ':int')} "
        f"{with_intervals('phi_star rate delay bias fixation_probability fixation_time')} "
        "verdict:text",
    ),
    "clone_fit_curves": Schema(
        "group:text model:text time size:int", "size_high:int clones:int observed probability"
    ),
    "clone_fit_trends": Schema(
        "group:text model:text time",
        "mean_size fixed_share observed_mean_size observed_mean_size_error observed_fixed_share "
        "clones:int",
    ),
}
_SIZES = (
    "The share of surviving clones of each size: observed in grey, and under each fitted model. "
    "Below: their mean size, with a class such as 8+ at its least size, and the share that fill "
    "their niche. Bars are 95% intervals that take clones to be independent."
)
_BIASES = (
    "Each group against the reference, with 95% intervals that include the reference's "
    "uncertainty. A: the chance of winning a replacement; the grey line is neutral. B: the "
    "probability that one cell takes over its niche. C: the mean time that takes."
)


class FitClones(DataFile):
    time: f.Text | None = None
    """The column of times since labelling."""
    column: f.Text | None = None
    """The column of clone sizes, such as 3, 3/8, 5-8 or 8+."""
    frequency: f.Text | None = None
    """The column that says how many clones had each size, or none."""
    parts: Annotated[int, f.whole(2, limits.CLONE_PARTS)] | None = None
    """Into how many parts a niche was scored, such as 8. Without it, sizes are in cells."""
    reference: f.Text | None = None
    """The neutral group. Only the bias of each other group is then fitted."""
    animal: f.Text | None = None
    """The column of animals, which are then resampled, or none."""
    min_size: Annotated[int, f.whole(1, limits.CLONE_SIZE)] = 1
    """Fit only the clones of at least this size."""
    models: f.Names = ()
    """Any of drift, moran, vbd and critical. By default all that suit the sizes."""


class Case(NamedTuple):
    """A model of one group's clones, and the groups whose bias is measured against that fit."""

    candidate: Candidate
    clones: Clones
    mutants: dict[str, Clones]


def plan(run: Run, section: FitClones) -> Work:
    groups, notes = read_clones(section)
    reference = _reference(run.key, section, groups)
    mutants = {label: c for label, c in groups.items() if reference and label != reference}
    neutral = {label: clones for label, clones in groups.items() if label not in mutants}
    models = _models(run.key, section, list(neutral.values()), list(mutants.values()), notes)
    if mutants and not set(models) & set(WITH_BIAS):
        raise InputError(f"{run.key}.reference: a bias needs drift or moran; add one to `models`.")
    pieces = []
    for model in models:
        cases = {
            label: Case(
                candidate(model, clones, {}),
                clones,
                mutants if model in WITH_BIAS else {},
            )
            for label, clones in neutral.items()
        }
        pieces += [_piece(run, section, model, part) for part in dealt(cases, 4)]
    whole = run.job(
        f"{_HERE}.compute.compared", {}, TABLES, inputs=files_of(pieces), local=True, seconds=1
    )
    shown = {"grouped": list(groups) != [WHOLE_FILE], "parts": next(iter(groups.values())).parts}
    figures = {
        page_name("fit_clones", index): Figure(
            f"{_HERE}.figures.sizes", _SIZES, {"group": group} | shown
        )
        for index, group in enumerate([*neutral, *mutants][:_MOST_FIGURES])
    }
    if mutants:
        figures["clone_bias"] = Figure(f"{_HERE}.figures.biases", _BIASES)
    template = Path(__file__).with_name("chapter.html.j2")
    chapter = Chapter("Clone sizes over time", template, ["clone_fit"], shown)
    return Work([*pieces, whole], figures, chapter, notes, shares=neutral)


def _reference(key: str, section: FitClones, groups: dict[str, Clones]) -> str | None:
    wanted = section.reference
    if wanted is None or wanted in groups:
        return wanted
    if section.group is None:
        raise InputError(
            f"{key}.reference: {wanted!r} needs a column of groups; name it with --group (`group` "
            "in a config)."
        )
    alike = [label for label in groups if label.casefold() == wanted.casefold()]
    if len(alike) != 1:
        raise InputError(
            f"{key}.reference: no group is called {wanted!r}; {suggest(wanted, groups)}"
        )
    return alike[0]


def _models(
    key: str, section: FitClones, neutral: list[Clones], mutants: list[Clones], notes: list[str]
) -> list[str]:
    groups = {model: neutral + mutants * (model in WITH_BIAS) for model in PARAMETERS}
    if section.models:
        names = (name for text in section.models for name in text.split(","))
        models = list(dict.fromkeys(as_model(f"{key}.models", name) for name in names))
        for model in models:
            for clones in groups[model]:
                require_suited(f"{key}.models", model, clones)
        return models
    models = []
    for model in PARAMETERS:
        reason = next(filter(None, (obstacle(model, clones) for clones in groups[model])), None)
        if reason is None:
            models.append(model)
        elif model != "critical":
            notes.append(
                f"{key}: left out {model}: {reason}. A top class such as 30+ would let it in."
            )
    return models


def _piece(run: Run, section: FitClones, model: str, cases: dict[str, Case]) -> Job:
    return run.piece(
        "fit_clones_model",
        f"{_HERE}.compute.fit_tables",
        {"cases": cases, "replicates": section.bootstrap, "seed": section.seed},
        TABLES,
        message=f"Fitting {model}",
        seconds=sum((120 if model == "vbd" else 5) * (1 + len(c.mutants)) for c in cases.values()),
        compiles=VBD.kind if model == "vbd" else None,
    )


STAGE = Stage(
    FitClones,
    plan,
    Command(
        "fit clone sizes over time, and the bias of mutant cells",
        {"power": "also find how many clones tell the models apart"},
        {"models": "model"},
    ),
    code=("stages/fit_clones", "stages/fits.py", "fitting", "dynamics", "inputs/clone_sizes.py"),
)
