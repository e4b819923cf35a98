"""Clone sizes as people write them, and their tally by time and animal."""

import math
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vbd.inputs.cells import is_missing
from vbd.inputs.counts import listed
from vbd.inputs.times import python_times
from vbd.support import limits
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, in_full

_NUMBER = r"(?:\d+(?:[.,]\d*)?|[.,]\d+)(?:e[-+]?\d+)?"
_SIZE = re.compile(
    rf"(?P<over>>=|≥|>)? ?(?P<low>{_NUMBER})(?: ?(?:-|–|to) ?(?P<high>\d+))?"
    r"(?: ?/ ?(?P<of>[1-9]\d{0,3})| ?(?P<percent>%))? ?(?P<more>\+|or more)?(?: ?cells?)?",
    re.IGNORECASE,
)
_PARTS = "--parts (`parts` in a config)"
_FINEST_PARTS = 16  # niches are scored in quarters, eighths or sixteenths


class SizeClass(NamedTuple):
    """From `low` to `high` cells or parts. A tail ends at infinity."""

    low: int
    high: float


class SizeRow(NamedTuple):
    time: float
    size: SizeClass
    clones: int
    animal: str
    place: str


@dataclass
class Sizing:
    """What the user says of the sizes. The stage's keys of the same names describe each."""

    parts: int | None = None
    cells: bool = False
    min_size: int = 1
    max_size: int | None = None
    pool: bool = False

    def __post_init__(self) -> None:
        if self.parts and self.cells:
            raise InputError(f"cells: sizes cannot also be in {self.parts} parts; give only one.")
        if self.max_size is not None and self.max_size <= self.min_size:
            raise InputError(
                f"max_size: {self.max_size} leaves one class; give more than {self.min_size}."
            )

    def applied(
        self, groups: Mapping[str, "Clones"], unit: str | None = None
    ) -> dict[str, "Clones"]:
        """The groups of one experiment, whose times are in that `unit`."""
        small = all(not c.parts and c.largest <= _FINEST_PARTS for c in groups.values())
        found = {}
        for label, clones in groups.items():
            clones = replace(clones, unit=unit, may_be_parts=small and not self.cells)
            clones = clones.up_to(self.max_size) if self.max_size else clones
            found[label] = clones.in_doublings() if self.pool else clones
        return found


@dataclass(frozen=True, eq=False)
class Clones:
    """One group's clones. Column j is the size j + 1, and the last takes all larger sizes too.

    A class of several sizes, such as "8+", is counted in the column of its least size.
    """

    times: Floats  # distinct and rising
    counts: Floats  # a row for each sample, which is one animal at one time
    time_of: Ints  # by sample, into times
    animal_of: Ints | None  # by sample, if the animals are known
    classes: Ints  # by time and size, the column in which that size is counted
    parts: int | None
    min_size: int
    unit: str | None = None  # of time
    may_be_parts: bool = False  # though they are taken as cells
    apart: "Clones | None" = None  # before sizes were pooled in doublings

    @property
    def width(self) -> int:
        return self.counts.shape[1]

    @cached_property
    def table(self) -> Floats:
        """By time and size."""
        table = np.zeros(self.classes.shape)
        np.add.at(table, self.time_of, self.counts)
        return table

    @property
    def totals(self) -> Floats:
        """By time."""
        return self.table.sum(axis=1)

    @property
    def largest(self) -> int:
        return int(np.flatnonzero(self.table.any(axis=0))[-1]) + 1

    def with_table(self, table: Floats) -> "Clones":
        """Other counts in the same classes, of unknown animals."""
        kept = np.flatnonzero(table.any(axis=1))
        rows = self.times[kept], table[kept], np.arange(len(kept)), None, self.classes[kept]
        return Clones(*rows, self.parts, self.min_size)

    def up_to(self, tail: int | Ints) -> "Clones":
        """With all from the size `tail` in one class. Each time may have its own."""
        cut = self._merged(np.arange(self.width) < np.reshape(tail, (-1, 1)))
        return replace(cut, apart=self.apart and self.apart.up_to(tail))

    def in_doublings(self) -> "Clones":
        """In the classes 1, 2, 3-4, 5-8 and so on."""
        columns = np.arange(self.parts or max(2 ** (self.largest - 1).bit_length() + 1, self.width))
        more = (0, 0), (0, len(columns) - self.width)
        # The last class can be closed unless it holds clones, whose sizes are then unknown.
        is_tail = np.take_along_axis(self.table, self.classes[:, -1:], 1) > 0
        classes = np.pad(self.classes, more, "edge")
        classes = np.where(is_tail | (columns < self.width), classes, columns)
        wider = replace(self, counts=np.pad(self.counts, more), classes=classes, apart=self)
        return wider._merged(columns & (columns - 1) == 0)

    def _merged(self, may_start: Array) -> "Clones":
        """Each class joins the one before it, unless one `may_start` in its column."""
        columns = np.arange(self.width)
        starts = (self.classes == columns) & (may_start | (columns < self.min_size))
        classes = np.maximum.accumulate(starts * columns, axis=1)
        width = self.parts or classes.max() + 1
        counts = pooled(self.counts, classes[self.time_of])
        return replace(self, counts=counts[:, :width], classes=classes[:, :width])


def pooled(rows: Floats, classes: Ints) -> Floats:
    """Each row's values, added into the columns that `classes` name."""
    places = classes + np.arange(0, classes.size, classes.shape[1])[:, None]
    sums = np.bincount(places.ravel(), rows.ravel(), rows.size)
    return np.asarray(sums, float).reshape(rows.shape)


def looks_like_size(text: str) -> bool:
    return _SIZE.fullmatch(text) is not None


def read_sizes(
    places: Mapping[str, str], parts: int | None
) -> tuple[dict[str, SizeClass], int | None]:
    """Of each text, which first stands at its place. Fractions such as 3/8 can tell the parts."""
    matches = {}
    for text, place in places.items():
        if not (match := _SIZE.fullmatch(text)):
            raise InputError(
                f"{place}: {shorten(text)} is not a clone size; write one like 3, 3/8, 5-8 or 8+. "
                "If a spreadsheet has made a fraction a date, format the column as text."
            )
        matches[text] = match
    written = [int(match["of"]) for match in matches.values() if match["of"]]
    if parts is None and written:
        parts = as_integer("parts", math.lcm(*written), 2, limits.CLONE_PARTS)
    plain = {t: _decimal(m["low"]) for t, m in matches.items() if not (m["of"] or m["percent"])}
    # Beside 3/8 or 0.375, a bare 1 is the whole niche.
    shares = len(plain) < len(matches) or any(0 < value < 1 for value in plain.values())
    for text in (text for text, value in plain.items() if shares and parts and value > 1):
        raise InputError(
            f"{places[text]}: beside shares of a niche, numbers such as {shorten(text)} could be "
            "parts or whole niches; write all sizes in one way."
        )
    shares = shares and max(plain.values(), default=0) <= 1
    # Where every size ends so, the zeros are decimals.
    padded = [text for text in plain if re.match(r"[1-9]\d*[.,]000$", matches[text]["low"])]
    if padded and not parts and len(padded) < sum(value > 0 for value in plain.values()):
        raise InputError(
            f"{places[padded[0]]}: {padded[0]!r} could be a decimal or thousands; write it with "
            "no separator."
        )
    return {t: _size(places[t], match, parts, shares) for t, match in matches.items()}, parts


def _decimal(text: str) -> float:
    return min(float(text.replace(",", ".")), 1e15)


def _size(place: str, match: re.Match[str], parts: int | None, shares: bool) -> SizeClass:
    text = shorten(match[0])
    whole = int(match["of"] or 0) or (100 if match["percent"] else int(shares))
    if whole and not parts:
        raise InputError(
            f"{place}: {text} is not a whole number of cells; for shares of a niche, say how many "
            f"parts were scored with {_PARTS}."
        )
    unit = parts / whole if parts and whole else 1
    ends = [unit * _decimal(end) for end in (match["low"], match["high"] or match["low"])]
    # A share may have been rounded, as 1/8 to 0.13.
    slack = min(0.0051 * parts, 0.2) if parts and whole and not match["of"] else 1e-9
    if any(abs(end - round(end)) > slack for end in ends) or ends[0] > ends[1]:
        what = f"parts out of {parts}; correct it or {_PARTS}" if parts else "cells; correct it"
        raise InputError(f"{place}: {text} is not a whole number of {what}.")
    low, high = round(ends[0]) + (match["over"] == ">"), round(ends[1])
    if parts and max(low, high) > parts:
        raise InputError(
            f"{place}: {text} is more than the {parts} parts of a niche; correct it or {_PARTS}."
        )
    limits.require(place, high, limits.CLONE_SIZE, "cells", "pool large clones, as in 1000+")
    size = SizeClass(low, math.inf if match["over"] or match["more"] else high)
    if size.low == 0 < size.high:
        raise InputError(f"{place}: {text} includes lost clones; start the class at 1.")
    return size


def tally(
    name: str,
    records: Sequence[SizeRow],
    parts: int | None,
    min_size: int,
    note: Callable[[str], None] = lambda _: None,
    width: int = 1,
) -> Clones:
    """Of the records from `min_size` up. Those of no clones still tell what the classes are.

    In cells, there are at least `width` columns.
    """
    for record in records:
        _check(record, parts, min_size)
    kept = [record for record in records if record.size.low >= min_size]
    seen = [record for record in kept if record.clones]
    if not seen:
        raise InputError(f"{name}: holds no clone of size {min_size} or more; a fit needs some.")
    times = {time: index for index, time in enumerate(sorted({record.time for record in seen}))}
    if max(times) == 0:
        raise InputError(f"{name}: every clone is at time 0; give the times since labelling.")
    fix = "give the time since labelling, rounded to the days of sampling"
    limits.require(name, len(times), limits.CLONE_TIMES, "times", fix)
    ends = (r.size.low if r.size.high == math.inf else int(r.size.high) + 1 for r in seen)
    classes = _classes(kept, times, parts or max(width, *ends))
    samples = {key: i for i, key in enumerate(sorted({(r.animal, r.time) for r in seen}))}
    counts, widened = np.zeros((len(samples), classes.shape[1])), []
    for record in seen:
        row = classes[times[record.time]]
        column = row[record.size.low - 1]
        counts[samples[record.animal, record.time], column] += record.clones
        if column < record.size.low - 1 or column in row[int(min(record.size.high, len(row))) :]:
            widened.append(record)
    if widened:
        note(
            f"pooled {sum(r.clones for r in widened):,} clone(s) into a wider class of the same "
            f"time that overlaps theirs, first at {widened[0].place}"
        )
    animals = np.unique([animal for animal, _ in samples], return_inverse=True)[1]
    time_of = np.array([times[time] for _, time in samples])
    known = animals if seen[0].animal else None
    return Clones(np.array(list(times)), counts, time_of, known, classes, parts, min_size)


def _check(record: SizeRow, parts: int | None, min_size: int) -> None:
    low, high = record.size
    if record.time < 0 or (record.time == 0 and record.clones and low >= (parts or 2)):
        raise InputError(
            f"{record.place}: one labelled cell cannot be this clone at time "
            f"{in_full(record.time)}; give times since labelling, or delete these rows."
        )
    if low < min_size <= high:
        raise InputError(
            f"min_size: {min_size} splits the class at {record.place}; give a class's least size."
        )


def _classes(records: Sequence[SizeRow], times: Mapping[float, int], width: int) -> Ints:
    """A class that is written at one time holds at others too, unless their sizes split it."""
    written: dict[float, set[SizeClass]] = {time: set() for time in times}
    for record in records:
        written.get(record.time, set()).add(record.size)
    wide = {size for sizes in written.values() for size in sizes if size.low < size.high}
    classes = np.tile(np.arange(width), (len(times), 1))
    for row, own in zip(classes, written.values(), strict=True):
        chosen = set(own)
        for size in sorted(wide - own, reverse=True):
            if not any(o.low <= size.high and size.low <= o.high for o in chosen):
                chosen.add(size)
        for low, high in sorted(chosen & wide):
            if low <= width:
                row[low - 1 : int(min(high, width))] = row[low - 1]
    return classes


def as_parts(key: str, value: object) -> int:
    return as_integer(key, value, 2, limits.CLONE_PARTS)


def from_values(
    times: Iterable[Any],
    sizes: Iterable[Any],
    frequencies: Iterable[Any] | None,
    animals: Iterable[Any] | None,
    sizing: Sizing,
) -> Clones:
    """A missing size is left out, as is a size of 0."""
    texts = ["" if size is None else str(size).strip() for size in listed("sizes", sizes)]
    columns: dict[str, list[Any]] = {
        "times": listed("times", times),
        "frequencies": listed(
            "frequencies", [1] * len(texts) if frequencies is None else frequencies
        ),
        "animals": [""] * len(texts) if animals is None else listed("animals", animals),
    }
    for key, values in columns.items():
        if len(values) != len(texts):
            raise InputError(
                f"{key}: {len(values)} values go with {len(texts)} sizes; give equally many."
            )
    columns["times"], origin = python_times(columns["times"])
    if origin:
        raise InputError("times: holds dates; give the time since labelling.")
    rows = [index for index, text in enumerate(texts) if not is_missing(text)]
    found, parts = read_sizes({texts[i]: f"sizes[{i}]" for i in reversed(rows)}, sizing.parts)
    records = []
    for i in rows:
        for key in (key for key, values in columns.items() if values[i] is None):
            raise InputError(f"{key}[{i}]: is missing; give one for every size.")
        time, frequency, animal = (values[i] for values in columns.values())
        clones = as_integer(f"frequencies[{i}]", frequency, 0, 10**9)
        records.append(SizeRow(time, found[texts[i]], clones, str(animal), f"sizes[{i}]"))
    return sizing.applied({"": tally("sizes", records, parts, sizing.min_size)})[""]
