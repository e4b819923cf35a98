"""How large an experiment tells the models apart."""

from collections.abc import Sequence
from pathlib import Path
from typing import Annotated, Any, NamedTuple

import numpy as np

from vbd.config import fields as f
from vbd.config.section import Section, default
from vbd.fitting.candidate import Request
from vbd.fitting.case import Case
from vbd.fitting.clones.candidate import require_suited
from vbd.fitting.clones.design import Tracings
from vbd.fitting.clones.models import MODELS, as_clone_model
from vbd.fitting.design import Design
from vbd.fitting.parameters import Values
from vbd.fitting.snapshot.candidate import rivals
from vbd.fitting.snapshot.design import Snapshots
from vbd.fitting.snapshot.sample import Sample
from vbd.inputs.clone_sizes import Clones, SizeClass, SizeRow, tally
from vbd.models.built_in import VBD
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.tables.schemas import Schema

_TOP_CLASS = 30  # cells, of a planned experiment without parts
_CAPTION = (
    "The share of simulated experiments in which the true model leads each rival by 4 or more in "
    "AIC. {} are taken to be independent. The grey line marks 80%. Only the first twelve groups "
    "are drawn."
)


class Table(NamedTuple):
    name: str
    unit: str  # the size of an experiment: a key of the section, and a column
    schema: Schema


# By the stage that fits such data.
TABLES = {
    "fit": Table(
        "power",
        "niches",
        Schema(
            "group:text rival:text niches:int", "N:int phi_star power replicates:int model:text"
        ),
    ),
    "fit_series": Table(
        "series_power",
        "visits",
        Schema("group:text model:text rival:text visits:int", "power replicates:int"),
    ),
    "fit_clones": Table(
        "clone_power",
        "clones",
        Schema("group:text model:text rival:text clones:int", "power replicates:int"),
    ),
}
_OWN_KEYS = {
    "fit": {"N", "phi_star", "niches"},
    "fit_series": {"visits"},
    "fit_clones": {"truth", "clones", "rivals"},
}


class Truth(Section):
    model: f.Text
    """One of drift, moran, vbd, critical and progenitor."""
    times: f.Times
    """Since labelling. Each gets equally many clones."""
    rate: f.Positive
    N: f.Size | None = None
    phi_star: f.PhiStar | None = None
    delay: f.Number = default(0)
    r: f.Positive | None = None
    rho: f.Positive | None = None
    lag: f.Number | None = None
    shape: f.Positive | None = None
    parts: Annotated[int, f.whole(2, limits.CLONE_PARTS)] | None = None
    """Of a niche. Without it sizes are in cells, up to a class of 30 or more."""


class Power(Section):
    N: f.Size | None = None
    """With phi_star, the truth to simulate. By default, the estimates of the fit stage."""
    phi_star: f.PhiStar | None = None
    niches: f.Wholes = default([10, 30, 100, 300, 1000])
    truth: Truth | None = None
    """A model of clones to simulate. By default, the best one of the fit_clones stage."""
    rivals: f.Names = ()
    """The models of clones to tell it from. By default all that suit the sizes."""
    clones: f.Wholes = default([100, 300, 1000, 3000])
    """In an experiment, over all its times."""
    visits: f.Wholes = default([10, 30, 100])
    """Of one series, for the best model of the fit_series stage."""
    replicates: Annotated[int, f.whole(1, limits.REPLICATES)] = 100
    seed: f.Seed = 1


class Experiment(NamedTuple):
    """One group's models. Without `values`, the truth is the best of `truths` in a fit."""

    truths: list[Case]
    rivals: list[Case]
    values: Values | None = None


def plan(run: Run, section: Power) -> Work:
    """For counts, series or clones, as the keys and the other stages suggest."""
    given = section.model_fields_set
    stages = [key for key in TABLES if key in run.works or given & _OWN_KEYS[key]]
    jobs, figures = [], {}
    for key in stages or ["fit"]:
        table, sizes = TABLES[key], getattr(section, TABLES[key].unit)
        design, experiments = _PLANS[key](run, section)
        is_planned = all(each.values for each in experiments)
        cases = sum(len(each.rivals) + 1 for each in experiments)
        job = run.job(
            "vbd.stages.power.compute.power_table",
            {"design": design, "table": table, "experiments": experiments, "section": section},
            {table.name: table.schema},
            rule=table.name,
            inputs={} if is_planned else {"fit": run.works[key].files[design.table]},
            seconds=cases * len(sizes) * section.replicates * (0.01 if key == "fit" else 0.2),
            preload=design.solvers(experiments[0].truths[0]),
        )
        jobs.append(job)
        caption = _CAPTION.format(table.unit.capitalize() if key != "fit_series" else "Experiments")
        drawn = {"table": table.name, "unit": table.unit}
        figures[table.name] = Figure("vbd.stages.power.figures.power", caption, drawn)
    template = Path(__file__).with_name("chapter.html.j2")
    chapter = Chapter("Power to tell the models apart", template, list(figures))
    return Work(jobs, figures, chapter)


def _fitted(run: Run, key: str, missing: str) -> tuple[Design, list[list[Case]]]:
    """The design of a fit's stage, and the cases of each of its groups."""
    if key not in run.works:
        raise InputError(f"{missing}, or add a {key} stage.")
    design, cases = run.works[key].shares
    groups: dict[str, list[Case]] = {}
    for case in (case for case in cases if case.reference is None):
        groups.setdefault(case.group, []).append(case)
    return design, list(groups.values())


def _of_niches(run: Run, section: Power) -> tuple[Design, list[Experiment]]:
    if section.N is None or section.phi_star is None:
        missing = f"power.{'N' if section.N is None else 'phi_star'}: missing; give N and phi_star"
        if section.N is not None or section.phi_star is not None:
            raise InputError(f"{missing}, or neither.")
        design, groups = _fitted(run, "fit", missing)
        asked = [[c for c in cases if c.candidate.request.prefix] for cases in groups]
        return design, [Experiment(*pair) for pair in zip(asked, groups, strict=True)]
    if run.model != VBD:
        raise InputError("power: N and phi_star are of vbd; remove them or set `model: vbd`.")
    limits.require("power.N", section.N, limits.COUNT, "cells", "use a smaller N")
    like = Sample(np.array([max(round(section.N * section.phi_star), 1)]), np.array([1]))
    truth = Case("planned", Snapshots().candidate(Request("vbd", VBD), like), like)
    others = [Case("planned", each, like) for each in rivals(like)]
    return Snapshots(), [
        Experiment([truth], others, {"N": section.N, "phi_star": section.phi_star})
    ]


def _of_series(run: Run, section: Power) -> tuple[Design, list[Experiment]]:
    """Among the models with the plainest noise, since each further one would take minutes."""
    design, groups = _fitted(
        run, "fit_series", "power.visits: needs counts to plan from; remove it"
    )
    experiments = []
    for cases in groups:
        noise = [(c.candidate.request.counting, c.candidate.request.environment) for c in cases]
        alike = [case for case, own in zip(cases, noise, strict=True) if own == noise[0]]
        if len(alike) < 2:
            raise InputError("power: one model has no rival; add another to fit_series.models.")
        experiments.append(Experiment(alike, alike))
    return design, experiments


def _of_clones(run: Run, section: Power) -> tuple[Design, list[Experiment]]:
    if section.truth:
        truth, values = _planned(section.truth)
        if list(section.rivals) == [truth.candidate.label]:
            raise InputError(
                f"power.rivals: {section.rivals[0]!r} is the true model; choose another."
            )
        return Tracings(), [Experiment([truth], _clone_rivals([truth], section.rivals), values)]
    design, groups = _fitted(run, "fit_clones", "power.truth: missing; give a model and its values")
    return design, [Experiment(cases, _clone_rivals(cases, section.rivals)) for cases in groups]


def _clone_rivals(fitted: list[Case], asked: Sequence[str]) -> list[Case]:
    """Those that were asked for, or else all that suit the sizes; as they were fitted, if so."""
    known = {case.candidate.label: case for case in fitted}
    group, clones = fitted[0].group, fitted[0].data
    suited = [name for name, model in MODELS.items() if not model.obstacle(clones)]
    cases = []
    for name in dict.fromkeys([name.strip().lower() for name in asked] or [*suited, *known]):
        if name not in known:
            require_suited(
                "power.rivals", name, model := as_clone_model("power.rivals", name), clones
            )
            known[name] = Case(group, Tracings().candidate(Request(name, model), clones), clones)
        cases.append(known[name])
    return cases


def _planned(truth: Truth) -> tuple[Case, Values]:
    key, label = "power.truth", truth.model.strip().lower()
    model = as_clone_model(f"{key}.model", label)
    # Only the classes matter here, so one clone of the least size stands at each time.
    records = [SizeRow(time, SizeClass(1, 1), 1, "", f"{key}.times") for time in truth.times]
    like: Clones = tally(f"{key}.times", records, truth.parts, 1, width=_TOP_CLASS)
    require_suited(f"{key}.model", label, model, like)
    given: dict[str, Any] = truth.model_dump(exclude={"model", "times", "parts"}, exclude_none=True)
    names = set(Tracings().candidate(Request(label, model), like).names)
    if "delay" not in names and not truth.delay:
        del given["delay"]
    for name in sorted(names ^ (given.keys() | model.defaults.keys())):
        fix = f"is not a parameter of {label}; remove it" if name in given else "missing; give it"
        raise InputError(f"{key}.{name}: {fix}.")
    try:
        values = Tracings().candidate(Request(label, model, given), like).held
    except InputError as error:
        raise InputError(str(error).replace("fixed", key, 1)) from None
    # The cell cycle is measured apart, so it is known to the fits.
    known = {name: values[name] for name in model.defaults}
    return Case("planned", Tracings().candidate(Request(label, model, known), like), like), values


_PLANS = {"fit": _of_niches, "fit_series": _of_series, "fit_clones": _of_clones}
STAGE = Stage(Power, plan)
