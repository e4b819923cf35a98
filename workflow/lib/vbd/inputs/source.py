"""What the readers of all data to fit share: the keys that name a file, groups and frequencies."""

import os
import re
import unicodedata
from collections.abc import Collection, Sequence
from typing import Protocol

from vbd.inputs.cells import rising
from vbd.inputs.frames import is_frame
from vbd.inputs.reader import read_sheet
from vbd.inputs.sheet import Column, Sheet
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.support.values import as_integer

FREQUENCY_NAMES = "frequency frequencies freq niches numberofniches nniches".split()
# These mean frequencies only beside values that are each listed once.
_TALLY_NAMES = "n count counts number num observed obs total tally f weight crypts clones".split()
WHOLE_FILE = "all"  # the one group of a file that has none


class FileKeys(Protocol):
    """The config keys of a data file."""

    @property
    def file(self) -> object:
        """Anything for which `is_table` holds."""

    sheet: str | None
    header: int | None
    group: str | None
    exact_groups: bool


def is_table(value: object) -> bool:
    """Whether it is a file's path or a table in memory, as opposed to a list of values."""
    return isinstance(value, str | os.PathLike) or is_frame(value)


def open_source(source: FileKeys, usual: Collection[str], *chosen: str | None) -> Sheet:
    return read_sheet(source.file, usual, [source.group, *chosen], source.sheet, source.header)


def labels_of(sheet: Sheet, column: Column | None, exact: bool, word: str = "group") -> list[str]:
    """Each row's label. Unless `exact`, spellings that differ only in case are merged."""
    if column is None:
        return [WHOLE_FILE] * len(sheet.rows)
    texts, first, merged = sheet.texts(column), dict[str, str](), {}
    for text in dict.fromkeys(texts):
        merged[text] = first.setdefault(text if exact else _folded(text), text)
        if merged[text] != text:
            sheet.note(
                f"merged the {word} {text!r} into {merged[text]!r}; to keep them apart add "
                "--exact-groups (`exact_groups: true` in a config)"
            )
    return [merged[text] for text in texts]


def _folded(label: str) -> str:
    """WT and wt are one group, but the genotypes Aa and aa are two."""
    folded = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
    return label if re.fullmatch(r"(([a-z])\2)+", folded) else folded


def require_label(sheet: Sheet, line: int, column: Column | None, label: str) -> str:
    if column is not None and not label:
        raise InputError(f"{sheet.place(line, column)}: is empty; fill it in for every value.")
    return label


def require_few_groups(sheet: Sheet, groups: Collection[str]) -> None:
    limits.require(sheet.name, len(groups), limits.GROUPS, "groups", "check the group column")


def as_frequency(sheet: Sheet, line: int, column: Column, value: float | None) -> int:
    if value is None:
        raise InputError(f"{sheet.place(line, column)}: is empty; give a frequency, or 0.")
    return as_integer(sheet.place(line, column), value, 0, 10**9)


def doubt_a_tally(sheet: Sheet, keys: Sequence[object]) -> None:
    """If each of the rows' `keys` stands once, an unused column may hold their frequencies."""
    if len(keys) < 2 or len(set(keys)) < len(keys):
        return
    for column in sheet.measurements():
        cells = sheet.texts(column)
        named = not column.title or column.is_called(_TALLY_NAMES)
        if not all(re.fullmatch(r"\d+([.,]0+)?", cell) for cell in cells):
            continue
        doubt = (
            f"each value is listed once, so {column.name!r} looks like frequencies; name it with "
            "--frequency (`frequency` in a config), or give --frequency none"
        )
        if named and (column.title or not rising(cells)):
            raise InputError(f"{sheet.name}: {doubt}.")
        sheet.note(doubt)


def columns_of_types(sheet: Sheet, chosen: Sequence[Column], types: Sequence[str]) -> list[Column]:
    """The columns that are named exactly as a model's types, unless others were `chosen`."""
    if chosen:
        return list(chosen) if all(column.title in types for column in chosen) else []
    return [sheet.use(column, "counts") for column in sheet.unused if column.title in types]
