"""Several models over one (N, phi*) plane, each beside the well-mixed niche."""

from typing import Annotated, Any, NamedTuple

from pydantic import Field

from vbd.config import fields as f
from vbd.config.common import Figures
from vbd.config.section import Section
from vbd.models.built_in import VBD, as_model
from vbd.models.model import Model, checked_value
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work, files_of
from vbd.stages.sweep import shard_jobs
from vbd.support import limits
from vbd.support.errors import InputError, shorten, suggest
from vbd.sweeps.grid import product_grid
from vbd.sweeps.task import Task
from vbd.sweeps.view import View, make_view
from vbd.tables.schemas import Schema

COPIED = (
    "regime:text solver:text log10_lambda1 log10_lambda1_error log10_lambda1_bound "
    "log10_extinction_time log10_rise log10_alpha mean mean_error null_reason:text"
)
TABLES = {"comparison": Schema("model:text N:int phi_star", f"{COPIED} log10_lifetime_ratio")}
WELL_MIXED = "Well mixed"
_AXES = ("N", "phi_star")
_MOST_POINTS = 10**5
_CAPTION = (
    "Where the well-mixed phase diagram holds. The first two panels gather each model's regime "
    "edges; a model has no line if the whole plane lies on one side. The others show its mean "
    "lifetime over that of vBD at the same N and φ*: white is within a factor of 2, red is "
    "shorter and blue is longer. Dots mark simulated points. A cell is grey if its lifetime could "
    "not be measured."
)


class Compare(Section):
    N: f.Axis
    phi_star: f.Axis
    models: Annotated[dict[f.Text, Any], Field(min_length=1, max_length=7)]
    """By label: a model, or `model` with values of its other parameters and perhaps its own N."""


class Entry(NamedTuple):
    label: str
    view: View


def plan(run: Run, section: Compare) -> Work:
    if WELL_MIXED in section.models:
        raise InputError(f"compare.models.{WELL_MIXED}: is always drawn; use another label.")
    shared = {"N": section.N, "phi_star": section.phi_star}
    product_grid(VBD, shared, "compare.")
    entries, shards, notes, recorded = [], {}, list[str](), {}
    for label, given in {WELL_MIXED: "vbd", **section.models}.items():
        key = f"compare.models.{label}"
        model, own = _entry(key, given)
        grid = product_grid(model, shared | own, f"{key}.")
        limits.require(key, len(grid), _MOST_POINTS, "points", "use coarser axes")
        if min(len(grid.axes[name]) for name in _AXES) < 2:
            raise InputError(f"{key}: has one value of N or of phi_star; a map needs two of each.")
        task = Task(model, alpha=run.config.alpha, simulation=run.config.simulation)
        task.kind.check(task, grid)
        shards[label] = shard_jobs(run, "compare_shard", task, grid)
        entries.append(Entry(label, make_view(grid, Figures(x="phi_star", y="N"), 10**7)))
        notes += model.notes
        recorded[label] = {"model": model.name or model.spec} | own
    del recorded[WELL_MIXED]
    run.resolved[run.key] = shared | {"models": recorded}
    # Two labels may ask for the same points.
    jobs = list({job.piece: job for part in shards.values() for job in part}.values())
    places = {job.piece: index for index, job in enumerate(jobs)}
    table = run.job(
        "vbd.stages.compare.compute.comparison",
        {"shards": {label: [places[job.piece] for job in part] for label, part in shards.items()}},
        TABLES,
        inputs=files_of(jobs),
        local=True,
    )
    figure = Figure("vbd.stages.compare.figures.comparison", _CAPTION, {"entries": entries})
    chapter = Chapter("Beyond the well-mixed niche", tables=["comparison"])
    return Work([*jobs, table], {"comparison": figure}, chapter, notes)


def _entry(key: str, given: Any) -> tuple[Model, dict[str, Any]]:
    """The model, and the axes and values that are its own."""
    own = dict(given) if isinstance(given, dict) and "model" in given else {"model": given}
    model = as_model(own.pop("model"), key).with_axes(own)
    if "phi_star" not in model.parameters:
        raise InputError(
            f"{key}: {shorten(model.name or model.description)} has no phi_star; write its rates "
            "in that, as with 1/(1 - phi_star) for R0."
        )
    for name in own.keys() - set(_AXES):
        if name not in model.parameters:
            raise InputError(f"{key}.{name}: unknown key; {suggest(name, model.parameters)}")
        own[name] = checked_value(model, f"{key}.{name}", name, own[name])
    return model, own


STAGE = Stage(Compare, plan, reads=("simulation",))
