"""A list of points, from a spreadsheet."""

from pathlib import Path

import numpy as np

from vbd.inputs.reader import read_sheet
from vbd.inputs.sheet import Column, Sheet
from vbd.models.model import Bounds, Model, checked_value
from vbd.support import limits
from vbd.support.arrays import Columns, Floats
from vbd.support.errors import InputError

_ALIASES = {"phi_star": ("phi", "φ*")}


def read_points(path: Path, model: Model) -> tuple[Model, Columns, list[str]]:
    """The model with the constants that the file varies, its columns, and the account."""
    sheet = read_sheet(path, ["N", *model.parameters], most_rows=limits.LISTED_POINTS)
    limits.require(sheet.name, len(sheet.rows), limits.LISTED_POINTS, "rows", "use ranges")
    sheet.rows = [row for row in sheet.rows if row.filled]
    model = model.with_axes([column.title for column in sheet.columns])
    columns = {}
    for name in ("N", *model.parameters):
        found = sheet.named(name, *_ALIASES.get(name, ()))
        default = model.size if name == "N" else model.bounds.get(name, Bounds()).default
        if not found and default is not None:
            columns[name] = np.full(len(sheet.rows), float(default))
        elif len(found) == 1:
            columns[name] = _checked(sheet, sheet.use(found[0], name), model, name)
        else:
            raise InputError(
                f"{sheet.name}: {len(found) or 'no'} columns are called {name!r} among "
                f"{sheet.listing()}; give N and each parameter one column."
            )
    _, first = np.unique(np.column_stack(list(columns.values())), axis=0, return_index=True)
    repeats = np.setdiff1d(np.arange(len(sheet.rows)), first)
    sheet.note_rows((sheet.rows[index].line for index in repeats), "the same as an earlier point")
    return model, columns, sheet.account()


def _checked(sheet: Sheet, column: Column, model: Model, name: str) -> Floats:
    values, checked = sheet.numbers(column, name == "N"), {}
    for row, value in zip(sheet.rows, values, strict=True):
        if value is None:
            raise InputError(
                f"{sheet.place(row.line, column)}: is empty; fill it or delete the row."
            )
        if value not in checked:
            checked[value] = checked_value(model, sheet.place(row.line, column), name, value)
    return np.array([checked[value] for value in values if value is not None], dtype=float)
