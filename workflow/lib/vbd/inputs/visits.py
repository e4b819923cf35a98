"""Counts over time, once they have been read, and what in them rules out a kind of counting."""

import re
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vbd.support import limits
from vbd.support.arrays import Floats, Ints
from vbd.support.errors import InputError
from vbd.support.values import as_number, in_full

MISSING = -1  # a type that was not counted at a visit
_UNITS = {"yr": "year", "wk": "week", "hr": "hour", "h": "hour", "min": "minute", "d": "day"}
_UNIT = re.compile(
    r"(?<![a-z])(year|month|week|day|hour|minute|generation|yr|wk|hr|h|min|d)s?(?![a-z])"
)
_FEWEST_ROUNDED = 5  # a typical estimate below this would lose too much by rounding


class Visit(NamedTuple):
    series: str
    time: float
    cells: float
    place: str
    by_type: tuple[float, ...] = ()
    column: int = 0  # among those of counts


class Series(NamedTuple):
    """Visits in order of series and then of time. One visit may have several counts."""

    names: list[str]
    index: Ints  # type: ignore[assignment]  # into names; it hides the method of tuples
    times: Floats
    counts: Ints
    origin: str | None  # if the times were dates, the one from which they count days
    unit: str | None = None  # of time, if the file tells it
    by_type: dict[str, Ints] = {}  # noqa: RUF012  # if cell types were told apart
    side_by_side: bool = False  # whether the series were taken, unasked, from a column each

    @property
    def firsts(self) -> Ints:
        """The counts that start a series."""
        return np.flatnonzero(np.diff(self.index, prepend=-1))

    @property
    def follows(self) -> Ints:
        """The counts that have an earlier one in their series."""
        return np.flatnonzero(np.diff(self.index) == 0) + 1

    @property
    def gaps(self) -> Floats:
        """Before each of those."""
        return self.times[self.follows] - self.times[self.follows - 1]

    @property
    def usual_gap(self) -> float:
        return float(np.median(self.gaps[self.gaps > 0]))

    @property
    def last_visit(self) -> int:
        """The one that a forecast starts from: that of the living series that ends last."""
        lasts = np.flatnonzero(np.diff(self.index, append=-1))
        return int(max(lasts, key=lambda i: (self.counts[i] > 0, self.times[i], i)))

    def only(self, which: int) -> "Series":
        """One of the series."""
        own = self.index == which
        by_type = {name: column[own] for name, column in self.by_type.items()}
        rows = 0 * self.index[own], self.times[own], self.counts[own]
        return Series([self.names[which]], *rows, self.origin, self.unit, by_type)


class Census(NamedTuple):
    """With the first place, if any, of each thing that exact counts cannot show."""

    series: Series
    revival: str | None  # a count rises from 0
    repeat: str | None  # one visit has two counts
    decimal: str | None

    def obstacle(self, label: str, counting: str, refills: bool) -> str | None:
        """Why a model cannot be fitted with this counting, if it cannot."""
        noisy = "allow for noise with --counting lognormal (`counting` in a config or in Python)"
        if self.decimal and counting != "lognormal":
            return f"{self.decimal} is no whole number, so it is an estimate; {noisy}."
        if self.repeat and counting == "exact":
            return f"{self.repeat}, or {noisy}."
        if self.revival and counting == "exact" and not refills:
            return (
                f"{self.revival}: the count rises from 0, which {label} cannot; correct the count, "
                f"start a new series there, fit a model with births at n = 0, or {noisy}."
            )
        return None


def unit_of_time(title: str) -> str | None:
    """From a column's name, such as "Time (weeks)"."""
    found = {_UNITS.get(word, word) for word in _UNIT.findall(title.lower())}
    return found.pop() if len(found) == 1 else None


def as_count(place: str, value: object, scale: float | None) -> float:
    """`scale` is the individuals in one unit of a density."""
    count = as_number(place, value) * (scale or 1)
    if count < 0:
        raise InputError(f"{place}: {value} is negative; give a count from 0 up.")
    limits.require(place, count, limits.SERIES_COUNT, "individuals", "count in a smaller area")
    return round(count) if abs(count - round(count)) <= 1e-12 * count else count


def census(
    name: str, visits: list[Visit], like: Series, fix: str, scale: float | None = None
) -> Census:
    """`like` gives the origin, the unit and the types. `fix` is how to tell series apart."""
    names = list(dict.fromkeys(visit.series for visit in visits))
    index = {label: i for i, label in enumerate(names)}
    visits, revival, repeat = sorted(visits, key=lambda v: (index[v.series], v.time)), None, None
    for before, visit in pairwise(visits):
        if before.series != visit.series:
            continue
        if before.time == visit.time and not repeat:
            time = "" if like.origin else f"{in_full(visit.time)} "
            repeat = (
                f"{visit.place}: repeats the time {time}of {before.place}; keep one count, {fix}"
            )
        if round(before.cells) == 0 < round(visit.cells):
            revival = revival or visit.place
    uneven = (v for v in visits if any(x % 1 for x in (v.cells, *v.by_type)))
    decimal = next((f"{v.place}: {v.cells:.6g}" for v in uneven), None)
    counts = np.array([visit.cells for visit in visits], float)
    if decimal and scale is None and np.median(counts[counts > 0]) < _FEWEST_ROUNDED:
        raise InputError(
            f"{decimal} looks like a density; give the individuals in one unit of it with --scale "
            "(`scale` in a config or in Python)."
        )
    columns = np.rint([visit.by_type for visit in visits]).astype(int).T
    series = like._replace(
        names=names,
        index=np.array([index[visit.series] for visit in visits], int),
        times=np.array([visit.time for visit in visits], float),
        counts=np.rint(counts).astype(int),
        by_type=dict(zip(like.by_type, columns, strict=False)),
    )
    later = series.follows[series.gaps > 0]
    if not series.counts[later - 1].any() and not series.counts[later].any():
        raise InputError(f"{name}: has no two counts in a row of a living population; add visits.")
    return Census(series, revival, repeat, decimal)


def blank(origin: str | None, unit: str | None = None, types: tuple[str, ...] = ()) -> Series:
    """A series of no visits."""
    none = np.zeros(0, int)
    return Series(
        [], none, none + 0.0, none, origin, "day" if origin else unit, dict.fromkeys(types, none)
    )
