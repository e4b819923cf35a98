"""The power stage's part for clone sizes: how many clones tell two models apart."""

from collections.abc import Sequence
from itertools import product
from typing import Annotated, NamedTuple

from vbd.config import fields as f
from vbd.config.section import Section, default
from vbd.fitting.clones.candidate import PARAMETERS, as_model, candidate, require_suited
from vbd.fitting.parameters import Values
from vbd.inputs.clone_sizes import Clones, Record, Size, tally
from vbd.models.built_in import VBD
from vbd.stages.definition import Job, Run
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.tables.schemas import Schema

CLONE_POWER = Schema("group:text model:text rival:text clones:int", "power replicates:int")
_KEY = "power.truth"
_TOP_CLASS = 30  # cells, of a planned experiment without parts


class Truth(Section):
    model: f.Text
    """One of drift, moran, vbd and critical."""
    times: f.Times
    """Since labelling. Each gets equally many clones."""
    rate: f.Positive
    N: f.Size | None = None
    phi_star: f.PhiStar | None = None
    delay: f.Number = default(0)
    parts: Annotated[int, f.whole(2, limits.CLONE_PARTS)] | None = None
    """Of a niche. Without it sizes are in cells, up to a class of 30 or more."""


class Experiment(NamedTuple):
    design: Clones  # its times and classes, and the share of clones at each time
    model: str | None = None  # by default the best of the fit_clones stage
    values: Values | None = None


def clone_job(
    run: Run,
    truth: Truth | None,
    rivals: Sequence[str],
    totals: list[int],
    replicates: int,
    seed: int,
) -> Job:
    if truth is None and "fit_clones" not in run.works:
        raise InputError(
            f"{_KEY}: missing; give a model and its values, or add a fit_clones stage."
        )
    fitted = run.works["fit_clones"] if truth is None else None
    experiments = {"planned": _planned(truth)} if truth else {}
    experiments |= {group: Experiment(c) for group, c in fitted.shares.items()} if fitted else {}
    names = list(dict.fromkeys(as_model("power.rivals", name) for name in rivals))
    for name, experiment in product(names, experiments.values()):
        require_suited("power.rivals", name, experiment.design)
    if truth and names == [experiments["planned"].model]:
        raise InputError(f"power.rivals: {names[0]!r} is the true model; choose another.")
    return run.job(
        "vbd.stages.power.compute.clone_power_table",
        {
            "experiments": experiments,
            "rivals": names,
            "totals": totals,
            "replicates": replicates,
            "seed": seed,
        },
        {"clone_power": CLONE_POWER},
        rule="clone_power",
        inputs={"fit": fitted.files["clone_fit"]} if fitted else {},
        seconds=len(experiments) * len(totals) * replicates,
        compiles=VBD.kind,
    )


def _planned(truth: Truth) -> Experiment:
    model = as_model(f"{_KEY}.model", truth.model)
    given = truth.model_dump(include=set(PARAMETERS["vbd"]), exclude_none=True)
    for name in set(PARAMETERS[model]) ^ given.keys():
        fix = f"is not a parameter of {model}; remove it" if name in given else "missing; give it"
        raise InputError(f"{_KEY}.{name}: {fix}.")
    # Only the classes matter here, so one clone of the least size stands at each time.
    records = [Record(time, Size(1, 1), 1, "", f"{_KEY}.times") for time in truth.times]
    design = tally(f"{_KEY}.times", records, truth.parts, 1, width=_TOP_CLASS)
    require_suited(f"{_KEY}.model", model, design)
    return Experiment(design, model, candidate(model, design, given, _KEY).held)
