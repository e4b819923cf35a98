"""An xlsx file to rows of text."""

import io
import re
import warnings
import zipfile
from typing import Any

from vbd.inputs.cells import Row, Unsaved, letter, plain, spans
from vbd.inputs.text import MOST_MEGABYTES, SHORTEN, require_size
from vbd.support import limits
from vbd.support.errors import InputError, shorten

_HIDDEN = re.compile(
    rb"""<(?:\w+:)?(row|col)( [^>]*\b(?:hidden="(?:1|true)"|ht="0"|width="0")[^>]*)>"""
)


def workbook_rows(
    name: str, data: bytes, wanted: str | None, most_rows: int
) -> tuple[list[Row], list[str]]:
    """The filled rows of the sheet `wanted`, or of the only one with data, and what to tell."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        _require_small(name, archive, most_rows)
        with warnings.catch_warnings(action="ignore"):
            sheets, hidden = _sheets(data, archive)
    except InputError:
        raise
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
    notes = [f"read the sheet {titles[0]!r}, and not {others}"] if others else []
    return sheets[titles[0]], notes + hidden[titles[0]]


def _require_small(name: str, archive: zipfile.ZipFile, most_rows: int) -> None:
    parts = [part for part in archive.infolist() if part.filename.endswith(".xml")]
    unpacked = sum(part.file_size for part in parts) / 1e6
    limits.require(name, unpacked, MOST_MEGABYTES, "MB, when unpacked,", SHORTEN)
    rows = (archive.read(part).count(b"</row>") for part in parts)
    require_size(name, max(rows, default=0), 0, most_rows)


def _hidden(xml: bytes, rows: list[Row]) -> list[str]:
    """What a spreadsheet program does not show of these rows."""
    lines, positions = set[int](), set[int]()
    for tag, text in _HIDDEN.findall(xml):
        keys = {key: int(value) for key, value in re.findall(rb'(\w+)="(\d+)"', text)}
        if tag == b"row":
            lines.add(keys.get(b"r", 0))
        else:
            positions.update(range(keys[b"min"] - 1, keys[b"max"]))
    lines &= {row.line for row in rows}
    positions &= {i for row in rows if positions for i, cell in enumerate(row.cells) if cell}
    why = "hidden, perhaps by a filter," if b"filterColumn" in xml else "hidden"
    parts = [spans(lines)] * bool(lines) + [f"column {letter(i)}" for i in sorted(positions)]
    fix = "delete what should not count"
    return [f"what is {why} was read like the rest: {', '.join(parts)}; {fix}"] * bool(parts)


def _sheets(
    data: bytes, archive: zipfile.ZipFile
) -> tuple[dict[str, list[Row]], dict[str, list[str]]]:
    """The rows of each, and the notes on what it hides."""
    from openpyxl import load_workbook  # slow to import

    values, formulas = (
        load_workbook(io.BytesIO(data), read_only=True, data_only=saved) for saved in (True, False)
    )
    # Some programs save 0 for every formula, and ask for them to be computed on opening.
    uncomputed = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
    sheets, hidden = {}, {}
    for sheet, twin in zip(values.worksheets, formulas.worksheets, strict=True):
        computed = {
            cell.coordinate for row in _cells(twin) for cell in row if cell.data_type == "f"
        }
        rows = list(_cells(sheet))
        saved = {c.value for row in rows for c in row if getattr(c, "coordinate", "") in computed}
        blank = {None, 0} if uncomputed and saved == {0} else {None}
        texts = (Row(row[-1].row, [_text(c, computed, blank) for c in row]) for row in rows)
        sheets[sheet.title] = [row for row in texts if row.filled]
        # openpyxl tells what is hidden only if it loads every cell of the range as an object.
        hidden[sheet.title] = _hidden(archive.read(sheet._worksheet_path), sheets[sheet.title])
    return sheets, hidden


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
