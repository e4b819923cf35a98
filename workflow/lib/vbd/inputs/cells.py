"""What the cells of any table can hold, and its rows before their meaning is known."""

import re
from collections.abc import Iterable
from typing import NamedTuple

MISSING = {
    *"na n/a #n/a n.a. nan null none nd n.d. <na> nat - – — .".split(),
    "",
}
_NUMERIC = re.compile(r"[+\-−]?[.,]?\d[\d.,' \xa0\u202f]*([eE][+-]?\d+)?")
# Also a class such as 8+ or 3/8, a date, and a value that Prism marks as excluded.
_VALUE = re.compile(rf"([>≥]=? ?)?{_NUMERIC.pattern}([-/:T ]\d[\d.]*)*[+*Z]?")
_DOTTED_DATE = re.compile(r"\d+\.\d\d?\.\d+")
_RULE = re.compile(r"[|+: ]*[-=_─—–]{2}[-=_─—–|+:┼ ]*|```\w*")
_ID_NAME = re.compile(
    r"(.*[ _.-])?(id|index)|(niche|crypt|sample|slide|mouse|animal|row|replicate|group|clone"
    r"|germarium)[ _.-]?(id|no\.?|nr|number|#)?|no\.?|nr|#|unnamed: 0|row[ _.]?names?|\.\.\.1",
    re.IGNORECASE,
)


class Row(NamedTuple):
    line: int  # its number in the file
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]

    @property
    def has_value(self) -> bool:
        return any(map(is_value, self.cells))

    @property
    def is_rule(self) -> bool:
        """Whether it is a line drawn across the table."""
        return all(map(_RULE.fullmatch, filter(None, self.cells))) and any(self.cells)


class Unsaved(str):
    """Stands for a workbook's formula that has no saved value. The text is its cell's name."""


def is_value(cell: str) -> bool:
    return isinstance(cell, Unsaved) or _VALUE.fullmatch(cell) is not None


def is_number(cell: str) -> bool:
    return _NUMERIC.fullmatch(cell) is not None and not _DOTTED_DATE.fullmatch(cell)


def is_missing(cell: str) -> bool:
    return cell.lower() in MISSING


def is_id_name(name: str) -> bool:
    return _ID_NAME.fullmatch(name) is not None


def plain(name: str) -> str:
    """A column's name without case, spaces or punctuation."""
    return re.sub(r"[\W_]+", "", name.casefold())


def letter(position: int) -> str:
    """A spreadsheet's name for the column at this position from 0."""
    high, low = divmod(position, 26)
    return (letter(high - 1) if high else "") + chr(65 + low)


def rising(cells: Iterable[str]) -> bool:
    """Whether these are plain numbers, each above the last."""
    try:
        numbers = [float(cell) for cell in cells]
    except ValueError:
        return False
    return numbers == sorted(set(numbers))


def spans(lines: Iterable[int], word: str = "row") -> str:
    """Such as "rows 2-5, 9"."""
    runs: list[list[int]] = []
    for line in sorted(set(lines)):
        if runs and line == runs[-1][1] + 1:
            runs[-1][1] = line
        else:
            runs.append([line, line])
    shown = [f"{first}-{last}" if last > first else str(first) for first, last in runs]
    text = ", ".join(shown if len(shown) <= 8 else [*shown[:6], "...", shown[-1]])
    return f"{word} {text}" if text.isdigit() else f"{word}s {text}"
