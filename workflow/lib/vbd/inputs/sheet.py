"""A table from any file: its columns, their values, and an account of every row."""

import re
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from vbd.inputs.cells import (
    Row,
    Unsaved,
    is_id_name,
    is_missing,
    is_number,
    is_value,
    letter,
    plain,
    rising,
    spans,
)
from vbd.inputs.frames import FRAME
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_number

_GROUPED = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_THOUSANDS = re.compile(r"(?<=\d)[' \xa0\u202f](?=\d{3})")


class Column(NamedTuple):
    position: int  # in the file, from 0
    title: str  # empty if the file gives none
    short: str  # its name in one row of a two-row header

    @property
    def name(self) -> str:
        return self.title or f"column {self.position + 1}"

    @property
    def letter(self) -> str:
        return letter(self.position)

    def is_called(self, names: Collection[str]) -> bool:
        return plain(self.title) in names or plain(self.short) in names


@dataclass
class Sheet:
    """Readers say what they did through `use` and `note`, and `account` tells the user."""

    name: str
    columns: list[Column]
    rows: list[Row]  # their cells are indexed by a column's position
    layout: str  # where the header is
    notes: list[str] = field(default_factory=list)
    across: bool = False  # the file's rows are these columns
    _roles: dict[Column, str] = field(default_factory=dict)

    def listing(self) -> str:
        return ", ".join(shorten(column.name, 40) for column in self.columns[:30])

    def find(self, wanted: str, *aliases: str) -> Column:
        """The column with this name in any letter case, or else this letter or position."""
        found = self.named(wanted, *aliases) or self._placed(wanted)
        if len(found) == 1:
            return found[0]
        letters = " or ".join(column.letter for column in found)
        choices = [column.name for column in self.columns]
        fix = f"choose one by its letter, {letters}." if found else suggest(wanted, choices)
        raise InputError(
            f"{self.name}: {len(found) or 'no'} columns are called {wanted!r} among "
            f"{self.listing()}; {fix}"
        )

    def named(self, wanted: str, *aliases: str) -> list[Column]:
        """Case and punctuation count only where they tell two columns apart."""
        keys = {plain(name) for name in (wanted, *aliases)} - {""}
        exact = [column for column in self.columns if wanted in (column.title, column.short)]
        return exact or [column for column in self.columns if column.is_called(keys)]

    def _placed(self, wanted: str) -> list[Column]:
        place = plain(wanted).removeprefix("column").upper()
        return [c for c in self.columns if place in (c.letter, str(c.position + 1))]

    def use(self, column: Column, role: str) -> Column:
        if self._roles.setdefault(column, role) != role:
            raise InputError(
                f"{self.name}: {column.name!r} is named for two roles; choose another column."
            )
        return column

    def pick(self, role: str, given: str | None, usual: Collection[str] = ()) -> Column | None:
        """The column `given`, or else the only unused one with a `usual` name. "none" is none."""
        if given is not None and given.lower() == "none" and not self.named(given):
            return None
        found = [self.find(given)] if given else [c for c in self.unused if c.is_called(usual)]
        return self.use(found[0], role) if len(found) == 1 else None

    @property
    def unused(self) -> list[Column]:
        return [column for column in self.columns if column not in self._roles]

    def measurements(self) -> list[Column]:
        """The unused columns of numbers, other than IDs and the row names of R or pandas."""
        numeric = [column for column in self.unused if any(map(is_value, self._cells(column)))]
        return [column for column in numeric if not self._is_id(column)]

    def _is_id(self, column: Column) -> bool:
        beside_names = column.position == 0 and all(c.title for c in self.columns[1:])
        if column.title in ("", "X") and beside_names and len(self.columns) > 1:
            return rising(self._cells(column))
        return is_id_name(column.short)

    def _cells(self, column: Column) -> list[str]:
        return [row.cells[column.position] for row in self.rows]

    def texts(self, column: Column) -> list[str]:
        cells = self._cells(column)
        for cell in cells:
            if isinstance(cell, Unsaved):
                raise InputError(
                    f"{self.name}, cell {cell}: its formula has no saved value; open the workbook "
                    "in a spreadsheet program and save it."
                )
        return cells

    def place(self, line: int, column: Column) -> str:
        row, other = ("column", "row") if self.across else ("row", "column")
        # Rows are numbered as in a file, where the header is row 1.
        position = f" (iloc {line - 2})" if self.name == FRAME and not self.across else ""
        return f"{self.name}, {row} {line}{position}, {other} {shorten(column.name, 40)}"

    def numbers(self, column: Column, whole: bool) -> list[float | None]:
        """A column's values. None is missing."""
        texts = self.texts(column)
        starred = {text for text in set(texts) if text.endswith("*") and is_number(text[:-1])}
        self.note_rows(
            (row.line for row, text in zip(self.rows, texts, strict=True) if text in starred),
            f"marked with * as excluded in {column.name!r}",
        )
        present = [text for text in texts if text not in starred and not is_missing(text)]
        lines = dict(zip(texts[::-1], (row.line for row in self.rows[::-1]), strict=True))
        numbers = parse_numbers(present, lambda i: self.place(lines[present[i]], column), whole)
        values = dict(zip(present, numbers, strict=True))
        return [values.get(text) for text in texts]

    def note(self, text: str) -> None:
        self.notes.append(text)

    def note_rows(self, lines: Iterable[int], reason: str) -> None:
        """That these rows were left out."""
        if lines := list(lines):
            self.note(f"left out {self._spans(lines)}: {reason}")

    def _spans(self, lines: Iterable[int]) -> str:
        return spans(lines, "column" if self.across else "row")

    def account(self) -> list[str]:
        return [f"{self.name}: {text}." for text in self.sentences()]

    def sentences(self) -> list[str]:
        """Which header, rows and columns were read, and then what was skipped or merged."""
        roles = [f"{shorten(column.name, 40)} as {role}" for column, role in self._roles.items()]
        roles[10:-1] = ["..."] * (len(roles) > 11)
        read = f"read {self._spans(row.line for row in self.rows)}, with {', '.join(roles)}"
        unused = ", ".join(shorten(column.name, 40) for column in self.unused[:20])
        first = f"{self.layout}; {read}" + (f"; did not use {unused}" if unused else "")
        return [first, *self.notes]


def parse_numbers(texts: Sequence[str], place: Callable[[int], str], whole: bool) -> list[float]:
    """Of one column, whose cells together show what a comma means."""
    texts = [_THOUSANDS.sub("", text) for text in texts]
    decimal, values = _decimal_marks(texts, whole), dict[str, float]()
    for index, text in enumerate(texts):
        if text not in values:
            values[text] = _number(place(index), text, decimal)
    return [values[text] for text in texts]


def _decimal_marks(texts: list[str], whole: bool) -> set[str]:
    """A mark is decimal if some cell could not have it between thousands, or all end in 000."""
    return {
        mark
        for mark in ".,"
        if (mark == "." and not whole)
        or any(text.count(mark) == 1 and not _GROUPED.fullmatch(text) for text in texts)
        or (len(texts) > 1 and all(text.endswith(f"{mark}000") for text in texts))
    }


def _number(place: str, text: str, decimal: set[str]) -> float:
    if (grouped := _GROUPED.fullmatch(text)) and grouped[1] not in decimal:
        raise InputError(
            f"{place}: {text!r} could be a decimal or thousands; write thousands with no "
            "separator and decimals with a point."
        )
    if text.count(",") == 1 and "." not in text and is_number(text):
        text = text.replace(",", ".")
    return as_number(place, text)
