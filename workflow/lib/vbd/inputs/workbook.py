"""An xlsx file to rows of text."""

import io
import warnings
import zipfile
from typing import Any

from vbd.inputs.cells import Row, Unsaved, plain
from vbd.support.errors import InputError, shorten


def workbook_rows(name: str, data: bytes, wanted: str | None) -> tuple[list[Row], list[str]]:
    """The filled rows of the sheet `wanted`, or of the only one with data, and what to tell."""
    try:
        with warnings.catch_warnings(action="ignore"):
            sheets = _sheets(data)
    except Exception:  # openpyxl has no one error for a damaged file
        raise InputError(f"{name}: is not a readable xlsx file; save it as xlsx or CSV.") from None
    if wanted is None:
        titles = [title for title, rows in sheets.items() if any(row.has_value for row in rows)]
        titles = titles or [title for title in sheets if sheets[title]][:1]
    else:
        titles = [wanted] if wanted in sheets else [t for t in sheets if plain(t) == plain(wanted)]
    if len(titles) > 1 or (wanted and not titles):
        raise InputError(
            f"{name}: has the sheets {', '.join(map(repr, sheets))}; keep one, or for a fit name "
            "it with --sheet (`sheet` in a config)."
        )
    if not titles:
        return [], []
    others = ", ".join(shorten(t, 40) for t, rows in sheets.items() if rows and t != titles[0])
    return sheets[titles[0]], [f"read the sheet {titles[0]!r}, and not {others}"] if others else []


def _sheets(data: bytes) -> dict[str, list[Row]]:
    from openpyxl import load_workbook  # slow to import

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=saved) for saved in (True, False)
    )
    # Some programs save 0 for every formula, and ask for them to be computed on opening.
    uncomputed = b'fullCalcOnLoad="1"' in zipfile.ZipFile(io.BytesIO(data)).read("xl/workbook.xml")
    sheets = {}
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        computed = {
            cell.coordinate for row in _cells(twin) for cell in row if cell.data_type == "f"
        }
        rows = list(_cells(sheet))
        saved = {c.value for row in rows for c in row if getattr(c, "coordinate", "") in computed}
        blank = {None, 0} if uncomputed and saved == {0} else {None}
        texts = (Row(row[-1].row, [_text(c, computed, blank) for c in row]) for row in rows)
        sheets[sheet.title] = [row for row in texts if row.filled]
    return sheets


def _cells(sheet: Any) -> Any:
    # One formatted cell far away would otherwise make every row as wide as it.
    sheet.reset_dimensions()
    return filter(None, sheet.iter_rows())


def _text(cell: Any, computed: set[str], blank: set[Any]) -> str:
    # A formula whose value is empty text has the type "str".
    if (
        getattr(cell, "coordinate", "") in computed
        and cell.data_type == "n"
        and cell.value in blank
    ):
        return Unsaved(cell.coordinate)
    return "" if cell.value is None else str(cell.value).strip()
