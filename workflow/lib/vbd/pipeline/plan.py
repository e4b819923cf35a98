"""A config to the files that a run makes. The rules read everything from a `Plan`."""

import hashlib
import json
import math
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from vbd.config.sections import Config
from vbd.inputs.counts import Counts
from vbd.inputs.points import read_points
from vbd.inputs.text import read_bytes
from vbd.models.model import as_model
from vbd.support import limits
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_number
from vbd.support.version import VERSION, numerics_version, source_digest
from vbd.sweeps.grid import Grid, axis_values, product_grid
from vbd.sweeps.shards import Shard, digest, expected_rows, plan_shards
from vbd.sweeps.task import Task
from vbd.sweeps.view import View, make_view

PAPER_TABLES = (
    "points approximations distributions orders transients transient_distributions "
    "panel_points sample_transients paths niches"
).split()
TRANSIENT_TABLES = ["transients", "transient_distributions", "extinction_quantiles", "paths"]
GROUPS_IN_A_FIGURE = 4
_MAP_POINTS = 10**6


@dataclass(frozen=True)
class Stage:
    """Tables that are made together, and the part of the resolved config that they follow from."""

    files: dict[str, str]
    settings: str
    fingerprint: str
    inputs: dict[str, str] = field(default_factory=dict)

    @property
    def stamp(self) -> dict[str, str]:
        return {
            "config": self.settings,
            "numerics_version": numerics_version(),
            "fingerprint": self.fingerprint,
        }


@dataclass(frozen=True)
class Figure:
    """`function`, as "module.name" in `vbd.figures`, draws from `tables` with `arguments`."""

    function: str
    tables: dict[str, str]
    arguments: dict[str, Any] = field(default_factory=dict)


class Plan:
    def __init__(self, config: Config) -> None:
        self.config, self.root = config, f"results/{config.name}"
        self.model = as_model(config.model)
        spectrum = limits.N if config.store.spectrum == "all" else int(config.store.spectrum)
        self.task = Task(
            self.model, config.methods, config.alpha, spectrum, config.store.distributions
        )
        self.grid = self._grid()

    def _grid(self) -> Grid | None:
        spec = self.config.grid
        if isinstance(spec, str):
            return read_points(Path(spec), self.model)
        if spec is not None and not isinstance(spec, dict):
            raise InputError(f"grid: {shorten(spec)} is not a grid; give axes or a file of points.")
        return None if spec is None else product_grid(self.model, spec, "grid.")

    @cached_property
    def shards(self) -> dict[str, Shard]:
        if self.grid is None:
            return {}
        return {s.name: s for s in plan_shards(self.task, self.grid, self.config.shards.seconds)}

    def shard_file(self, shard: str, table: str) -> str:
        return f"{self.root}/shards/{shard}.{table}.parquet"

    def shard_contents(self, table: str) -> dict[str, tuple[str, int]]:
        """Each shard's file for `table`, with the shard's name and number of rows."""
        return {
            self.shard_file(name, table): (name, expected_rows(self.task, shard.grid, table))
            for name, shard in self.shards.items()
        }

    @cached_property
    def counts(self) -> dict[str, Counts]:
        return self.config.fit.counts() if self.config.fit else {}

    @cached_property
    def resolved(self) -> dict[str, Any]:
        """The config with its defaults, one spelling of each value, and no local paths."""
        data = self.config.model_dump(mode="json", exclude_none=True)
        if isinstance(self.config.grid, str):
            data["grid"] = Path(self.config.grid).name
        elif self.config.grid:
            axes = ("N", *self.model.parameters)
            data["grid"] = {name: _resolved_axis(name, self.config.grid[name]) for name in axes}
        if self.config.fit:
            data["fit"]["file"] = Path(self.config.fit.file).name
        return data

    @cached_property
    def stages(self) -> dict[str, Stage]:
        config, stages = self.config, {}
        code = source_digest("stages", "dynamics", "fitting", "solution.py")

        def add(name: str, tables: list[str], keys: str, *inputs: object) -> None:
            wanted = ["name", "model", "alpha", *keys.split()]
            settings = {key: value for key, value in self.resolved.items() if key in wanted}
            text = json.dumps(settings, ensure_ascii=False)
            files = {t.split("/")[-1]: f"{self.root}/tables/{t}.parquet" for t in tables}
            stages[name] = Stage(files, text, digest(text, VERSION, numerics_version(), *inputs))

        if self.grid is not None:
            add("sweep", self.task.tables, "grid methods store", self.grid.digest())
        if config.transients:
            add("transients", TRANSIENT_TABLES, "transients", code)
        if config.clones:
            add("clones", ["clones"], "clones", code)
        if config.paper:
            add("paper", [f"paper/{table}" for table in PAPER_TABLES], "paper", code)
            add("claims", ["claims"], "", code)
        if config.fit:
            data = hashlib.sha256(read_bytes(Path(config.fit.file))).hexdigest()
            add("fit", ["fit", "fit_curves", "fit_surface"], "fit", code, data)
        if config.power:
            add("power", ["power"], "power", code, config.fit and stages["fit"].fingerprint)
            if config.power.N is None:
                stages["power"].inputs["fit"] = stages["fit"].files["fit"]
        return stages

    @property
    def tables(self) -> list[str]:
        return [path for stage in self.stages.values() for path in stage.files.values()]

    @cached_property
    def view(self) -> View | None:
        return make_view(self.grid, self.config.figures, _MAP_POINTS) if self.grid else None

    @cached_property
    def preview(self) -> View | None:
        """The points of the report's explorer: few enough to embed, and to compute again."""
        if self.grid is None:
            return None
        embedded = 6_000_000 // (2 * limits.PREVIEW_STATES * (len(self.task.methods) + 1))
        affordable = int(2e8 / np.average(self.grid.sizes, weights=self.grid.counts))
        return make_view(self.grid, self.config.figures, min(embedded, affordable, 10_400))

    @cached_property
    def figures(self) -> dict[str, Figure]:
        figures: dict[str, Figure] = {}
        files = {name: stage.files for name, stage in self.stages.items()}
        if "sweep" in files:
            maps = {table: files["sweep"][table] for table in ("points", "approximations")}
            figures["phase_diagram"] = Figure("maps.phase_diagram", maps)
            figures["extinction_time"] = Figure("maps.extinction_time", maps)
            figures["best_method"] = Figure("maps.best_method", maps)
            for method in self.task.methods:
                figures[f"hellinger_{method}"] = Figure("maps.hellinger", maps, {"method": method})
        if "paper" in files:
            tables = files["paper"] | {f"grid_{name}": path for name, path in maps.items()}
            for name in [
                *(f"figure{i}" for i in range(1, 6)),
                "expansion_order",
                "niche_lifetimes",
            ]:
                figures[name] = Figure(f"paper.{name}", tables)
        for stage in ("transients", "clones"):
            for index in range(len(getattr(self.config, stage).points) if stage in files else 0):
                arguments = {"index": index}
                figures[f"{stage}_{index + 1}"] = Figure(
                    f"dynamics.{stage}", files[stage], arguments
                )
        for page in range(math.ceil(len(self.counts) / GROUPS_IN_A_FIGURE)):
            groups = list(self.counts)[page * GROUPS_IN_A_FIGURE :][:GROUPS_IN_A_FIGURE]
            name = f"fit_{page + 1}" if page else "fit"
            figures[name] = Figure("fits.fit", files["fit"], {"groups": groups})
        if "power" in files:
            figures["power"] = Figure("fits.power", files["power"])
        return figures

    @property
    def figure_files(self) -> list[str]:
        kinds = ("pdf", "png")
        return [f"{self.root}/figures/{name}.{kind}" for name in self.figures for kind in kinds]

    def summary(self) -> str:
        if self.grid is None:
            return f"{', '.join(self.stages)} -> {self.root}"
        seconds = sum(shard.seconds for shard in self.shards.values())
        unit, length = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
        return (
            f"{len(self.grid):,} points in {len(self.shards):,} shard(s), estimated CPU time "
            f"{seconds / length:,.1f} {unit} -> {self.root}"
        )


def _resolved_axis(name: str, spec: Any) -> Any:
    def tidy(value: float) -> float:
        return int(value) if name == "N" and value.is_integer() else value

    if not isinstance(spec, dict):
        return [tidy(float(value)) for value in axis_values(name, spec)]
    resolved: dict[str, Any] = {}
    for key in ("start", "stop", "step", "num", "scale"):
        if key == "scale" and key in spec:
            resolved[key] = str(spec[key]).strip().lower()
        elif key in spec:
            number = as_number(name, spec[key])
            resolved[key] = int(number) if key == "num" else tidy(number)
    return resolved
