"""Counts over time, from a spreadsheet or from Python."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any, NamedTuple, Protocol

import numpy as np

from vbd.inputs import source as shared
from vbd.inputs.cells import is_number
from vbd.inputs.counts import COUNT_NAMES, listed
from vbd.inputs.covariates import without_covariates
from vbd.inputs.sheet import Column, Sheet
from vbd.inputs.times import (
    TIME_NAMES,
    DateOrder,
    doubts_of_order,
    looks_like_time,
    python_times,
    read_times,
)
from vbd.support import limits
from vbd.support.arrays import Floats, Ints
from vbd.support.errors import InputError
from vbd.support.values import as_integer, in_full

_SERIES_NAMES = (
    "series id niche crypt germarium replicate rep run site population well sample plot colony"
).split()
_COUNT_NAMES = [*COUNT_NAMES, *"n size abundance cases infected individuals value".split()]


class Visit(NamedTuple):
    series: str
    time: float
    cells: int
    place: str


class Series(NamedTuple):
    """Visits in order of series and then of time."""

    names: list[str]
    index: Ints  # type: ignore[assignment]  # into names; it hides the method of tuples
    times: Floats
    counts: Ints
    origin: str | None  # if the times were dates, the one from which they count days

    @property
    def follows(self) -> Ints:
        """The visits that have an earlier one in their series."""
        return np.flatnonzero(np.diff(self.index) == 0) + 1


class Census(NamedTuple):
    series: Series
    first_revival: str | None  # where a count first rises from 0

    def require_no_revival(self, model: str) -> None:
        if self.first_revival:
            raise InputError(
                f"{self.first_revival}: the count rises from 0, which {model} cannot; correct the "
                "count, start a new series there, or fit a model with births at n = 0."
            )


def as_count(place: str, value: object) -> int:
    count = as_integer(place, value, 0, 2**53)
    fix = "at such sizes chance births and deaths hardly show, so use a model with noisy rates"
    limits.require(place, count, limits.SERIES_COUNT, "individuals", fix)
    return count


def _census(name: str, visits: list[Visit], origin: str | None, fix: str) -> Census:
    names = list(dict.fromkeys(visit.series for visit in visits))
    index = {label: i for i, label in enumerate(names)}
    visits, revival = sorted(visits, key=lambda v: (index[v.series], v.time)), None
    for before, visit in pairwise(visits):
        if before.series != visit.series:
            continue
        if before.time == visit.time:
            raise InputError(
                f"{visit.place}: repeats the time {'' if origin else in_full(visit.time) + ' '}of "
                f"{before.place}; keep one of the counts, or {fix}."
            )
        revival = revival or (visit.place if before.cells == 0 < visit.cells else None)
    columns = (
        [index[v.series] for v in visits],
        [v.time for v in visits],
        [v.cells for v in visits],
    )
    series = Series(
        names, np.array(columns[0], int), np.array(columns[1]), np.array(columns[2], int), origin
    )
    if not series.counts[series.follows - 1].any():
        raise InputError(f"{name}: has no two counts in a row of a living population; add visits.")
    return Census(series, revival)


def from_values(
    times: Iterable[Any],
    counts: Iterable[Any],
    series: Iterable[Any] | None,
    dates: DateOrder | None = None,
) -> Census:
    """A missing count is a missed visit."""
    moments, values = listed("times", times), listed("counts", counts)
    labels = [""] * len(values) if series is None else listed("series", series)
    if not len(moments) == len(values) == len(labels):
        lengths = f"{len(moments)} times" + (
            f" and {len(labels)} labels" if series is not None else ""
        )
        raise InputError(f"counts: {len(values)} values go with {lengths}; give equally many.")
    numbers, origin = python_times(moments, dates)
    visits = []
    for index, (label, time, value) in enumerate(zip(labels, numbers, values, strict=True)):
        if value is None:
            continue
        if time is None or label is None:
            key = "times" if time is None else "series"
            raise InputError(f"{key}[{index}]: is missing; give one for every count.")
        visits.append(
            Visit(str(label), time, as_count(f"counts[{index}]", value), f"counts[{index}]")
        )
    return _census("counts", visits, origin, "tell the series apart with `series`")


class SeriesSource(shared.Source, Protocol):
    time: str | None
    column: tuple[str, ...]
    series: str | None

    @property
    def dates(self) -> DateOrder | None: ...


def read_series(source: SeriesSource) -> tuple[dict[str, Census], list[str]]:
    """Each group's series, and the account of the file."""
    usual = [*TIME_NAMES, *_COUNT_NAMES, *_SERIES_NAMES]
    sheet = shared.open_source(source, usual, source.time, source.series, *source.column)
    group, named = sheet.pick("groups", source.group), sheet.pick("series", source.series)
    columns = [sheet.use(sheet.find(name), "counts") for name in source.column]
    time = sheet.pick("times", source.time, TIME_NAMES)
    if time is None and sheet.across and sheet.columns[0] in sheet.unused:
        time = sheet.use(sheet.columns[0], "times")
    layout = (
        _times_down(sheet, source, time, columns, named)
        if time
        else _times_across(sheet, source, columns, named)
    )
    labels = shared.labels_of(sheet, group, source.exact_groups)
    groups: dict[str, list[Visit]] = {}
    for row, visit in _visits(sheet, layout):
        label = shared.require_label(sheet, sheet.rows[row].line, group, labels[row])
        groups.setdefault(label, []).append(visit)
    shared.require_few_groups(sheet, groups)
    _doubt_the_order(sheet, groups, time.title if time and not layout.origin else "", source.dates)
    found = dict(_censuses(sheet, groups or {shared.WHOLE_FILE: []}, layout.origin))
    return found, sheet.account()


def _doubt_the_order(
    sheet: Sheet, groups: dict[str, list[Visit]], name: str, order: DateOrder | None
) -> None:
    series: dict[tuple[str, str], list[Visit]] = {}
    for label, visits in groups.items():
        for visit in visits:
            series.setdefault((label, visit.series), []).append(visit)
    notes: dict[str, str] = {}  # the first of each kind
    for visits in series.values():
        times, places = [visit.time for visit in visits], [visit.place for visit in visits]
        for note in doubts_of_order(times, places.__getitem__, name, order):
            notes.setdefault(note.split()[0], note.replace(f"{sheet.name}, ", ""))
    sheet.notes += notes.values()


class _Layout(NamedTuple):
    columns: Sequence[Column]  # of counts
    time: Callable[[int, int], float | None]  # by row and column
    series: Callable[[int, int], str]
    origin: str | None


def _times_down(
    sheet: Sheet, source: SeriesSource, time: Column, columns: list[Column], named: Column | None
) -> _Layout:
    """A column of times, with one of counts, or one for each series."""
    times = read_times(sheet, time, source.dates)
    present = [value for value in times.values if value is not None]
    if source.series is None and source.group is None and len(set(present)) < len(present):
        named = sheet.pick("series", None, _SERIES_NAMES)
    columns = columns or [sheet.use(column, "counts") for column in _count_columns(sheet)]
    labels = _series_labels(sheet, source, named, [""] * len(sheet.rows))

    def series(row: int, index: int) -> str:
        return f"{labels[row]} {columns[index].name}".strip() if len(columns) > 1 else labels[row]

    return _Layout(columns, lambda row, _: times.values[row], series, times.origin)


def _times_across(
    sheet: Sheet, source: SeriesSource, columns: list[Column], named: Column | None
) -> _Layout:
    """A row for each series, under a header of times."""
    columns = columns or [column for column in sheet.unused if looks_like_time(column.short)]
    if len(columns) < 2 or not all(looks_like_time(column.short) for column in columns):
        raise InputError(
            f"{sheet.name}: which of the columns {sheet.listing()} holds the times? Name it with "
            "--time (`time` in a config)."
        )
    for column in columns:
        sheet.use(column, "counts")
    times = read_times(sheet, columns[0], source.dates, [column.short for column in columns])
    named = named or next((sheet.use(c, "series") for c in sheet.unused if c.position == 0), None)
    labels = _series_labels(sheet, source, named, [f"row {row.line}" for row in sheet.rows])
    # Two rows are two series, even under one name.
    labels = [
        label if labels.count(label) == 1 else f"{label} (row {row.line})"
        for label, row in zip(labels, sheet.rows, strict=True)
    ]
    return _Layout(columns, lambda _, i: times.values[i], lambda row, _: labels[row], times.origin)


def _series_labels(
    sheet: Sheet, source: SeriesSource, named: Column | None, otherwise: list[str]
) -> list[str]:
    if named is None:
        return otherwise
    labels = shared.labels_of(sheet, named, source.exact_groups, "series")
    return [
        shared.require_label(sheet, row.line, named, label)
        for row, label in zip(sheet.rows, labels, strict=True)
    ]


def _count_columns(sheet: Sheet) -> list[Column]:
    found = without_covariates(sheet, sheet.measurements())
    called = [column for column in found if column.is_called(_COUNT_NAMES)]
    cells = (cell for column in found for cell in sheet.texts(column) if is_number(cell))
    side_by_side = not called and all(cell.removesuffix(".0").isdigit() for cell in cells)
    # A total may be what is wanted, or its parts may be, but never both.
    side_by_side &= not any(column.is_called(["total", "sum", "all"]) for column in found)
    if len(found) == 1 or len(called) == 1 or (found and side_by_side):
        return called or found
    raise InputError(
        f"{sheet.name}: which of the columns {sheet.listing()} holds the counts? Name it with "
        "--column (`column` in a config), once for each if there is a column for each series."
    )


def _visits(sheet: Sheet, layout: _Layout) -> Iterator[tuple[int, Visit]]:
    for index, column in enumerate(layout.columns):
        missed = []
        for row, value in enumerate(sheet.numbers(column, whole=True)):
            line, time = sheet.rows[row].line, layout.time(row, index)
            if value is None:
                missed.append(line)
            elif time is None:
                raise InputError(f"{sheet.place(line, column)}: has no time; give it one.")
            else:
                place = sheet.place(line, column)
                yield row, Visit(layout.series(row, index), time, as_count(place, value), place)
        sheet.note_rows(missed, f"no value in {column.name!r}, so a missed visit")


def _censuses(
    sheet: Sheet, groups: dict[str, list[Visit]], origin: str | None
) -> Iterator[tuple[str, Census]]:
    fix = "name the column that tells the series apart with --series (`series` in a config)"
    for label, visits in sorted(groups.items()):
        name = sheet.name if label == shared.WHOLE_FILE else f"{sheet.name}, group {label!r}"
        census = _census(name, visits, origin, fix)
        lone = np.flatnonzero(np.bincount(census.series.index) == 1)
        if len(lone):
            names = ", ".join(repr(census.series.names[i]) for i in lone[:10])
            sheet.note(
                f"{len(lone)} series with a single count ({names}) tell nothing of the rates"
            )
        yield label, census
