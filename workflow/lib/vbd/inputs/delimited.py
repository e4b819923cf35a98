"""Text to rows of cells: finds the separator, and tells comments from data."""

import csv
import io
import re
from collections import Counter
from collections.abc import Collection

from vbd.inputs.cells import Row, is_missing, is_value, rising
from vbd.inputs.header import find_header
from vbd.support.errors import InputError

# Runs of white space, and of two or more, for names that have a space in them.
_SPACES, _GAPS, _WHOLE_LINE = " ", "  ", "\0"
_THOUSANDS = re.compile(r"\d{1,3}( \d{3})+")


def delimited_rows(name: str, text: str, expected: Collection[str]) -> tuple[list[Row], list[Row]]:
    """The rows that may be header or data, and the comments."""
    declared = re.match(r'"?sep=(.)"?\n', text)
    text = text[declared.end() - 1 :] if declared else text
    delimiter = declared[1] if declared else _delimiter(name, text, expected)
    return _without_comments(name, text, delimiter)


def _delimiter(name: str, text: str, expected: Collection[str]) -> str:
    sample = "\n".join(text.split("\n", 300)[:300])
    for delimiter in ("\t", ";", "|", ",", _SPACES, _GAPS):
        rows = [row for row in _without_comments(name, sample, delimiter)[0] if row.filled]
        width, top = _usual_width(rows), find_header(name, rows, expected, ())
        data = [row for row in rows if row.has_value] or rows
        below = [row for row in rows if data and row.line >= data[0].line]
        # One stray semicolon in a label must not decide.
        if width < 2 or 2 * sum(len(row.cells) > 1 for row in below) < len(below):
            continue
        # R leaves the column of row names out of the header.
        short = top and len(top.cells) == width - 1 and _has_row_names(data, sample, delimiter)
        if delimiter in (_SPACES, _GAPS):
            even = all(len(row.cells) == width for row in data[1:])
            thousands = all(_THOUSANDS.fullmatch(" ".join(row.cells)) for row in data)
            fits = len(top.cells) == width if top else even and not thousands
        else:
            # Under a header without it, a comma is a decimal mark and a semicolon part of a label.
            fits = top is None or len(top.cells) > 1
        if fits or short:
            return delimiter
    return _WHOLE_LINE


def _has_row_names(data: list[Row], text: str, delimiter: str) -> bool:
    firsts = [row.cells[0] for row in data]
    if delimiter == ",":
        return all(f'\n"{first}",' in text for first in firsts)
    spaced = delimiter in (_SPACES, _GAPS) and any(len(row.cells[-1]) == 3 for row in data)
    return len(set(firsts)) == len(firsts) and (rising(firsts) or not spaced)


def _usual_width(rows: list[Row]) -> int:
    widths = Counter(len(row.cells) for row in [row for row in rows if row.has_value] or rows)
    return max(widths, key=lambda width: (widths[width], width), default=1)


def _without_comments(name: str, text: str, delimiter: str) -> tuple[list[Row], list[Row]]:
    """A line that starts with # may be a comment, a row such as `#1,4`, or NumPy's header."""
    lines = text.split("\n")
    marked = {
        index + 1: line.strip()
        for index, line in enumerate(lines if "#" in text else ())
        if line.lstrip(' "').startswith("#") and not is_missing(line.strip())
    }
    if not marked:
        return _split(name, text, delimiter), []
    # Split apart, since a comment may hold a lone quote.
    bare = "\n".join("" if index + 1 in marked else line for index, line in enumerate(lines))
    rows = [row for row in _split(name, bare, delimiter) if row.line not in marked]
    hashed = [Row(at, _split(name, line, delimiter)[0].cells) for at, line in marked.items()]
    data = [row for row in rows if row.has_value]
    width = _usual_width(data or hashed)
    shaped = [r for r in hashed if len(r.cells) == width and any(map(is_value, r.cells[1:]))]
    # A few rows that start with "# " among many that do not have been commented out.
    kept = shaped if len(shaped) >= len(data) else [r for r in shaped if r.cells[0][1:2].strip()]
    first = min((row.line for row in data + kept), default=0)
    above = [row for row in hashed if row.line < first]
    if above and not any(row.filled for row in rows if above[-1].line < row.line < first):
        names = re.sub(r"^#+\s+(?![oO]f\b|[,;])|^#(?=\w)", "", marked[above[-1].line])
        header = Row(above[-1].line, _split(name, names or "#", delimiter)[0].cells)
        named = any(len(row.filled) == width for row in rows if row.line < first)
        kept += [header] if len(header.cells) == width and not named else []
    used = {row.line for row in kept}
    return sorted(rows + kept), [Row(at, [line]) for at, line in marked.items() if at not in used]


def _split(name: str, text: str, delimiter: str) -> list[Row]:
    if delimiter in (_SPACES, _GAPS):
        text = re.sub(r"(?m)^[ \t]+|[ \t]+$", "", text)
        text, delimiter = (
            (text.replace("\t", " "), " ")
            if delimiter == _SPACES
            else (re.sub(r"[ \t]{2,}|\t", "\t", text), "\t")
        )
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [Row(reader.line_num, [cell.strip() for cell in cells]) for cells in reader]
    except csv.Error as error:
        raise InputError(f"{name}, row {reader.line_num}: {error}; check its quotes.") from None
