"""Counts over time, from a spreadsheet or from Python."""

from collections.abc import Callable, Iterable, Iterator, Sequence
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
from vbd.inputs.visits import MISSING, Census, Series, Visit, as_count, blank, census, unit_of_time
from vbd.support.errors import InputError

_SERIES_NAMES = (
    "series id niche crypt germarium replicate rep run site population well sample plot colony"
).split()
_COUNT_NAMES = [*COUNT_NAMES, *"n size abundance cases infected individuals value".split()]


def from_values(
    times: Iterable[Any],
    counts: Iterable[Any],
    series: Iterable[Any] | None,
    dates: DateOrder | None = None,
    scale: float | None = None,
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
        place = f"counts[{index}]"
        visits.append(Visit(str(label), time, as_count(place, value, scale), place))
    return census("counts", visits, blank(origin), "tell the series apart with `series`", scale)


class SeriesSource(shared.FileKeys, Protocol):
    time: str | None
    column: tuple[str, ...]
    series: str | None

    @property
    def dates(self) -> DateOrder | None: ...


def read_series(
    source: SeriesSource, types: Sequence[str] = (), scale: float | None = None
) -> tuple[dict[str, Census], list[str]]:
    """Each group's series, and the account of the file. Columns named as `types` count those."""
    usual = [*TIME_NAMES, *_COUNT_NAMES, *_SERIES_NAMES, *(name.lower() for name in types)]
    sheet = shared.open_source(source, usual, source.time, source.series, *source.column)
    group, named = sheet.pick("groups", source.group), sheet.pick("series", source.series)
    columns = [sheet.use(sheet.find(name), "counts") for name in source.column]
    time = sheet.pick("times", source.time) if source.time else None
    typed = shared.columns_of_types(sheet, columns, types)
    time, columns = time or sheet.pick("times", source.time, TIME_NAMES), typed or columns
    if time is None and sheet.across and sheet.columns[0] in sheet.unused:
        time = sheet.use(sheet.columns[0], "times")
    layout = (
        _times_down(sheet, source, time, columns, named)
        if time
        else _times_across(sheet, source, columns, named)
    )
    labels = shared.labels_of(sheet, group, source.exact_groups)
    groups: dict[str, list[Visit]] = {}
    visits = _visits(sheet, layout, scale)
    for row, visit in _joined(layout, visits) if typed else visits:
        label = shared.require_label(sheet, sheet.rows[row].line, group, labels[row])
        groups.setdefault(label, []).append(visit)
    shared.require_few_groups(sheet, groups)
    _doubt_the_order(sheet, groups, time.title if time and not layout.origin else "", source.dates)
    like = blank(layout.origin, time and unit_of_time(time.title), tuple(c.title for c in typed))
    like = like._replace(side_by_side=bool(time) and len(layout.columns) > 1 and not source.column)
    in_doubt = source.series is None and bool(sheet.unused)
    found = dict(_censuses(sheet, groups or {shared.WHOLE_FILE: []}, like, scale, in_doubt))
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
    population: Callable[[int], str] = lambda _: ""  # by row, whatever the column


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

    return _Layout(
        columns, lambda row, _: times.values[row], series, times.origin, labels.__getitem__
    )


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


def _visits(sheet: Sheet, layout: _Layout, scale: float | None) -> Iterator[tuple[int, Visit]]:
    for index, column in enumerate(layout.columns):
        missed = []
        for row, value in enumerate(sheet.numbers(column, whole=scale is None)):
            line, time = sheet.rows[row].line, layout.time(row, index)
            if value is None:
                missed.append(line)
            elif time is None:
                raise InputError(f"{sheet.place(line, column)}: has no time; give it one.")
            else:
                place = sheet.place(line, column)
                yield (
                    row,
                    Visit(
                        layout.series(row, index),
                        time,
                        as_count(place, value, scale),
                        place,
                        (),
                        index,
                    ),
                )
        sheet.note_rows(missed, f"no value in {column.name!r}, so a missed visit")


def _joined(layout: _Layout, visits: Iterator[tuple[int, Visit]]) -> Iterator[tuple[int, Visit]]:
    """One visit for each row, of which each column counts a type."""
    rows: dict[int, tuple[Visit, list[float]]] = {}
    for row, visit in visits:
        numbers = rows.setdefault(row, (visit, [MISSING] * len(layout.columns)))[1]
        numbers[visit.column] = visit.cells
    for row, (visit, numbers) in sorted(rows.items()):
        total = sum(number for number in numbers if number != MISSING)
        yield row, Visit(layout.population(row), visit.time, total, visit.place, tuple(numbers))


def _censuses(
    sheet: Sheet, groups: dict[str, list[Visit]], like: Series, scale: float | None, in_doubt: bool
) -> Iterator[tuple[str, Census]]:
    fix = "name the column that tells the series apart with --series (`series` in a config)"
    for label, visits in sorted(groups.items()):
        name = sheet.name if label == shared.WHOLE_FILE else f"{sheet.name}, group {label!r}"
        found = census(name, visits, like, fix, scale)
        # Counts that share a time may be of several populations, which another column names.
        if found.repeat and in_doubt:
            raise InputError(f"{found.repeat}, or give --series none if they are of one visit.")
        if found.repeat:
            sheet.note("took counts that share a time as repeated counts of one visit")
        if found.decimal:
            sheet.note("took decimals as estimates, and rounded them to whole individuals")
        lone = np.flatnonzero(np.bincount(found.series.index) == 1)
        if len(lone):
            names = ", ".join(repr(found.series.names[i]) for i in lone[:10])
            sheet.note(
                f"{len(lone)} series with a single count ({names}) tell nothing of the rates"
            )
        yield label, found
