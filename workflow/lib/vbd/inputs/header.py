"""Finds a table's header among titles, notes and data."""

import re
from collections.abc import Collection

from vbd.inputs.cells import Row, is_id_name, is_missing, is_number, is_value, plain, rising
from vbd.support.errors import InputError

_SEARCHED = 200
_FAILED_FORMULA = re.compile(r"#(DIV/0!|VALUE!|REF!|NAME\?|NUM!|NULL!)|[+-]?inf(inity)?", re.I)


def named_row(rows: list[Row], expected: Collection[str]) -> Row | None:
    """The row of names above the data, as opposed to titles and notes."""
    candidates: list[tuple[tuple[bool, bool, int, int], Row]] = []
    numbers = 0
    for index, row in enumerate(rows[:_SEARCHED]):
        numbers += row.has_value
        if row.has_value or row.is_rule or any(map(is_missing, row.filled)):
            continue
        as_wide = any(len(other.filled) == len(row.filled) for _, other in candidates)
        if as_wide and is_spoilt(row, rows[index + 1 :]):
            continue
        known = any(plain(cell) in expected for cell in row.filled)
        # Only a known name can show that the numbers above it were part of a title.
        if not numbers or (known and numbers < 10 and not any(c[0][0] for c in candidates)):
            candidates.append(((known, not numbers, len(row.filled), row.line), row))
    return max(candidates)[1] if candidates and numbers else None


def is_spoilt(row: Row, below: list[Row]) -> bool:
    """Whether a row without a number is data all the same, whose value is mistyped or failed."""

    def labels(other: Row) -> set[tuple[int, str]]:
        texts = ((i, cell) for i, cell in enumerate(other.cells) if cell and not is_value(cell))
        return {(i, re.sub(r"\d+", "0", cell)) for i, cell in texts}

    own, data = labels(row), (other for other in below[:_SEARCHED] if other.has_value)
    return any(map(_FAILED_FORMULA.fullmatch, row.filled)) or any(own & labels(o) for o in data)


def find_header(
    name: str, rows: list[Row], expected: Collection[str], chosen: Collection[str]
) -> Row | None:
    """`chosen` are the columns that the user named, and `expected` the usual names."""
    named = named_row(rows, expected)
    below = [row for row in rows if row.has_value and (named is None or row.line > named.line)]
    if len(below) < 2:
        return named
    # Under a title, or under a row that spans it, may stand a header of days or sizes.
    first, rest = below[0], below[1:_SEARCHED]
    if named and 2 * len(named.filled) > len(first.filled):
        return named
    if named and any(plain(cell) in expected for cell in named.filled) and len(first.cells) < 3:
        return named
    if _names_columns(first, rest, expected):
        return first
    asked = [cell for cell in first.filled if cell in chosen]
    if any(cell.isdigit() and 1 <= int(cell) <= len(first.cells) for cell in asked):
        raise InputError(
            f"{name}: {asked[0]!r} may be a name in row {first.line} or a column's position; add "
            f"--header {first.line} or --header none (`header` in a config)."
        )
    return first if asked else named


def _names_columns(first: Row, rest: list[Row], expected: Collection[str]) -> bool:
    """Whether a row that has numbers in it is a header all the same."""
    columns = [
        [row.cells[i] for row in rest if i < len(row.cells) and not is_missing(row.cells[i])]
        for i in range(len(first.cells))
    ]
    pairs = [(cell, column) for cell, column in zip(first.cells, columns, strict=True) if column]
    texts = [(cell, column) for cell, column in pairs if not (is_value(cell) or is_missing(cell))]
    for cell, column in texts:
        is_name = plain(cell) in expected or is_id_name(cell)
        if all(map(is_value, column)) or (is_name and cell not in column):
            return True
    numbers = [(cell, column) for cell, column in pairs if is_number(cell)]
    if len(numbers) < 2 or not rising(cell for cell, _ in numbers):
        return False
    corner, labels = pairs[0]
    if not corner or is_value(corner):
        return not corner and len(labels) == len(rest)
    # Rising numbers, beside a label that is not like those below it.
    unlike = not re.search(r"\d", corner) and all(re.search(r"\d", label) for label in labels)
    apart = sum(_stands_apart(cell, column) for cell, column in numbers) * 2 > len(numbers)
    return corner not in labels and (unlike or (apart and len(rest) > 4))


def _stands_apart(cell: str, column: list[str]) -> bool:
    return all(rising([other, cell]) for other in column)


def spanned(upper: list[str], lower: list[str]) -> list[str]:
    """The names of a two-row header, in which an upper name spans the empty cells after it."""
    names, span = [], ""
    for index in range(max(len(upper), len(lower))):
        above, below = (cells[index] if index < len(cells) else "" for cells in (upper, lower))
        span = above or span
        names.append(f"{span} {below}".strip() if below else above)
    return names
