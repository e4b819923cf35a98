"""A list of points, from a spreadsheet."""

from pathlib import Path

import numpy as np

from vbd.inputs.sheet import read_sheet
from vbd.models.model import Model
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.sweeps.grid import Grid, checked_value, listed_grid

_ALIASES = {"phi_star": ("phi", "φ*")}


def read_points(path: Path, model: Model) -> Grid:
    """The rows of a file with a column for N and for each parameter. Others are ignored."""
    names = ["N", *model.parameters]
    sheet = read_sheet(path, names)
    limits.require(sheet.name, len(sheet.rows), limits.LISTED_POINTS, "rows", "use ranges")
    columns = {}
    for name in names:
        column = sheet.find(name, *_ALIASES.get(name, ()))
        values = []
        for (line, cells), value in zip(
            sheet.rows, sheet.numbers(column, name == "N"), strict=True
        ):
            if value is not None:
                values.append(checked_value(model, sheet.place(line, column), name, value))
            elif any(cells):
                raise InputError(
                    f"{sheet.place(line, column)}: is empty; fill it or delete the row."
                )
        columns[name] = np.array(values, dtype=float)
    if not len(columns["N"]):
        raise InputError(f"{sheet.name}: has no rows under its header; add a point.")
    return listed_grid(model, columns)
