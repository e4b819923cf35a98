"""Cells per niche, from a spreadsheet."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, NamedTuple

from vbd.inputs import source as shared
from vbd.inputs.cells import is_missing, plain, rising
from vbd.inputs.sheet import Column, Sheet
from vbd.support import limits
from vbd.support.containers import as_list
from vbd.support.errors import InputError
from vbd.support.values import as_integer

COUNT_NAMES = (
    "count counts cells cellcount cellcounts ncells numberofcells ofcells cellsperniche stemcells"
).split()


@dataclass
class Counts:
    """How many niches had each number of cells, and what was left out."""

    niches: Counter[int] = field(default_factory=Counter)
    empty_cells: int = 0
    zeros: int = 0
    # If cell types were told apart: their names, and the niches with each combination of numbers.
    types: tuple[str, ...] = ()
    combinations: Counter[tuple[int, ...]] = field(default_factory=Counter)

    def add(self, place: str, value: object, frequency: int = 1) -> None:
        if value is None:
            self.empty_cells += frequency
        elif (count := as_integer(place, value, 0, limits.COUNT)) == 0:
            self.zeros += frequency
        elif frequency:
            self.niches[count] += frequency


def listed(key: str, values: object) -> list[Any]:
    """The values of a Python argument, with None for those that are missing."""
    return [None if is_missing(str(value).strip()) else value for value in as_list(key, values)]


def from_values(values: Iterable[Any]) -> Counts:
    label = getattr(getattr(values, "index", None), "name", None)
    if plain(str(label)) in COUNT_NAMES:  # as from `value_counts()`
        raise InputError(
            f"counts: is a tally by {label!r}; pass `counts.index.repeat(counts)`, which has one "
            "value for each niche."
        )
    counts = Counts()
    for index, value in enumerate(listed("counts", values)):
        counts.add(f"counts[{index}]", value)
    if not counts.niches:
        raise InputError("counts: holds no count above 0; a fit needs occupied niches.")
    return counts


class _Part(NamedTuple):
    """A column of counts, with its frequencies. If there are several, each is a group."""

    label: str | None
    counts: Column
    frequencies: Column | None


def read_counts(
    source: shared.FileKeys,
    columns: Sequence[str] = (),
    frequencies: Sequence[str] = (),
    types: Sequence[str] = (),
) -> tuple[dict[str, Counts], list[str]]:
    """Each group's counts, and the account of the file. Columns named as `types` count those."""
    usual = [*COUNT_NAMES, *(name.lower() for name in types)]
    sheet = shared.open_source(source, usual, *columns, *frequencies)
    group = sheet.pick("groups", source.group)
    labels = shared.labels_of(sheet, group, source.exact_groups)
    if typed := shared.columns_of_types(sheet, [sheet.find(name) for name in columns], types):
        return _by_type(sheet, typed, frequencies, group, labels), sheet.account()
    parts = _parts(sheet, columns, frequencies)
    if len(parts) == 1 and not frequencies and parts[0].frequencies is None:
        shared.doubt_a_tally(sheet, list(zip(labels, sheet.texts(parts[0].counts), strict=True)))
    groups: dict[str, Counts] = {}
    for part in parts:
        _add_part(sheet, part, group, labels, groups)
    shared.require_few_groups(sheet, groups)

    occupied = {label: counts for label, counts in sorted(groups.items()) if counts.niches}
    if not occupied:
        raise InputError(
            f"{sheet.name}, column {parts[0].counts.name!r}: holds no count above 0; a fit needs "
            "occupied niches."
        )
    for label in sorted(groups.keys() - occupied.keys()):
        sheet.note(f"skipped the group {label!r}: it has no count above 0")
    return occupied, sheet.account()


def _by_type(
    sheet: Sheet,
    typed: list[Column],
    frequencies: Sequence[str],
    group: Column | None,
    labels: list[str],
) -> dict[str, Counts]:
    weight = sheet.pick("frequencies", next(iter(frequencies), None), shared.FREQUENCY_NAMES)
    weights = sheet.numbers(weight, True) if weight else [1.0] * len(labels)
    columns = [sheet.numbers(sheet.use(column, "counts"), whole=True) for column in typed]
    groups, left_out = dict[str, Counts](), []
    for row, label, times, *values in zip(sheet.rows, labels, weights, *columns, strict=True):
        if None in values or not any(values):
            left_out.append(row.line)
            continue
        places = [sheet.place(row.line, column) for column in typed]
        numbers = tuple(
            as_integer(p, v, 0, limits.COUNT) for p, v in zip(places, values, strict=True)
        )
        if times := shared.as_frequency(sheet, row.line, weight or typed[0], times):
            blank = Counts(types=tuple(column.title for column in typed))
            counts = groups.setdefault(shared.require_label(sheet, row.line, group, label), blank)
            counts.add(places[0], sum(numbers), times)
            counts.combinations[numbers] += times
    sheet.note_rows(left_out, "a type has no value, or all are 0")
    if not groups:
        raise InputError(f"{sheet.name}: holds no count above 0; a fit needs occupied niches.")
    shared.require_few_groups(sheet, groups)
    return dict(sorted(groups.items()))


def _add_part(
    sheet: Sheet, part: _Part, group: Column | None, labels: list[str], groups: dict[str, Counts]
) -> None:
    values = sheet.numbers(part.counts, whole=True)
    weights = sheet.numbers(part.frequencies, True) if part.frequencies else [1.0] * len(values)
    if part.label and part.frequencies:
        weights = [weight or 0.0 for weight in weights]
    # Of columns side by side, the shorter ones end in blanks.
    cells = sheet.texts(part.counts)
    length = max((i + 1 for i, cell in enumerate(cells) if cell or not part.label), default=0)
    empty, zeros = [], []
    for row, label, value, weight in zip(
        sheet.rows[:length], labels, values, weights, strict=False
    ):
        empty += [row.line] * (value is None)
        zeros += [row.line] * (value == 0)
        if value is None and (not label or weight is None):
            continue
        label = shared.require_label(sheet, row.line, group, label)
        if part.label:
            label = f"{label} {part.label}" if group else part.label
        times = shared.as_frequency(sheet, row.line, part.frequencies or part.counts, weight)
        groups.setdefault(label, Counts()).add(sheet.place(row.line, part.counts), value, times)
    if not length:
        groups.setdefault(part.label or shared.WHOLE_FILE, Counts())
    sheet.note_rows(empty, f"no value in {part.counts.name!r}")
    sheet.note_rows(zeros, f"0 in {part.counts.name!r}, and the models are of occupied niches")


def _parts(sheet: Sheet, columns: Sequence[str], frequencies: Sequence[str]) -> list[_Part]:
    chosen = [sheet.use(sheet.find(name), "counts") for name in dict.fromkeys(columns)]
    weights = [sheet.pick("frequencies", name) for name in dict.fromkeys(frequencies)]
    first = sheet.columns[0]
    tally = sheet.across and len(sheet.columns) > 1 and rising(sheet.texts(first))
    if tally and not frequencies and chosen in ([], [first]):
        chosen = [sheet.use(first, "counts")]
        weights = [sheet.use(column, "frequencies") for column in sheet.unused]
    elif not frequencies and len(chosen) < 2:
        weights = [sheet.pick("frequencies", None, shared.FREQUENCY_NAMES)]
    chosen = chosen or [sheet.use(_count_column(sheet, any(weights)), "counts")]
    weights = weights or [None]
    if len(weights) > 1 and len(chosen) == 1:
        return [_Part(column and column.name, chosen[0], column) for column in weights]
    if len(weights) not in (1, len(chosen)):
        raise InputError("frequency: give one column of frequencies for each column of counts.")
    parts = []
    for column, weight in zip(chosen, weights * len(chosen), strict=False):
        twins = [other for other in chosen if other.name == column.name]
        label = f"{column.name} ({column.letter})" if len(twins) > 1 else column.name
        replicates = [] if weight else _replicates(sheet, column)
        label = label if len(chosen) > 1 else shared.WHOLE_FILE * bool(replicates)
        parts += [_Part(label or None, each, weight) for each in (column, *replicates)]
    return parts


def _replicates(sheet: Sheet, column: Column) -> list[Column]:
    """Prism writes each condition's name over the first of its equally many subcolumns."""
    starts = [i for i, other in enumerate(sheet.columns) if other.title] + [len(sheet.columns)]
    widths = [stop - start for start, stop in pairwise(starts)]
    if sum(width > 1 for width in widths) < 2 or not column.title:
        return []
    at = sheet.columns.index(column)
    following = sheet.columns[at + 1 : at + widths[starts.index(at)]]
    return [sheet.use(other, f"more of {column.name!r}") for other in following]


def _count_column(sheet: Sheet, tallied: bool) -> Column:
    """The column of counts, if the header leaves no doubt."""
    found = sheet.measurements()
    if len(found) == 1:
        # 1, 2, 3, ... under another name may be row numbers, unless they have frequencies.
        cells = sheet.texts(found[0])
        serial = len(cells) > 4 and cells == [str(i + 1) for i in range(len(cells))]
        beside_ids = any(c.title and rising(sheet.texts(c)) for c in sheet.unused if c != found[0])
        if found[0].is_called(COUNT_NAMES) or tallied or not (serial or beside_ids):
            return found[0]
    raise InputError(
        f"{sheet.name}: which of the columns {sheet.listing()} holds the cells per niche? Name it "
        "with --column, once for each if there is a column for each condition, and a column of "
        "frequencies with --frequency (`column` and `frequency` in a config)."
    )
