"""A table in memory to the rows of text that its CSV file would have."""

import datetime
import sys
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from vbd.inputs.cells import Row
from vbd.support.containers import as_list, is_listing
from vbd.support.errors import InputError, shorten

if TYPE_CHECKING:
    from pandas import DataFrame

FRAME = "the table"  # its name in messages


def is_frame(value: Any) -> bool:
    """A DataFrame, what converts to one, an array with named fields, or a dict of columns."""
    if isinstance(value, Mapping):
        return bool(value) and all(map(is_listing, value.values()))
    if isinstance(value, np.ndarray):
        return value.dtype.names is not None
    value = value.to_pandas() if hasattr(value, "to_pandas") else value
    # Without pandas loaded there can be no DataFrame, and it is slow to import.
    return "pandas" in sys.modules and isinstance(value, sys.modules["pandas"].DataFrame)


def frame_rows(value: object) -> tuple[list[Row], list[str]]:
    """The header and the rows, and the last word of each name, as of ("count", 2020)."""
    import pandas as pd

    frame = _as_frame(value)
    labels = [label if isinstance(label, tuple) else (label,) for label in frame.columns]
    words = [[text for text in map(_text, label) if text] or [""] for label in labels]
    # The 0, 1, 2 that pandas gives to columns without names are not times or sizes.
    unnamed = isinstance(frame.columns, pd.RangeIndex) and frame.columns.name is None
    names = [(" ".join(parts), "" if unnamed else parts[-1]) for parts in words]
    columns = [frame.iloc[:, position].array for position in range(len(names))]
    for level in reversed(range(frame.index.nlevels)):
        index = frame.index.get_level_values(level)
        dated = index.inferred_type.startswith(("date", "timedelta", "period"))
        name = _text(index.name) or "time" * dated
        if (name or index.dtype.kind not in "iu") and (name, name) not in names:
            names, columns = [(name, name), *names], [index.array, *columns]
    blank = "NA" if len(columns) == 1 else ""  # or the row itself would be lost
    texts = ([_text(cell) or blank for cell in column] for column in columns)
    cells = [[title for title, _ in names], *map(list, zip(*texts, strict=True))]
    return [Row(line, row) for line, row in enumerate(cells, 1)], [short for _, short in names]


def _as_frame(value: Any) -> "DataFrame":
    import pandas as pd

    if not is_frame(value):
        raise InputError(f"file: {shorten(value)} is not a table; give a path or a DataFrame.")
    if isinstance(value, np.ndarray):
        value = {name: value[name] for name in value.dtype.names or ()}
    if not isinstance(value, Mapping):
        return value.to_pandas() if hasattr(value, "to_pandas") else value
    if all(isinstance(column, pd.Series | Mapping) for column in value.values()):
        return pd.DataFrame(value)  # their own index says which values share a row
    columns = {name: as_list(f"{FRAME}, column {name!r}", value[name]) for name in value}
    if len(set(map(len, columns.values()))) > 1:
        lengths = ", ".join(f"{len(cells)} in {name!r}" for name, cells in columns.items())
        raise InputError(f"{FRAME}: its columns differ in length ({lengths}); pad them with None.")
    return pd.DataFrame(columns)


def _text(cell: object) -> str:
    pd = sys.modules["pandas"]
    if pd.isna(cell) is True:
        return ""
    if isinstance(cell, datetime.timedelta):
        return f"{np.format_float_positional(cell / datetime.timedelta(days=1), trim='-')} days"
    if isinstance(cell, pd.Period) and not str(cell).isdigit():
        return str(cell.start_time)
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    text = str(cell).strip()
    return text.removesuffix(".0") if isinstance(cell, float | np.floating) else text
