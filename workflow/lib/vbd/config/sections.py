"""Every key of the config and its default. The JSON Schema is generated from here."""

import json
from pathlib import Path
from typing import Annotated, Any, Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator, model_validator

from vbd.approximations.methods import DEFAULT_ALPHA, DEFAULT_METHODS
from vbd.config import fields as f
from vbd.inputs.counts import Counts, read_counts
from vbd.support import limits
from vbd.support.errors import InputError, suggest

STAGES = ("paper", "transients", "clones", "fit", "power")
PAPER_MAPS = ("qss", "sse", "wkb", "lna")  # the panels of figure 4


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise InputError(f"{f.HERE}.{key}: unknown key; {suggest(key, cls.model_fields)}")
        # A key with nothing after it takes its default; a bare stage is switched on.
        return {key: value for key, value in data.items() if value is not None or key in STAGES}


def _default(value: Any) -> Any:
    """A default that is converted like a user's value."""
    return Field(default=value)


class Store(Section):
    spectrum: f.Spectrum = 0
    """Decay rates to keep at each point: a count, or "all"."""
    distributions: bool = False
    """Keep the exact and the approximate distributions at each point."""


class Shards(Section):
    seconds: f.Positive | None = None
    """Estimated CPU time of one shard. By default 10, and more for very large sweeps."""


class Figures(Section):
    x: f.Text | None = None
    """The horizontal axis of the maps."""
    y: f.Text | None = None
    """The vertical axis of the maps."""
    facet: f.Text | None = None
    """The axis that gets one panel for each value."""
    slice: dict[str, f.Number] = _default({})
    """Values at which other axes are held. By default, their middle ones."""
    dpi: Annotated[int, f.whole(50, 600)] = 200
    colormap: Literal["viridis", "cividis", "magma"] = "viridis"


class AtPoints(Section):
    points: Annotated[list[dict[str, f.Number]], f.LISTED, Field(min_length=1, max_length=100)]
    """N, the model's parameters and, if wanted, the state to start from as `initial`."""


class Transients(AtPoints):
    times: f.Times | None = None
    """Times of the curves. By default log-spaced, until extinction is nearly sure."""
    snapshots: f.Times | None = None
    """Times at which whole distributions are kept. By default five."""
    quantiles: f.Fractions = _default([0.05, 0.25, 0.5, 0.75, 0.95])
    two_mode: f.QsdName = "exact"
    """The distribution of the two-mode form: exact, or a method."""
    runs: Annotated[int, f.whole(0, 10**7)] = 0
    """Simulations to average."""
    paths: Annotated[int, f.whole(0, 20)] = 0
    """Simulations to keep, event by event."""
    seed: f.Seed = 1


class Clones(AtPoints):
    times: f.Times = _default([1, 3, 10, 30])


class Fit(Section):
    file: f.Text
    """Cells per niche in CSV, TSV or xlsx, relative to the config."""
    column: f.Text | None = None
    group: f.Text | None = None
    frequency: f.Text | None = None
    sheet: f.Text | None = None
    division_period: f.Duration | None = None
    """Such as "24 h", for extinction times in days or years."""
    bootstrap: Annotated[int, f.whole(0, 10**5)] = limits.DEFAULT_BOOTSTRAP
    seed: f.Seed = 1

    def counts(self) -> dict[str, Counts]:
        return read_counts(Path(self.file), self.column, self.group, self.frequency, self.sheet)


class Power(Section):
    N: f.Size | None = None
    """With phi_star, the truth to simulate. By default, the estimates of the fit stage."""
    phi_star: f.PhiStar | None = None
    niches: f.Wholes = _default([10, 30, 100, 300, 1000])
    replicates: Annotated[int, f.whole(1, 10**5)] = 100
    seed: f.Seed = 1


class Niche(Section):
    name: f.Text
    cells: f.Wholes
    """Mean numbers of stem cells, N phi*."""
    division_period: Annotated[list[f.Duration], f.LISTED, Field(min_length=1)]
    """One duration, or the two ends of a range."""


class Regimes(Section):
    quasi_steady: f.PhiStar = 0.4
    bimodal: f.PhiStar = 0.18
    unimodal: f.PhiStar = 0.03


class SamplePaths(Section):
    N: f.Size = 20
    phi_star: f.PhiStar = 0.45
    initial: Annotated[int, f.whole(1, 10**6)] = 4
    until: f.Positive = 100
    runs: Annotated[int, f.whole(1, 10**7)] = 20_000
    seed: f.Seed = 1


_NICHES = [
    {"name": "Intestinal crypt", "cells": [4, 5, 6], "division_period": ["24 h", "30 h"]},
    {"name": "Blood stem cells", "cells": [100], "division_period": ["40 weeks"]},
]


class Paper(Section):
    N: f.Size = 100
    """The N of the curves and distributions in figures 2, 3 and 5."""
    phi_star: f.Fractions = _default({"start": 0.005, "stop": 0.995, "step": 0.005})
    regimes: Regimes = _default({})
    """The phi* of each regime's panels."""
    figure1: SamplePaths = _default({})
    order_sizes: f.Wholes = _default([50, 100, 200, 400, 800, 1600])
    """The N at which the expansion's orders are compared."""
    niches: Annotated[list[Niche], f.LISTED, Field(min_length=1, max_length=12)] = _default(_NICHES)


class Config(Section):
    """A sweep of a one-step population model."""

    name: f.Name = "sweep"
    """Outputs go to results/<name>/."""
    model: f.ModelSpec = "vbd"
    grid: f.GridSpec = None
    """An axis for N and for each parameter, or a file of points."""
    methods: f.Methods = DEFAULT_METHODS
    alpha: f.Positive = DEFAULT_ALPHA
    """The largest lambda1 of the quasi-steady regime."""
    store: Store = _default({})
    shards: Shards = _default({})
    figures: Figures = _default({})
    paper: Paper | None = _default(False)
    transients: Transients | None = _default(False)
    clones: Clones | None = _default(False)
    fit: Fit | None = _default(False)
    power: Power | None = _default(False)

    @field_validator(*STAGES, mode="before")
    @classmethod
    def _switch(cls, value: Any) -> Any:
        word = "" if isinstance(value, dict) else str(value).lower()
        if word in ("false", "no", "off"):
            return None
        return {} if word in ("none", "true", "yes", "on") else value


def json_schema() -> str:
    """The text of workflow/schemas/config.schema.json."""
    schema = Config.model_json_schema()
    for stage in STAGES:
        schema["properties"][stage]["anyOf"].append({"type": "boolean"})
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"
