"""Checks that span several keys, or that need the rates, made before any job starts."""

import math

import numpy as np

from vbd.config.sections import PAPER_MAPS, AtPoints, Config
from vbd.models.model import BUILT_IN, VBD, Model, rates
from vbd.pipeline.plan import TRANSIENT_TABLES
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.support.values import as_integer, as_size
from vbd.sweeps.grid import Grid, checked_point
from vbd.sweeps.shards import expected_rows
from vbd.sweeps.task import Task, check_columns
from vbd.sweeps.view import spread

_STATES_CHECKED = 2 * 10**9


def check_sweep(task: Task, grid: Grid) -> None:
    limits.require_spectrum("store.spectrum", task.spectrum, int(grid.sizes[-1]))
    for table, key in (("spectra", "spectrum"), ("distributions", "distributions")):
        if table in task.tables:
            rows = expected_rows(task, grid, table)
            limits.require(f"store.{key}", rows, limits.STORED_ROWS, "rows", "use a smaller grid")
    typed = task.model not in BUILT_IN.values()
    if typed and grid.counts @ grid.sizes.astype(float) + 5e4 * len(grid.sizes) < _STATES_CHECKED:
        for size, parameters, _ in grid.blocks():
            rates(task.model, size, parameters)
        return
    # A sample, then. Each shard checks its own points again, with the same message.
    for index in spread(np.arange(len(grid.sizes)), 12 if typed else 2):
        size, count = int(grid.sizes[index]), int(grid.counts[index])
        sample = np.linspace(0, count - 1, min(count, max(10**6 // size, 2))).astype(np.int64)
        if typed or size <= 10**6:
            rates(task.model, size, grid.rows(index, sample))


def check_stages(config: Config, model: Model) -> None:
    for stage in ("paper", "fit", "power"):
        if getattr(config, stage) and model != VBD:
            raise InputError(f"{stage}: is for the vbd model; remove it or set `model: vbd`.")
    if config.paper:
        _check_paper(config)
    if config.transients:
        check_columns(model, TRANSIENT_TABLES)
        _check_transients(config, model)
    if config.clones:
        check_columns(model, ["clones"])
        until = max(config.clones.times)
        limits.require("clones.times", until, limits.CLONE_TIME, "time units", "end them sooner")
        for key, size, top_rate in _points("clones", config.clones, model, limits.CLONE_N):
            states = size * min(size, 30 * math.sqrt(size), 60 * (1 + until))
            fix = "use a smaller N or earlier times"
            limits.require(key, top_rate * until * states, limits.CLONE_WORK, "steps", fix)
    if config.power:
        missing = [key for key in ("N", "phi_star") if getattr(config.power, key) is None]
        if len(missing) == 1 or (missing and not config.fit):
            raise InputError(
                f"power.{missing[0]}: missing; give N and phi_star, or add a fit stage."
            )
        limits.require("power.N", config.power.N or 0, limits.COUNT, "cells", "use a smaller N")


def _points(stage: str, section: AtPoints, model: Model, most: int) -> list[tuple[str, int, float]]:
    """Each point's key, N and top rate."""
    found = []
    for index, given in enumerate(section.points):
        key = f"{stage}.points[{index + 1}]"
        if given in section.points[:index]:
            raise InputError(f"{key}: repeats an earlier point; remove it.")
        point = checked_point(model, {k: v for k, v in given.items() if k != "initial"}, f"{key}.")
        size = int(point.pop("N"))
        limits.require(f"{key}.N", size, most, "states", "use a smaller N")
        as_integer(f"{key}.initial", given.get("initial", 1), 1, size)
        birth, death = rates(model, size, {k: np.array([v]) for k, v in point.items()})
        found.append((key, size, float((birth + death).max())))
    return found


def _check_transients(config: Config, model: Model) -> None:
    section = config.transients
    assert section
    for key, size, top_rate in _points("transients", section, model, limits.TRANSIENT_N):
        values = size * max(len(section.snapshots or ()), 5)
        limits.require(key, values, limits.TRANSIENT_VALUES // 10, "values", "keep fewer snapshots")
        if section.runs or section.paths:
            if not section.times:
                raise InputError("transients.times: missing; simulations need a last time.")
            events, fix = top_rate * max(section.times), "ask for fewer or end the times sooner"
            unit = "possible events"
            limits.require(
                "transients.runs", events * section.runs, limits.SIMULATED_EVENTS, unit, fix
            )
            limits.require(
                "transients.paths", events * section.paths, limits.PATH_EVENTS, unit, fix
            )
            values = section.runs * len(section.times)
            limits.require("transients.runs", values, limits.TRANSIENT_VALUES, "values", fix)


def _check_paper(config: Config) -> None:
    paper = config.paper
    assert paper
    if missing := ", ".join(name for name in PAPER_MAPS if name not in config.methods):
        raise InputError(f"methods: figure 4 needs {missing}; add them, or set `paper: false`.")
    if len({phi for _, phi in paper.regimes}) < 3 or not all(phi for _, phi in paper.regimes):
        raise InputError(f"paper.regimes: {paper.regimes} will not do; give three values above 0.")
    if len({niche.name for niche in paper.niches}) < len(paper.niches):
        raise InputError("paper.niches: two have the same name; rename one.")
    as_size("paper.order_sizes", paper.order_sizes[0])
    paths = paper.figure1
    as_integer("paper.figure1.initial", paths.initial, 1, paths.N)
    limits.require("paper.N", paper.N, 10**4, "states", "use a smaller N")
    events, fix = 2 * paths.N * paths.until, "shorten `until`"
    limits.require("paper.figure1", events, limits.PATH_EVENTS, "events a run", fix)
    limits.require("paper.figure1", events * paths.runs, limits.SIMULATED_EVENTS, "events", fix)
