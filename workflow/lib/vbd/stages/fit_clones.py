"""Fits of clone sizes over time, and of each group's bias against a reference group."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Annotated

from vbd.config import fields as f
from vbd.fitting.candidate import Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.clones.candidate import (
    candidate,
    of_mutant,
    reference_among,
    require_suited,
    within_reach,
)
from vbd.fitting.clones.design import Tracings
from vbd.fitting.clones.models import MODELS, CloneModel, Progenitor, as_clone_model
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
    "their niche. Bars are 95% intervals that take clones to be independent. For sizes in cells, "
    "the last panel scales each time's sizes by their mean, with the best model as lines. With no "
    "niche to fill, late times approach the exponential."
)
_BIASES = (
    "Each group against the reference, with 95% intervals that include the reference's "
    "uncertainty where they rest on it. The bias is the chance of winning a replacement, and a "
    "takeover is one cell's of its niche. The imbalance is the excess of divisions into two "
    "progenitors over those into none, as a share of both. Grey lines are neutral."
)


class FitClones(FitSection):
    time: f.Text | None = None
    """The column of times since labelling."""
    column: f.Text | None = None
    """The column of clone sizes, such as 3, 3/8, 5-8 or 8+."""
    frequency: f.Text | None = None
    """The column that says how many clones had each size, or none."""
    parts: Annotated[int, f.whole(2, limits.CLONE_PARTS)] | None = None
    """Into how many parts a niche was scored, such as 8."""
    cells: bool = False
    """Sizes are numbers of cells. Needed if none is above 16 and the file does not say so."""
    reference: f.Text | None = None
    """The neutral group. Each other group then gets a bias or an imbalance against it."""
    animal: f.Text | None = None
    """The column of animals, which are then resampled, or none."""
    min_size: Annotated[int, f.whole(1, limits.CLONE_SIZE)] = 1
    """Fit only the clones of at least this size."""
    max_size: Annotated[int, f.whole(2, limits.CLONE_SIZE)] | None = None
    """Pool the clones of this size or more into one class."""
    pool: bool = False
    """Pool the sizes as 1, 2, 3-4, 5-8 and so on."""


def plan(run: Run, section: FitClones) -> Work:
    groups, notes = read_clones(section)
    reference = _reference(run.key, section, groups)
    mutants = {label: c for label, c in groups.items() if reference and label != reference}
    neutral = {label: clones for label, clones in groups.items() if label not in mutants}
    models = _models(run.key, section, list(neutral.values()), notes)
    if mutants and not any(model.effect for model in models.values()):
        raise InputError(
            f"{run.key}.reference: a bias needs drift or moran, and an imbalance progenitor; add "
            "one to `models`."
        )
    for group in mutants:
        assert reference
        said: list[str] = []
        mutants[group] = within_reach(
            models.values(), groups[reference], mutants[group], said.append
        )
        notes += [f"{run.key}: in {group!r}, {text}." for text in said]
    requests = [section.request(run.key, *each, len(models) > 1) for each in models.items()]
    cases = []
    for request in _with_own_rates(run.key, requests, notes):
        for group, clones in neutral.items():
            cases.append(Case(group, chosen := candidate(request, clones), clones))
            for label, own in mutants.items() if request.model.effect else ():
                cases.append(Case(label, of_mutant(chosen, own), own, group))
    parts = next(iter(groups.values())).parts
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
        remark="Every model is conditioned on the clone's survival.",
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
    key: str, section: FitClones, groups: list[Clones], notes: list[str]
) -> dict[str, CloneModel]:
    """Those that were asked for, or else all that suit the sizes."""
    asked = {
        name: as_clone_model(f"{key}.models", spec) for name, spec in section.specs(key).items()
    }
    models = {}
    for label, model in (asked or MODELS).items():
        for clones in groups if asked else ():
            require_suited(f"{key}.models", label, model, clones)
        reason = next(filter(None, map(model.obstacle, groups)), None)
        if reason is None:
            models[label] = model
        elif not groups[0].parts:
            notes.append(f"{key}: left out {label}, which {reason}.")
    return models


def _with_own_rates(
    key: str, requests: Sequence[Request[CloneModel]], notes: list[str]
) -> Sequence[Request[CloneModel]]:
    """A measured rate of division would cripple the rivals, whose `rate` is one of replacement."""
    dividing = [isinstance(request.model, Progenitor) for request in requests]
    if all(dividing) or not any(dividing) or "rate" not in requests[0].given:
        return requests
    notes.append(
        f"{key}: took `rate` as progenitor's rate of division; other models fit their own."
    )
    fixed, bounds = (
        {name: value for name, value in given.items() if name != "rate"}
        for given in (requests[0].fixed, requests[0].bounds)
    )
    pairs = zip(requests, dividing, strict=True)
    return [each if keeps else replace(each, fixed=fixed, bounds=bounds) for each, keeps in pairs]


STAGE = Stage(
    FitClones,
    plan,
    command(
        "fit clone sizes over time, and the bias of mutant cells",
        "also find how many clones tell the models apart",
    ),
)
