"""A CSV, TSV or xlsx file to a header and rows of text."""

import csv
import io
import re
import warnings
from collections import Counter
from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from vbd.inputs.text import decode, read_bytes
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_number

_Row = tuple[int, list[str]]  # its number in the file, and its cells

MISSING = {"", "na", "n/a", "#n/a", "n.a.", "nan", "null", "none", "nd", "n.d.", "-", "–", "—", "."}
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d[\d.,' \xa0\u202f]*([eE][+-]?\d+)?")
_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd|sem|stdev):?", re.IGNORECASE)


def plain(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


@dataclass(frozen=True)
class Sheet:
    name: str
    header: list[str]
    rows: list[_Row]

    def listing(self) -> str:
        return ", ".join(shorten(name, 40) for name in self.header)

    def find(self, wanted: str, *aliases: str) -> int:
        """The one column called `wanted`, in any letter case unless case tells two apart."""
        keys = {plain(name) for name in (wanted, *aliases)}
        found = [i for i, name in enumerate(self.header) if name == wanted]
        found = found or [i for i, name in enumerate(self.header) if plain(name) in keys]
        if len(found) != 1:
            fix = "rename one of them." if found else suggest(wanted, self.header)
            raise InputError(
                f"{self.name}: {len(found) or 'no'} columns are called {wanted!r} among "
                f"{self.listing()}; {fix}"
            )
        return found[0]

    def is_numeric(self, column: int) -> bool:
        return any(_NUMERIC.fullmatch(cells[column]) for _, cells in self.rows)

    def place(self, line: int, column: int) -> str:
        return f"{self.name}, row {line}, column {shorten(self.header[column], 40)}"

    def numbers(self, column: int, whole: bool) -> list[float | None]:
        """A column's values, None where missing. A comma may be the decimal mark."""
        texts = [
            re.sub(r"(?<=\d)[' \xa0\u202f](?=\d{3})", "", cells[column]) for _, cells in self.rows
        ]
        present = [text for text in texts if text.lower() not in MISSING]
        # A mark is decimal if some cell could not have it between thousands, or all end in 000.
        decimal = {
            mark: (mark == "." and not whole)
            or any(mark in t and not _GROUPED.fullmatch(t) and t.count(mark) == 1 for t in present)
            or (len(present) > 1 and all(t.endswith(f"{mark}000") for t in present))
            for mark in ".,"
        }
        values: list[float | None] = []
        for (line, _), text in zip(self.rows, texts, strict=True):
            if text.lower() in MISSING:
                values.append(None)
                continue
            if (grouped := _GROUPED.fullmatch(text)) and not decimal[grouped[1]]:
                raise InputError(
                    f"{self.place(line, column)}: {text!r} could be a decimal or thousands; write "
                    "thousands with no separator and decimals with a point."
                )
            if text.count(",") == 1 and "." not in text and _NUMERIC.fullmatch(text):
                text = text.replace(",", ".")
            values.append(as_number(self.place(line, column), text))
        return values


def read_sheet(path: Path, expected: Collection[str], worksheet: str | None = None) -> Sheet:
    """The table in a file. Names in `expected` help to tell its header from a title."""
    data, names = read_bytes(path), {plain(name) for name in expected}
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{path.name}: is an old .xls or a locked workbook; save it as xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04"):
        rows = _workbook_rows(path.name, data, worksheet)
    else:
        rows = _text_rows(path.name, decode(path.name, data), names)
    filled = [row for row in rows if any(row[1])]
    if not any(_has_number(cells) for _, cells in filled):
        raise InputError(f"{path.name}: holds no numbers; give a header and one row for each item.")
    top = _header(filled, names)
    header = top[1] if top else [""] * max(len(cells) for _, cells in filled)
    first = top[0] + 1 if top else filled[0][0]
    # In a single column, a blank line is an empty cell.
    body = [
        row
        for row in (rows if len(header) == 1 else filled)
        if first <= row[0] <= filled[-1][0] and row[1] != header
    ]
    for line, cells in body:
        if any(cells[len(header) :]):
            raise InputError(
                f"{path.name}, row {line}: has more cells than the header's {len(header)}; name "
                "every column, and quote numbers that have a decimal comma."
            )
        cells += [""] * (len(header) - len(cells))
    labels = Counter(cell for _, cells in body for cell in cells)
    for line, cells in body:
        for cell in cells:
            if labels[cell] == 1 and _SUMMARY.fullmatch(cell):
                raise InputError(
                    f"{path.name}, row {line}: {cell!r} is a summary; delete that row."
                )
    used = [i for i, name in enumerate(header) if name or any(cells[i] for _, cells in body)]
    return Sheet(
        path.name,
        [header[i] or f"column {i + 1}" for i in used],
        [(line, [cells[i] for i in used]) for line, cells in body],
    )


def _has_number(cells: list[str]) -> bool:
    return any(_NUMERIC.fullmatch(cell) for cell in cells)


def _header(rows: list[_Row], expected: set[str]) -> _Row | None:
    """The row of names above the data, as opposed to titles and notes."""
    candidates, numbers = [], 0
    for line, cells in rows[:200]:
        numbers += _has_number(cells)
        named = [cell for cell in cells if cell]
        if not _has_number(cells) and not MISSING & {cell.lower() for cell in named}:
            known = any(plain(cell) in expected for cell in named)
            # Only a known name can show that the numbers above it were part of a title.
            if not numbers or (known and numbers < 10):
                candidates.append(((known, not numbers, len(named), line), (line, cells)))
    return max(candidates)[1] if candidates else None


def _text_rows(name: str, text: str, expected: set[str]) -> list[_Row]:
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = re.sub(r"(?m)^# .*$", "", text[declared.end() - 1 :] if declared else text)
    sample = "\n".join(text.split("\n", 300)[:300])
    for delimiter in declared[1] if declared else "\t;|, ":
        rows = [row for row in _split(name, sample, delimiter) if any(row[1])]
        widths = Counter(len(cells) for _, cells in rows if _has_number(cells))
        width, top = max(widths, key=widths.__getitem__, default=1), _header(rows, expected)
        # Under a header without it, a comma is a decimal mark and a semicolon is part of a label.
        fits = len(top[1]) > 1 if top else delimiter != " "
        if width > 1 and fits and (delimiter != " " or (top and len(top[1]) == width)):
            return _split(name, text, delimiter)
    return _split(name, text, "\0")


def _split(name: str, text: str, delimiter: str) -> list[_Row]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}; check its quotes.") from None


def _workbook_rows(name: str, data: bytes, worksheet: str | None) -> list[_Row]:
    from openpyxl import load_workbook  # slow to import

    try:
        with warnings.catch_warnings(action="ignore"):
            book = load_workbook(io.BytesIO(data), data_only=True)
    except Exception:  # openpyxl has no one error for a damaged file
        raise InputError(f"{name}: is not a readable xlsx file; save it as xlsx or CSV.") from None
    sheets = {
        sheet.title: [
            (line, ["" if cell is None else str(cell).strip() for cell in cells])
            for line, cells in enumerate(sheet.iter_rows(values_only=True), 1)
        ]
        for sheet in book.worksheets
    }
    if worksheet is None:
        titles = [t for t, rows in sheets.items() if any(_has_number(cells) for _, cells in rows)]
    else:
        titles = [title for title in sheets if plain(title) == plain(worksheet)]
    if len(titles) > 1 or (worksheet and not titles):
        raise InputError(
            f"{name}: has the sheets {', '.join(map(repr, sheets))}; keep one, or for counts name "
            "it with --sheet (fit.sheet in a config)."
        )
    return sheets[titles[0]] if titles else []
