"""Cells per niche, from a spreadsheet."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from vbd.inputs.sheet import MISSING, Sheet, plain, read_sheet
from vbd.support import limits
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer

_COUNT_NAMES = (
    "count counts cells cellcount cellcounts ncells numberofcells cellsperniche stemcells"
).split()
_FREQUENCY_NAMES = "frequency frequencies freq niches numberofniches nniches".split()
_ID_NAME = re.compile(
    r"(.*[ _.-])?(id|index)|(niche|crypt|sample|slide|mouse|animal|row|replicate|group)"
    r"[ _.-]?(id|no\.?|nr|number)?|no\.?|nr|#|unnamed: 0",
    re.IGNORECASE,
)
_MOST_GROUPS = 200


@dataclass
class Counts:
    """How many niches had each number of cells, and what was left out."""

    niches: Counter[int] = field(default_factory=Counter)
    empty_cells: int = 0
    zeros: int = 0

    def add(self, place: str, value: object, frequency: int = 1) -> None:
        if value is None:
            self.empty_cells += frequency
        elif (count := as_integer(place, value, 0, limits.COUNT)) == 0:
            self.zeros += frequency
        elif frequency:
            self.niches[count] += frequency

    def require_data(self, place: str) -> "Counts":
        if not self.niches:
            raise InputError(f"{place}: holds no count above 0; a fit needs occupied niches.")
        return self


def from_values(values: Iterable[Any]) -> Counts:
    if isinstance(values, str | dict) or not isinstance(values, Iterable):
        raise InputError(f"counts: {shorten(values)} is not a list; give one count for each niche.")
    counts = Counts()
    for index, value in enumerate(values):
        missing = str(value).strip().lower() in MISSING or str(value) == "<NA>"
        counts.add(f"counts[{index}]", None if missing else value)
    return counts.require_data("counts")


def read_counts(
    path: Path,
    column: str | None = None,
    group: str | None = None,
    frequency: str | None = None,
    worksheet: str | None = None,
) -> dict[str, Counts]:
    """The counts of each group, or of the one group "all"."""
    named = [name for name in (column, group, frequency) if name]
    sheet = read_sheet(path, [*named, *_COUNT_NAMES], worksheet)
    count_at, group_at, frequency_at = (
        sheet.find(name) if name else None for name in (column, group, frequency)
    )
    if frequency_at is None:
        found = [i for i, name in enumerate(sheet.header) if plain(name) in _FREQUENCY_NAMES]
        frequency_at = next((i for i in found if i not in (count_at, group_at)), None)
    if count_at is None:
        count_at = _count_column(sheet, group_at, frequency_at)
    if count_at in (group_at, frequency_at):
        raise InputError(f"{sheet.name}: {column!r} is named for two roles; choose another column.")

    values = sheet.numbers(count_at, whole=True)
    weights = [1.0] * len(values) if frequency_at is None else sheet.numbers(frequency_at, True)
    groups: dict[str, Counts] = {}
    spellings: dict[str, str] = {}
    for (line, cells), value, weight in zip(sheet.rows, values, weights, strict=True):
        label = "all" if group_at is None else cells[group_at]
        if value is None and (not label or weight is None):
            continue
        if group_at is not None and not label:
            raise InputError(f"{sheet.place(line, group_at)}: is empty; give every count a group.")
        label = spellings.setdefault(_group_key(label), label)
        times = 1
        if frequency_at is not None:
            place = sheet.place(line, frequency_at)
            times = as_integer(place, "" if weight is None else weight, 0, 10**9)
        groups.setdefault(label, Counts()).add(sheet.place(line, count_at), value, times)
    limits.require(sheet.name, len(groups), _MOST_GROUPS, "groups", "check the group column")
    place = f"{sheet.name}, column {sheet.header[count_at]!r}"
    return {
        label: counts.require_data(place if group_at is None else f"{place}, group {label!r}")
        for label, counts in sorted((groups or {"all": Counts()}).items())
    }


def _group_key(label: str) -> str:
    """WT and wt are one group, but the genotypes Aa and aa are two."""
    folded = unicodedata.normalize("NFKC", label).casefold().rstrip(".")
    return label if re.fullmatch(r"(([a-z])\2)+", folded) else folded


def _count_column(sheet: Sheet, group_at: int | None, frequency_at: int | None) -> int:
    """The column of counts, if the header leaves no doubt."""
    taken = (group_at, frequency_at)
    numeric = [i for i in range(len(sheet.header)) if i not in taken and sheet.is_numeric(i)]
    others = [i for i in numeric if not _ID_NAME.fullmatch(sheet.header[i])]
    if len(others) == 1:
        named = plain(sheet.header[others[0]]) in _COUNT_NAMES
        # 1, 2, 3, ... under another name may be row numbers, unless they have frequencies.
        serial = [cells[others[0]] for _, cells in sheet.rows]
        is_serial = len(serial) > 4 and serial == [str(i + 1) for i in range(len(serial))]
        if named or (len(numeric) == 1 and (frequency_at is not None or not is_serial)):
            return others[0]
    raise InputError(
        f"{sheet.name}: which of the columns {sheet.listing()} holds the cells per niche? Name it "
        "with --column, and a column of frequencies with --frequency (fit.column and "
        "fit.frequency in a config)."
    )
