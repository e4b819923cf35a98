"""The keys of the config that belong to no one stage."""

from typing import Annotated, Literal

from vbd.config import fields as f
from vbd.config.section import Section, default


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
    slice: dict[str, f.Number] = default({})
    """Values at which other axes are held. By default, their middle ones."""
    dpi: Annotated[int, f.whole(50, 600)] = 200
    colormap: Literal["viridis", "cividis", "magma"] = "viridis"


class Common(Section):
    """A run of vbd-sweep."""

    name: f.Name = "sweep"
    """Outputs go to results/<name>/."""
    model: f.ModelSpec = "vbd"
    methods: f.Methods | None = None
    """By default the paper's five, or well_mixed for a model that is compared with vBD."""
    alpha: f.Positive | None = None
    """The largest lambda1 of the quasi-steady regime. By default 0.01 death(1)."""
    time_unit: f.Duration | None = None
    """What one unit of the rates' time lasts, such as "24 h". Times then read in days and years."""
    store: Store = default({})
    shards: Shards = default({})
    simulation: f.SimulationSpec = default({})
    """For lattices that are too large to solve: the events at each point, and the seed."""
    figures: Figures = default({})
