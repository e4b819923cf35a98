"""Clone sizes over time, from a spreadsheet in any of its usual layouts."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import asdict, replace
from typing import NamedTuple, Protocol

from vbd.inputs import source as shared
from vbd.inputs.cells import is_id_name, is_missing, is_number
from vbd.inputs.clone_sizes import Clones, SizeRow, Sizing, looks_like_size, read_sizes, tally
from vbd.inputs.counts import COUNT_NAMES
from vbd.inputs.sheet import Column, Sheet
from vbd.inputs.times import TIME_NAMES, looks_like_time, read_times
from vbd.inputs.visits import unit_of_time
from vbd.support.errors import InputError

_PART_NAMES = "eighths eighth quarters quarter sixteenths octants parts".split()
_SIZE_NAMES = [
    *"size sizes clonesize clonesizes fraction fractions cellsperclone".split(),
    *_PART_NAMES,
    *(name for name in COUNT_NAMES if "cell" in name),
    *"basalcells nbasalcells basal".split(),
]
_TIME_NAMES = [*TIME_NAMES, *"chase dpi timedays timeweeks dayspostinduction".split()]
_FREQUENCY_NAMES = [*shared.FREQUENCY_NAMES, *"clones nclones numberofclones".split()]
_ANIMAL_NAMES = "animal animals mouse mice animalid mouseid".split()
_GROUP_NAMES = "group genotype condition treatment strain tissue".split()
_TOTAL_NAMES = "total totals sum n all clones".split()
_CELLS = re.compile("cell", re.IGNORECASE)
_MANY_ROWS = 12


class CloneSource(shared.FileKeys, Protocol):
    """It may have the other keys of `Sizing` too."""

    time: str | None
    column: str | None
    frequency: str | None
    animal: str | None
    parts: int | None
    min_size: int


class _Time(NamedTuple):
    value: float | None
    unit: str | None


class _Entry(NamedTuple):
    """One size in the file, with what goes with it."""

    row: int  # into the sheet's rows
    size: str
    time: _Time
    clones: int
    place: str


def read_clones(source: CloneSource) -> tuple[dict[str, Clones], list[str]]:
    """Each group's clones, and the account of the file."""
    sizing = Sizing(**{key: getattr(source, key, usual) for key, usual in asdict(Sizing()).items()})
    usual = [*_TIME_NAMES, *_SIZE_NAMES, *_FREQUENCY_NAMES, *_ANIMAL_NAMES, *_GROUP_NAMES]
    chosen = source.time, source.column, source.frequency, source.animal
    sheet = shared.open_source(source, usual, *chosen)
    group, animal = (
        sheet.pick("groups", source.group),
        sheet.pick("animals", source.animal, _ANIMAL_NAMES),
    )
    labels = shared.labels_of(sheet, group, source.exact_groups)
    animals = shared.labels_of(sheet, animal, source.exact_groups, "animal")
    entries = list(_entries(sheet, source, list(zip(labels, animals, strict=True))))
    places = {entry.size: entry.place for entry in reversed(entries)}
    sizes, parts = read_sizes(dict(sorted(places.items())), source.parts)
    groups: dict[str, list[SizeRow]] = {}
    for entry in entries:
        line = sheet.rows[entry.row].line
        if entry.time.value is None:
            raise InputError(f"{entry.place}: its time is missing; give one or delete the row.")
        label = shared.require_label(sheet, line, group, labels[entry.row])
        name = shared.require_label(sheet, line, animal, animals[entry.row]) if animal else ""
        record = SizeRow(entry.time.value, sizes[entry.size], entry.clones, name, entry.place)
        groups.setdefault(label, []).append(record)
    shared.require_few_groups(sheet, groups)
    small = [e for e in entries if e.clones and sizes[e.size].high < source.min_size]
    if small:
        why = "only surviving clones are fitted" if source.min_size == 1 else "that is min_size"
        sheet.note(
            f"left out {sum(entry.clones for entry in small):,} clone(s) of a size below "
            f"{source.min_size}, first at {small[0].place}: {why}"
        )
    _note_doubts(sheet, source, parts)
    titles = [c.title for c in sheet.columns if c not in (*sheet.unused, group, animal)]
    if not source.parts and any(_CELLS.search(text) for text in (*titles, *sizes)):
        sizing = replace(sizing, cells=True)
    tallied = _tallied(sheet, groups, parts, source.min_size)
    if sizing.max_size:
        large = sum(e.clones for e in entries if sizes[e.size].low >= sizing.max_size)
        sheet.note(f"pooled {large:,} clone(s) into the class {sizing.max_size}+: that is max_size")
    if sizing.pool:
        sheet.note("pooled the sizes as 1, 2, 3-4, 5-8 and so on")
    return sizing.applied(tallied, entries[0].time.unit), sheet.account()


def _tallied(
    sheet: Sheet, groups: dict[str, list[SizeRow]], parts: int | None, min_size: int
) -> dict[str, Clones]:
    found = {}
    for label, records in sorted(groups.items()):
        if not any(record.clones and record.size.high >= min_size for record in records):
            sheet.note(f"skipped the group {label!r}: it has no clone of size {min_size} or more")
            continue
        name = sheet.name if label == shared.WHOLE_FILE else f"{sheet.name}, group {label!r}"
        clones = found[label] = tally(name, records, parts, min_size, sheet.note)
        if not clones.table[:, min_size - 1].any():
            sheet.note(
                f"{label!r} has no clone of size {min_size}; if such clones were not scored, give "
                "the least size that was with --min-size"
            )
        if clones.animal_of is not None and len(set(clones.animal_of)) < len(clones.animal_of):
            sheet.note(
                f"took an animal's label at several times of {label!r} to mean one animal; if they "
                "are different animals, give each its own"
            )
    return found or {shared.WHOLE_FILE: tally(sheet.name, [], parts, min_size)}


def _note_doubts(sheet: Sheet, source: CloneSource, parts: int | None) -> None:
    if parts and not source.parts:
        sheet.note(f"read the fractions as {parts} parts of a niche; if not so, give --parts")
    for column in sheet.columns:
        if not parts and column not in sheet.unused and column.is_called(_PART_NAMES):
            sheet.note(f"took {column.name!r} to be numbers of cells; if not so, give --parts")
    for column in sheet.unused:
        if column.is_called(_GROUP_NAMES) and len(set(sheet.texts(column))) > 1:
            sheet.note(f"pooled all values of {column.name!r}; to fit each apart, give --group")


def _entries(sheet: Sheet, source: CloneSource, keys: Sequence[object]) -> Iterator[_Entry]:
    """`keys` are each row's group and animal."""
    given = {"times": source.time, "sizes": source.column, "frequencies": source.frequency}
    named = {sheet.find(name): role for role, name in given.items() if name and name != "none"}
    spread = [c for c in sheet.unused if c not in named and _is_heading(c.short)]
    if len(spread) > 1 and len(named) < 2:
        return _of_table(sheet, source, spread, named)
    return _of_rows(sheet, source, keys)


def _is_heading(text: str) -> bool:
    return looks_like_time(text) or looks_like_size(_without_word(text))


def _without_word(text: str) -> str:
    """Of "size 3", the 3."""
    return text.lower().removeprefix("size").strip(" _")


def _of_rows(sheet: Sheet, source: CloneSource, keys: Sequence[object]) -> Iterator[_Entry]:
    """A row for each clone, or for each size with its frequency."""
    given = {"times": source.time, "sizes": source.column, "frequencies": source.frequency}
    for role, name in given.items():
        sheet.pick(role, name)
    time = sheet.pick("times", source.time, _TIME_NAMES) or _ask(sheet, "times", "time")
    frequency = sheet.pick("frequencies", source.frequency, _FREQUENCY_NAMES)
    size = sheet.pick("sizes", source.column, _SIZE_NAMES)
    if size is None:
        left = sheet.measurements()
        size = sheet.use(left[0], "sizes") if len(left) == 1 else _ask(sheet, "sizes", "column")
    times, texts = _since_labelling(sheet, time), _sizes(sheet, size)
    if frequency is None and source.frequency is None:
        _refuse_a_tally(sheet, list(zip(keys, times, texts, strict=True)))
    weights = sheet.numbers(frequency, whole=True) if frequency else [1.0] * len(texts)
    for index, (row, text) in enumerate(zip(sheet.rows, texts, strict=True)):
        if text:
            clones = shared.as_frequency(sheet, row.line, frequency or size, weights[index])
            yield _Entry(index, text, times[index], clones, sheet.place(row.line, size))


def _refuse_a_tally(sheet: Sheet, keys: Sequence[object]) -> None:
    """Clones repeat their sizes, so among many rows a doubt is as good as certain."""
    before = len(sheet.notes)
    shared.doubt_a_tally(sheet, keys)
    if len(keys) >= _MANY_ROWS and sheet.notes[before:]:
        raise InputError(f"{sheet.name}: {sheet.notes[before]}.")


def _ask(sheet: Sheet, role: str, key: str) -> Column:
    raise InputError(
        f"{sheet.name}: which of the columns {sheet.listing()} holds the {role}? Name it with "
        f"--{key} (`{key}` in a config)."
    )


def _sizes(sheet: Sheet, column: Column, ragged: bool = False) -> list[str]:
    """With "" for those that are left out. Of lists side by side, the shorter end in blanks."""
    texts = sheet.texts(column)
    lines = [(row.line, text) for row, text in zip(sheet.rows, texts, strict=True)]
    absent = (line for line, text in lines if is_missing(text) and (text or not ragged))
    sheet.note_rows(absent, f"no size in {column.name!r}")
    starred = (line for line, text in lines if text.endswith("*"))
    sheet.note_rows(starred, f"marked with * as excluded in {column.name!r}")
    return ["" if is_missing(text) or text.endswith("*") else text for text in texts]


def _since_labelling(sheet: Sheet, column: Column, texts: list[str] | None = None) -> list[_Time]:
    """Of a column, or of `texts` in the header."""
    times = read_times(sheet, column, None, texts)
    if times.origin:
        raise InputError(f"{sheet.name}: the times are dates; give the time since labelling.")
    unit = unit_of_time(" ".join({column.title, *(texts or sheet.texts(column))}))
    return [_Time(value, unit) for value in times.values]


def _of_table(
    sheet: Sheet, source: CloneSource, spread: list[Column], named: dict[Column, str]
) -> Iterator[_Entry]:
    """Frequencies by size and time, either way round, or a list of sizes under each time."""
    others = [column for column in sheet.unused if column not in spread]
    sides = list(named) or [c for c in others if c.is_called([*_TIME_NAMES, *_SIZE_NAMES])]
    unnamed = [column for column in others if not is_id_name(column.short)]
    sides = sides or [c for c in unnamed if any(map(_is_heading, sheet.texts(c)))]
    headings = [column.short for column in spread]
    if not sides or source.frequency == "none":
        return _of_lists(sheet, source, spread)
    if len(sides) > 1:
        _ask(sheet, "sizes of this table", "column")
    role = named.get(sides[0]) or _role(sheet, sides[0], headings)
    side = sheet.use(sides[0], role)
    for column in sheet.measurements():
        if column not in spread and not column.is_called(_TOTAL_NAMES) and column.position:
            raise InputError(
                f"{sheet.name}: the heading {column.name!r} is not a time or a size like the "
                "others; correct it, or delete that column."
            )
    if role == "sizes":
        texts, times = _sizes(sheet, side), _header_times(sheet, spread)
        cells = [[(text, time) for text in texts] for time in times]
    else:
        times = _since_labelling(sheet, side)
        cells = [[(_without_word(text), time) for time in times] for text in headings]
    return _of_frequencies(sheet, spread, cells)


def _role(sheet: Sheet, side: Column, headings: list[str]) -> str:
    """Whether a table's side column holds its sizes or its times."""
    texts = [text for text in sheet.texts(side) if not is_missing(text)]
    for labels, own, other in ((texts, "sizes", "times"), (headings, "times", "sizes")):
        # A label such as "day 4" or "8+" can be only one of the two.
        if not all(looks_like_size(_without_word(text)) for text in labels):
            return other
        if not all(looks_like_time(text) or is_number(text) for text in labels):
            return own
    if side.is_called([*_SIZE_NAMES, *_TIME_NAMES]):
        return "sizes" if side.is_called(_SIZE_NAMES) else "times"
    raise InputError(
        f"{sheet.name}: does {side.name!r} hold the table's sizes or its times? Give --column "
        f"{side.letter} for sizes, --time {side.letter} for times, or --frequency none if each "
        "value is one clone (`column`, `time` or `frequency` in a config)."
    )


def _header_times(sheet: Sheet, spread: list[Column]) -> list[_Time]:
    return _since_labelling(sheet, spread[0], [column.short for column in spread])


def _of_frequencies(
    sheet: Sheet, spread: list[Column], cells: list[list[tuple[str, _Time]]]
) -> Iterator[_Entry]:
    """`cells` has the size and the time of each column's rows."""
    blanks = 0
    for column, meanings in zip(spread, cells, strict=True):
        values = sheet.numbers(sheet.use(column, "frequencies"), whole=True)
        for index, (row, value) in enumerate(zip(sheet.rows, values, strict=True)):
            blanks += value is None
            if value is not None and meanings[index][0]:
                clones = shared.as_frequency(sheet, row.line, column, value)
                yield _Entry(index, *meanings[index], clones, sheet.place(row.line, column))
    if blanks:
        sheet.note(f"took {blanks} cell(s) of the table that have no value as no clones")


def _of_lists(sheet: Sheet, source: CloneSource, spread: list[Column]) -> Iterator[_Entry]:
    if len(sheet.rows) == source.parts and source.frequency != "none":
        raise InputError(
            f"{sheet.name}: has {source.parts} rows and no column of sizes; if it is a table of "
            "frequencies add a column `size`, and if each value is a clone give --frequency none."
        )
    sheet.note("took each value under a time to be the size of one clone")
    for column, time in zip(spread, _header_times(sheet, spread), strict=True):
        texts = _sizes(sheet, sheet.use(column, "sizes"), ragged=True)
        for index, (row, text) in enumerate(zip(sheet.rows, texts, strict=True)):
            if text:
                yield _Entry(index, text, time, 1, sheet.place(row.line, column))
