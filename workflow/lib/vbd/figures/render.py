"""Draws figures into their PDF and PNG files."""

import gc
from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import matplotlib.style

from vbd.figures.style import RC, settle
from vbd.support.lazy import locate
from vbd.support.locations import MAKER
from vbd.tables.io import atomic, read_table

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Source:
    """What every drawing function gets: its stage's tables by name."""

    files: Mapping[str, str]
    colormap: str

    def table(self, name: str) -> "DataFrame":
        return read_table(self.files[name])


def draw_all(
    figures: Mapping[str, Any],
    dpi: int,
    colormap: str,
    inputs: Mapping[str, str],
    outputs: Mapping[str, str],
    fingerprint: str,
) -> None:
    mark = f"{MAKER} {fingerprint}"
    # From the defaults, so that a user's matplotlibrc changes nothing.
    with matplotlib.style.context(["default", RC]):
        for index, (name, (function, _, arguments)) in enumerate(figures.items()):
            # A figure is a cycle, and a job seldom collects; a large map holds 100 MB or more.
            if index:
                gc.collect(1)
            draw = locate(function) if isinstance(function, str) else function
            figure = draw(Source(inputs, colormap), **arguments)
            settle(figure)
            with atomic(outputs[f"{name}.png"]) as path:
                figure.savefig(
                    path,
                    format="png",
                    dpi=dpi,
                    metadata={"Comment": mark},
                    pil_kwargs={"compress_level": 2},
                )
            with atomic(outputs[f"{name}.pdf"]) as path:
                metadata = {"CreationDate": None, "Keywords": mark}
                figure.savefig(path, format="pdf", dpi=max(dpi, 300), metadata=metadata)
            del figure
