"""The sweep: a grid of points to tables, maps and the report's explorer."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from vbd.approximations.methods import METHODS
from vbd.config.fields import GridSpec
from vbd.models.model import Model
from vbd.stages.definition import Chapter, Figure, File, Job, Run, Stage, Work
from vbd.support import limits
from vbd.support.axes import RANGE_KEYS, axis_values
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_days, as_number
from vbd.sweeps.grid import Grid, listed_grid, product_grid
from vbd.sweeps.points_file import read_points
from vbd.sweeps.shards import plan_shards
from vbd.sweeps.task import SCHEMAS, Fate, Task, kind_of
from vbd.sweeps.view import View, make_view

_MAP_POINTS = 10**6
_HERE = "vbd.stages.sweep"


class Shown(NamedTuple):
    """What a map needs to know besides the tables."""

    view: View
    methods: tuple[str, ...]
    alpha: float | None  # None if it is the default, and that differs between points
    days: float | None  # in one unit of time


@dataclass(kw_only=True)
class Swept(Work):
    """For the stages that ask more of the same points. It `shares` what its maps show."""

    task: Task
    grid: Grid

    def add_layers(self, table: File, function: str, names: Sequence[str]) -> None:
        """To the explorer: those that `function(path of the table, shown, names)` returns."""
        assert self.chapter
        self.borrowed["layers"] = table
        self.chapter = self.chapter._replace(
            tables=(*self.chapter.tables, "layers"),
            arguments={**self.chapter.arguments, "function": function, "names": names},
        )


def plan(run: Run, spec: Any) -> Work:
    model, grid, notes = _grid(run, spec)
    task = task_of(run, model, run.config.methods)
    _check_storage(task, grid)  # first, as it lists no states
    task.kind.check(task, grid)
    shards = shard_jobs(run, "shard", task, grid)
    join = run.joined(
        shards,
        f"{_HERE}.findings.joined_with_findings",
        arguments={"days": days_of(run)},
        rule="aggregate",
        message="Joining the shards",
        # Beyond that it is no longer light enough for a login node.
        local=len(grid) <= 10**7,
        seconds=sum(shard.seconds for shard in shards) / 10,
    )
    view = make_view(grid, run.config.figures, _MAP_POINTS)
    shown = Shown(view, task.methods, task.alpha, days_of(run))
    preview, chapter = _explorer(run, task, grid, shown, join)
    # A method that cannot apply gets a map, which says so, only if it was asked for.
    mapped = run.config.methods or [m for m in task.methods if task.kind.applies(model, m)]
    figures = _figures(shown, task, mapped, task.kind.fates(task, grid))
    jobs = [*shards, join, preview]
    return Swept(jobs, figures, chapter, notes, shares=shown, task=task, grid=grid)


def days_of(run: Run) -> float | None:
    return as_days("time_unit", run.config.time_unit) if run.config.time_unit else None


def task_of(run: Run, model: Model, methods: tuple[str, ...] | None) -> Task:
    config, kind = run.config, kind_of(model)
    return Task(
        model,
        kind.default_methods(model) if methods is None else methods,
        run.resolved.get("alpha") if model.loses_one_at_rate_one else config.alpha,
        limits.N if config.store.spectrum == "all" else int(config.store.spectrum),
        config.store.distributions or kind.costly,
        config.simulation,
    )


def shard_jobs(run: Run, rule: str, task: Task, grid: Grid) -> list[Job]:
    jobs = []
    for part in plan_shards(task, grid, run.config.shards.seconds):
        job = run.piece(
            rule,
            "vbd.sweeps.evaluation.evaluate",
            {"task": task, "grid": part},
            task.tables,
            seconds=float(task.kind.seconds(task, part).sum()),
            megabytes=task.kind.megabytes(task, part),
            **shard_options(part),
        )
        jobs.append(job)
    return jobs


def shard_options(part: Grid, what: str = "") -> dict[str, Any]:
    """How a shard is named and shown."""
    first, last = part.sizes[[0, -1]]
    sizes = f"{first}..{last}" if last > first else first
    message = f"Computing {what}{len(part):,} points at N = {sizes}"
    return {"label": f"N{first:08d}", "message": message, "points": len(part)}


def _grid(run: Run, spec: Any) -> tuple[Model, Grid, list[str]]:
    """Also records the grid in one spelling."""
    if isinstance(spec, str):
        model, columns, notes = read_points(Path(spec), run.model)
        run.resolved[run.key] = Path(spec).name
        return model, listed_grid(model, columns), notes
    if not isinstance(spec, dict):
        raise InputError(f"grid: {shorten(spec)} is not a grid; give axes or a file of points.")
    model = run.model.with_axes(spec)
    grid = product_grid(model, spec, "grid.")
    run.resolved[run.key] = {name: _spelt(name, spec[name]) for name in grid.axes if name in spec}
    return model, grid, []


def _spelt(name: str, spec: Any) -> Any:
    def tidy(value: float) -> float:
        return int(value) if name == "N" and value.is_integer() else value

    if not isinstance(spec, dict):
        return [tidy(float(value)) for value in axis_values(name, spec)]
    spellings = {
        "scale": lambda v: str(v).strip().lower(),
        "num": lambda v: round(as_number(name, v)),
    }
    return {
        key: spellings[key](spec[key]) if key in spellings else tidy(as_number(name, spec[key]))
        for key in RANGE_KEYS
        if key in spec
    }


def _check_storage(task: Task, grid: Grid) -> None:
    sizes = grid.sizes.astype(float)
    states = sizes * (len(task.methods) + 1) * task.distributions
    rows = {
        "store.spectrum": np.minimum(sizes, task.spectrum),
        "grid" if task.kind.costly else "store.distributions": states,
    }
    for key, each in rows.items():
        fix = "use a smaller grid"
        limits.require(key, grid.counts @ each, limits.STORED_ROWS, "stored rows", fix)


def _explorer(run: Run, task: Task, grid: Grid, shown: Shown, join: Job) -> tuple[Job, Chapter]:
    """It shows few enough points to embed, and to compute again."""
    embedded = 6_000_000 // (2 * limits.PREVIEW_STATES * (len(task.methods) + 1))
    affordable = int(2e8 / np.average(grid.sizes, weights=grid.counts))
    view = make_view(grid, run.config.figures, min(embedded, affordable, 10_400))
    stored: dict[str, File] = {"stored": join.outputs["distributions"]} if task.kind.costly else {}
    preview = run.job(
        f"{_HERE}.preview.from_table" if stored else f"{_HERE}.preview.computed",
        {"task": replace(task, spectrum=0), "view": view},
        {"preview": SCHEMAS["distributions"].at_points(task.model.parameters)},
        rule="preview",
        inputs=stored,
        folder="",
        message="Computing the distributions for the report",
        seconds=0.2
        if stored
        else float(task.kind.seconds(replace(task, spectrum=0), view.grid).sum()),
        megabytes=1000 if stored else task.kind.megabytes(task, grid),
        local=bool(grid.sizes[-1] <= 10**6),
    )
    chapter = Chapter(
        "The phase diagram",
        Path(__file__).with_name("chapter.html.j2"),
        ("points", "approximations", "preview"),
        {"shown": shown._replace(view=view)},
        f"{_HERE}.explorer.context",
    )
    return preview, chapter


def _figures(
    shown: Shown, task: Task, methods: Sequence[str], fates: set[Fate]
) -> dict[str, Figure]:
    def figure(function: str, caption: str, **arguments: Any) -> Figure:
        return Figure(f"{_HERE}.maps.{function}", caption, {"shown": shown} | arguments)

    figures = {}
    if Fate.LONG_RUN in fates:
        caption = "The mean of the count in the long run, where the model lasts or fills again."
        figures["stationary_mean"] = figure("stationary_mean", caption)
    if Fate.LIFETIME not in fates:
        return figures
    figures |= {
        "phase_diagram": figure(
            "phase_diagram",
            "The three regimes. Unimodal: the survivors' distribution never rises with n. "
            "Otherwise quasi-steady if the slowest decay rate λ1 is at most the threshold in the "
            "title, and bimodal if it is larger.",
        ),
        "extinction_time": figure(
            "extinction_time",
            "The mean time to extinction from the quasi-stationary distribution, 1/λ1, with lines "
            "of equal lifetime. Without a time_unit it is in the time unit of the rates, which "
            "for vBD is the division period.",
        ),
    }
    if task.model.has_well_mixed:
        figures["lifetime_ratio"] = figure(
            "lifetime_ratio",
            "The mean time to extinction over that of vBD, the well-mixed niche, at the same N "
            "and φ*. White is within a factor of 2.",
        )
    figures["best_method"] = figure(
        "best_method",
        "The approximation nearest to the exact quasi-stationary distribution, by Hellinger "
        "distance.",
    )
    for method in methods:
        figures[f"hellinger_{method}"] = figure(
            "hellinger",
            f"Hellinger distance of the {METHODS[method].label} approximation from the model's "
            "quasi-stationary distribution: 0 is identical and 1 is disjoint. All methods share "
            "one colour scale.",
            method=method,
        )
    return figures


STAGE = Stage(GridSpec, plan, reads=("methods", "store", "simulation"))
