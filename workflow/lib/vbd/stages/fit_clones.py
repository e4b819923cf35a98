"""Fits of clone sizes over time, and of each group's bias against a reference group."""

from typing import Annotated

from vbd.config import fields as f
from vbd.fitting.case import Case, Settings
from vbd.fitting.clones.candidate import candidate, reference_among, require_suited
from vbd.fitting.clones.design import Tracings
from vbd.fitting.clones.models import MODELS, CloneModel, as_clone_model
from vbd.inputs.clone_sizes import Clones
from vbd.inputs.clones import read_clones
from vbd.stages.definition import Figure, Run, Stage, Work
from vbd.stages.fits import FitSection, command, figures_of, plan_fits
from vbd.support import limits
from vbd.support.errors import InputError

_FIGURES = "vbd.figures.fits.clones"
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


class FitClones(FitSection):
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


def plan(run: Run, section: FitClones) -> Work:
    groups, notes = read_clones(section)
    reference = _reference(run.key, section, groups)
    mutants = {label: c for label, c in groups.items() if reference and label != reference}
    neutral = {label: clones for label, clones in groups.items() if label not in mutants}
    models = _models(run.key, section, list(neutral.values()), list(mutants.values()), notes)
    if mutants and not any(model.effect for model in models.values()):
        raise InputError(f"{run.key}.reference: a bias needs drift or moran; add one to `models`.")
    cases = []
    for label, model in models.items():
        for group, clones in neutral.items():
            chosen = candidate(section.request(run.key, label, model, len(models) > 1), clones)
            cases.append(Case(group, chosen, clones))
            cases += [Case(m, chosen, mutants[m], group) for m in mutants if model.effect]
    parts = next(iter(groups.values())).parts
    unit = f"{parts} parts of a niche" if parts else "cells"
    figures = figures_of(
        "fit_clones", f"{_FIGURES}.sizes", _SIZES, [*neutral, *mutants], parts=parts
    )
    if mutants:
        figures["clone_bias"] = Figure(f"{_FIGURES}.biases", _BIASES)
    return plan_fits(
        run,
        section,
        Tracings(),
        Settings(section.bootstrap, section.seed),
        rule="fit_clones_model",
        cases=cases,
        figures=figures,
        title="Clone sizes over time: how stem cells are replaced",
        remark=f"Sizes are in {unit}, and rates are per "
        "unit of the time column. Every model is conditioned on the clone's survival.",
        notes=notes,
    )


def _reference(key: str, section: FitClones, groups: dict[str, Clones]) -> str | None:
    if section.reference is None:
        return None
    if section.group is None and section.reference not in groups:
        raise InputError(
            f"{key}.reference: {section.reference!r} needs a column of groups; name it with "
            "--group (`group` in a config)."
        )
    return reference_among(f"{key}.reference", section.reference, groups)


def _models(
    key: str, section: FitClones, neutral: list[Clones], mutants: list[Clones], notes: list[str]
) -> dict[str, CloneModel]:
    """Those that were asked for, or else all that suit the sizes."""
    asked = {
        name: as_clone_model(f"{key}.models", spec) for name, spec in section.specs(key).items()
    }
    models = {}
    for label, model in (asked or MODELS).items():
        groups = neutral + mutants * bool(model.effect)
        for clones in groups if asked else ():
            require_suited(f"{key}.models", label, model, clones)
        reason = next(filter(None, map(model.obstacle, groups)), None)
        if reason is None:
            models[label] = model
        elif not groups[0].parts:
            notes.append(
                f"{key}: left out {label}, which {reason}. A top class such as 30+ would let it in."
            )
    return models


STAGE = Stage(
    FitClones,
    plan,
    command(
        "fit clone sizes over time, and the bias of mutant cells",
        "also find how many clones tell the models apart",
    ),
)
