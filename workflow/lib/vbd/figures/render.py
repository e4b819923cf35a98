"""Draws one figure of a plan into its PDF and PNG."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import matplotlib.style

from vbd.config.sections import Config
from vbd.figures.style import RC
from vbd.support.lazy import locate
from vbd.sweeps.view import View
from vbd.tables.io import atomic, read_table

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True)
class Source:
    """What a drawing function may use."""

    files: Mapping[str, str]
    config: Config
    view: View | None

    def table(self, name: str) -> "DataFrame":
        return read_table(self.files[name])


def render(function: str, arguments: Mapping[str, Any], source: Source, pdf: str, png: str) -> None:
    draw = locate(f"vbd.figures.{function}")
    # From the defaults, so that a user's matplotlibrc changes nothing.
    with matplotlib.style.context(["default", RC]):
        figure, dpi = draw(source, **arguments), source.config.figures.dpi
        with atomic(png) as path:
            figure.savefig(path, format="png", dpi=dpi)
        with atomic(pdf) as path:
            figure.savefig(path, format="pdf", dpi=max(dpi, 300), metadata={"CreationDate": None})
