"""The one reader of users' tables: CSV, TSV, aligned text, xlsx or a DataFrame to a `Sheet`."""

import os
import re
from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

from vbd.inputs.cells import Row, is_missing, is_value, plain, rising, spans
from vbd.inputs.delimited import delimited_rows
from vbd.inputs.frames import FRAME, frame_rows
from vbd.inputs.header import find_header, is_spoilt, spanned
from vbd.inputs.sheet import Column, Sheet
from vbd.inputs.text import MOST_ROWS, decode, read_bytes, require_small_text
from vbd.inputs.workbook import workbook_rows
from vbd.support.errors import InputError, shorten

_SUMMARY = re.compile(r"(grand )?(totals?|sum|mean|average|median|sd|sem|stdev):?", re.IGNORECASE)
_UNIT = re.compile(r"[(\[<].*[)\]>]")
_DASHES = {"-", "–", "—"}  # under a name, for "has no unit"
NO_HEADER = 0
WORKBOOK = b"PK\x03\x04"  # how an xlsx file starts


def read_sheet(
    table: object,
    usual: Collection[str],
    chosen: Iterable[str | None] = (),
    worksheet: str | None = None,
    header: int | None = None,
    most_rows: int = MOST_ROWS,
) -> Sheet:
    """The table in a file, or in memory.

    The `usual` names of columns, and those `chosen` by the user, help to tell the header from a
    title. `header` is its row, or NO_HEADER, if the user has said.
    """
    asked = {text for text in chosen if text}
    expected = {plain(text) for text in (*usual, *asked) if not is_value(text)}
    if isinstance(table, str | os.PathLike):
        path = Path(os.path.expanduser(table))
        rows, notes = file_rows(path.name, read_bytes(path), expected, worksheet, most_rows)
        return find_table(path.name, rows, notes, expected, asked, header)
    rows, short = frame_rows(table)
    if header is None:
        return _of_frame(rows, short, expected)
    return find_table(FRAME, rows, [], expected, asked, header)


def find_table(
    name: str,
    rows: list[Row],
    notes: list[str],
    expected: set[str],
    asked: Collection[str] = (),
    header: int | None = None,
) -> Sheet:
    """A table of numbers among titles and notes."""
    filled = [row for row in rows if row.filled]
    if not any(row.has_value for row in filled):
        raise InputError(f"{name}: holds no numbers; give a header and one row for each item.")
    if header is None:
        across = _across(name, filled, expected, notes)
        return across or as_sheet(name, rows, find_header(name, filled, expected, asked), notes)
    top = next((row for row in filled if row.line == header), None)
    if top is None and header != NO_HEADER:
        raise InputError(f"header: row {header} of {name} is empty; give the row of names.")
    return as_sheet(name, rows, top, notes)


def _of_frame(rows: list[Row], short: list[str], expected: set[str]) -> Sheet:
    """Its header is known."""
    if not any(row.has_value for row in rows[1:]):
        raise InputError(f"{FRAME}: holds no numbers; give one row for each item.")
    if short[0] and (sheet := _across(FRAME, [row for row in rows if row.filled], expected, [])):
        return sheet
    sheet = as_sheet(FRAME, rows, rows[0], [])
    sheet.columns = [column._replace(short=short[column.position]) for column in sheet.columns]
    return sheet


def file_rows(
    name: str, data: bytes, expected: set[str], worksheet: str | None, most_rows: int
) -> tuple[list[Row], list[str]]:
    """Those that may be header or data, and notes on the others."""
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(f"{name}: is an old .xls or a locked workbook; save it as xlsx or CSV.")
    if data.startswith(WORKBOOK):
        rows, notes = workbook_rows(name, data, worksheet, most_rows)
        lines = {row.line for row in rows}
        gaps = range(min(lines, default=0), max(lines, default=0))
        rows = sorted(rows + [Row(line, []) for line in gaps if line not in lines])
    else:
        require_small_text(name, data, most_rows)
        text, notes = decode(name, data)
        rows, comments = delimited_rows(name, text, expected)
        notes += _skipped(comments, "comments")
    rules = _skipped([row for row in rows if row.is_rule], "ruled lines")
    return [row for row in rows if not row.is_rule] if rules else rows, notes + rules


def _skipped(rows: list[Row], what: str) -> list[str]:
    if not rows:
        return []
    sample = shorten(" ".join(rows[0].filled), 40)
    return [f"skipped {spans(row.line for row in rows)} as {what} ({sample})"]


def _across(name: str, rows: list[Row], expected: set[str], notes: list[str]) -> Sheet | None:
    """The table turned, if its names stand down the first column and its values run across."""
    data = [row for row in rows if row.has_value]
    titles = [row for row in rows if row.line < data[0].line]
    width = max(len(row.cells) for row in data)
    if width < 3 or len(data) + len(titles) < len(rows) or any(len(r.filled) > 2 for r in titles):
        return None
    if not all(is_value(cell) or is_missing(cell) for row in data for cell in row.cells[1:]):
        return None
    firsts = [row.cells[0] for row in data]
    labelled = not any(map(is_value, firsts)) and len(set(firsts)) == len(firsts)
    # R prints a tally as two bare rows, and a short sample may be typed along one.
    bare = all(map(is_value, firsts)) and not titles and width > 3
    bare = bare and (len(data) == 1 or (len(data) == 2 and rising(data[0].filled)))
    if not (bare or (labelled and plain(firsts[0]) in expected)):
        return None
    cells = [row.cells + [""] * (width - len(row.cells)) for row in data]
    turned = [Row(i + 1, [row[i] for row in cells]) for i in range(labelled, width)]
    columns = [Column(i, *[first * labelled] * 2) for i, first in enumerate(firsts)]
    layout = f"the table runs across the page, in {spans(row.line for row in data)}"
    notes = notes + _skipped(titles, "titles")
    return Sheet(name, columns, [row for row in turned if row.filled], layout, notes, across=True)


def as_sheet(
    name: str, rows: list[Row], top: Row | None, notes: list[str], numeric: bool = True
) -> Sheet:
    """The rows under the header `top`. Unless `numeric`, a row of words is data too."""
    filled = [row for row in rows if row.filled]
    above = [row for row in filled if top and row.line < top.line]
    body = [row for row in filled if not top or row.line > top.line]
    if not body:
        raise InputError(f"{name}: has no rows under its header; add some.")
    start, stop = top.line + 1 if top else body[0].line, body[-1].line
    short, titles, layout = list[str](), list[str](), "no header"
    if top:
        body, repeats = _without_repeated_headers(top, body, numeric)
        short = _with_row_names(top.cells, body)
        titles, second = _two_row_names(top, short, above, body) if numeric else (short, None)
        header_rows = [top, second] if second else [top]
        layout = f"header in {spans(row.line for row in header_rows)}"
        above, body = ([row for row in part if row is not second] for part in (above, body))
        notes = notes + _skipped(above, "titles") + _skipped(repeats, "headers, pooling the parts")
    width = len(titles) or max(len(row.cells) for row in body)
    _check_rows(name, body, width)
    titles, short = (names + [""] * (width - len(names)) for names in (titles, short))
    used = [i for i in range(width) if titles[i] or any(row.cells[i] for row in body)]
    if len(used) == 1:  # then a blank line is an empty cell
        blanks = [row.line for row in rows if not row.filled and start <= row.line < stop]
        body = sorted(body + [Row(line, [""] * width) for line in blanks])
    return Sheet(name, [Column(i, titles[i], short[i]) for i in used], body, layout, notes)


def _without_repeated_headers(
    top: Row, body: list[Row], numeric: bool
) -> tuple[list[Row], list[Row]]:
    """Files that were pasted together repeat their header, each perhaps under a title."""
    names = [cell.casefold() for cell in top.filled]
    repeats: set[int] = set()
    for index, row in enumerate(body):
        if len(row.cells) >= len(names) and [cell.casefold() for cell in row.filled] == names:
            before = body[index - 1]
            if numeric and index and not before.has_value and not is_missing(before.filled[0]):
                repeats.add(index - 1)
            repeats.add(index)
    kept = [row for index, row in enumerate(body) if index not in repeats]
    return kept, [body[index] for index in sorted(repeats)]


def _with_row_names(names: list[str], body: list[Row]) -> list[str]:
    """R's header is one cell short, since the row names have none."""
    firsts = [row.cells[0] for row in body]
    longer = all(len(row.cells) == len(names) + 1 for row in body)
    # Decimal commas would also add a cell to every row, and that one would hold only zeros.
    filled = any(row.cells[-1].strip("0") for row in body)
    return ["", *names] if longer and filled and len(set(firsts)) == len(firsts) else names


def _two_row_names(
    top: Row, names: list[str], above: list[Row], body: list[Row]
) -> tuple[list[str], Row | None]:
    """The columns' full names, and the header's other row if it has one."""
    under = body[0] if len(body) > 1 and not body[0].has_value else None
    if under and len(names) > 1 and not _DASHES.isdisjoint(under.filled):
        # Beside a label, dashes are missing values. Other words are units if numbers follow.
        pairs = zip(under.cells, body[1].cells, strict=False)
        if all(c in _DASHES or not c or _UNIT.fullmatch(c) or is_value(v) for c, v in pairs):
            return names, under
    if under and not any(map(is_missing, under.filled)) and not is_spoilt(under, body):
        if all(map(_UNIT.fullmatch, under.filled)):
            return names, under
        if len(under.filled) > 1:
            return spanned(names, under.cells), under
    over = above[-1] if above and above[-1].line == top.line - 1 else None
    used = names[: max(len(row.cells) for row in body)] if body else names
    if over and len(set(used)) < len(used) and (len(over.filled) > 1 or not over.cells[0]):
        return spanned(over.cells, names), over
    return names, None


def _check_rows(name: str, body: list[Row], width: int) -> None:
    """Also pads them to `width`."""
    for line, cells in body:
        if any(cells[width:]):
            raise InputError(
                f"{name}, row {line}: has more cells than the header's {width}; name every "
                "column, and quote numbers that have a decimal comma."
            )
        cells += [""] * (width - len(cells))
    labels = Counter(cell for row in body for cell in row.cells if cell[:1].isalpha())
    for label in labels:
        if labels[label] == 1 and _SUMMARY.fullmatch(label):
            line = next(row.line for row in body if label in row.cells)
            raise InputError(f"{name}, row {line}: {label!r} is a summary; delete that row.")
