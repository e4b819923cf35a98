"""Times as people write them: numbers, labels such as "day 3", and dates."""

import datetime
import re
from collections.abc import Callable, Sequence
from decimal import Decimal
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from vbd.inputs.cells import is_missing, is_number, plain
from vbd.inputs.dates import DateOrder as DateOrder
from vbd.inputs.dates import coded_dates, disorder, is_date, may_be_dates, not_a_time, read_dates
from vbd.inputs.sheet import Column, Sheet, parse_numbers
from vbd.support.errors import InputError
from vbd.support.values import as_number, in_full

TIME_NAMES = (
    "time times t day days date dates year years week weeks month months hour hours h timepoint "
    "age generation visit census datetime timestamp"
).split()

_UNIT = r"(?:t|x|time|d|days?|w|wks?|weeks?|h|hrs?|hours?|y|yrs?|years?|months?|min|gen)"
_PLAIN_TYPES = {int, float, np.int64, np.float64}
_NO_DATES = 1800, 1e7  # numbers that reach below the first and stay below the second are no dates
_LABEL = re.compile(rf"(?:({_UNIT})[ ._=]*)?([-+]?\d[\d.,' ]*?) ?({_UNIT})?", re.IGNORECASE)
_AS_THEY_STAND = "if they are plain numbers add --dates none (`dates` in a config)"
# After how many of each unit a calendar starts again.
_CYCLES = {"year": [100], "month": [12], "week": [53], "day": [31, 366], "doy": [366], "hour": [24]}
# A gap this many times the usual one may come from a mistyped time.
_LONG_GAP = 20

Place = Callable[[int], str]  # of a value, by its index


class Times(NamedTuple):
    values: list[float | None]
    origin: str | None = None  # for dates, the one from which they count days


def looks_like_time(text: str) -> bool:
    return bool(_label(text)) or is_date(text)


def _label(text: str) -> re.Match[str] | None:
    match = _LABEL.fullmatch(text)
    # 2024 03 31 is a date, but 1 200 is a number.
    return match if match and is_number(match[2]) and not re.search(r" \d\d?\b", match[2]) else None


def read_times(
    sheet: Sheet, column: Column, order: DateOrder | None, texts: list[str] | None = None
) -> Times:
    """Of a column, or of `texts` that stand in the header. The account gets their ends."""

    def place(index: int) -> str:
        return f"{sheet.name}, header" if texts else sheet.place(sheet.rows[index].line, column)

    times = from_texts(texts or sheet.texts(column), place, order, "" if texts else column.title)
    present = [value for value in times.values if value is not None]
    if times.origin:
        last = datetime.datetime.fromisoformat(times.origin) + datetime.timedelta(max(present))
        sheet.note(
            f"read the times as dates from {times.origin} to {_shown(last)}, and counts days from "
            f"{times.origin}"
        )
    elif present:
        sheet.note(f"the times run from {in_full(min(present))} to {in_full(max(present))}")
    return times


def _shown(date: datetime.datetime) -> str:
    return str(date + datetime.timedelta(seconds=0.5))[:19].removesuffix(" 00:00:00")


def python_times(values: list[Any], order: DateOrder | None = None) -> Times:
    """Numbers, or dates and durations as days."""
    are_small = all(type(value) in _PLAIN_TYPES and abs(value) < _NO_DATES[1] for value in values)
    if are_small and min(values, default=0) < _NO_DATES[0]:
        return Times([*map(float, values)])  # a long series is spared being read as text

    def text(index: int, value: object) -> str:
        if isinstance(value, np.timedelta64) and np.datetime_data(value.dtype)[0] not in "YM":
            return in_full(value / np.timedelta64(1, "D"))
        if isinstance(value, datetime.timedelta):
            return in_full(value / datetime.timedelta(1))
        if isinstance(value, str | datetime.date | np.datetime64):
            return str(value).strip()
        number = in_full(as_number(f"times[{index}]", value))
        return number + "0" * bool(re.search(r"\.\d{3}$", number))  # surely not thousands

    texts = ["" if value is None else text(index, value) for index, value in enumerate(values)]
    return from_texts(texts, "times[{}]".format, order)


def from_texts(
    texts: Sequence[str], place: Place, order: DateOrder | None, name: str = ""
) -> Times:
    """`name` is their column's, which may tell 2023.12 from a decimal."""
    first: dict[str, int] = {}
    for index, text in enumerate(texts):
        if not is_missing(text):
            first.setdefault(text, index)
    places = {text: partial(place, index) for text, index in first.items()}
    distinct = list(first)
    bare = list(map(_unformatted, distinct))
    written = coded_dates(bare, plain(name), order) if distinct and order != "none" else None
    if written is None and (numbers := _numbers(distinct, places, order)) is not None:
        if distinct and order != "none" and may_be_dates(bare):
            raise InputError(
                f"{places[distinct[0]]()}: times such as {distinct[0]!r} may be dates; call the "
                f"column `date`, `month` or `week` if so, or write them as 2024-03-31, and "
                f"{_AS_THEY_STAND}."
            )
        found = dict(zip(distinct, numbers, strict=True))
        return Times([found.get(text) for text in texts])
    spelt = dict(zip(distinct, written or distinct, strict=True))
    dates = read_dates({spelt[text]: places[text] for text in distinct}, order)
    start = min(dates.values())
    days = {text: (dates[spelt[text]] - start) / datetime.timedelta(1) for text in distinct}
    return Times([days.get(text) for text in texts], _shown(start))


def _unformatted(text: str) -> str:
    """20240131 again, after a program has taken it for a number: 2.0240131E+07 or 20 240 131."""
    if re.fullmatch(r"\d[.,]\d+[eE]\+?\d\d?", text):
        text = format(Decimal(text.replace(",", ".")), "f")
    if re.fullmatch(r"\d{1,3}(?:(?:[\s'\u2019]\d{3})+|(?:,\d{3}){2,}|(?:\.\d{3}){2,})", text):
        return re.sub(r"\D", "", text)
    return re.sub(r"\.0+$|,00?$", "", text)


def _numbers(
    texts: list[str], places: dict[str, partial[str]], order: DateOrder | None
) -> list[float] | None:
    """Of distinct numbers or labels, or None if they are neither."""
    seasons = [re.fullmatch(r"(\d{4})[-/–](?:\d\d)?(\d\d)", text) for text in texts]
    if all(match and (int(match[1]) + 1) % 100 == int(match[2]) for match in seasons):
        return [float(text[:4]) for text in texts]  # 2001/02 is a winter, and not February
    labels = {text: _label(text) for text in texts}
    others = [text for text in texts if not labels[text] and (is_date(text) or not is_number(text))]
    if 2 * len(others) > len(texts) or (others and all(map(is_date, others))):
        return None
    if others:
        raise not_a_time(places[others[0]](), others[0])
    start = places[texts[0]]()
    units = {(match[3] or match[1] or "")[:2].lower() for match in labels.values() if match}
    if len({unit if unit.startswith("m") else unit[:1] for unit in units} - {""}) > 1:
        raise InputError(f"{start}: the times are in several units; give them all in one.")
    digits = [match[2] if match else text for text, match in labels.items()]
    numbers = parse_numbers(digits, lambda index: places[texts[index]](), whole=False)
    if all(re.match(r"[^\W\d]+-\d", text) for text in texts):  # day-1, day-2
        if numbers == sorted(numbers):
            raise InputError(f"{start}: is the - of {texts[0]!r} a minus? Give plain numbers.")
        return [abs(number) for number in numbers]
    grouped = [bool(re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", text)) for text in digits]
    thousands = [n * 1000 if dotted else n for n, dotted in zip(numbers, grouped, strict=True)]
    hundreds = max(numbers) >= 100
    if order != "none" and hundreds and disorder(thousands) == 0 < disorder(numbers):
        text = texts[grouped.index(True)]
        raise InputError(
            f"{places[text]()}: {text!r} puts the rows out of order unless it is thousands; write "
            "thousands with no separator."
        )
    return numbers


def doubts_of_order(
    times: Sequence[float], place: Place, name: str, order: DateOrder | None
) -> list[str]:
    """On one series' times as its rows have them. Numbers that start again are refused."""
    steps = np.diff(times)
    falls, gaps = np.flatnonzero(steps < 0), np.diff(np.sort(times))
    cycles = (cycle for unit in _CYCLES if plain(name).startswith(unit) for cycle in _CYCLES[unit])
    if order != "none" and len(falls) == 1 < len(steps) and times[-1] < times[0]:
        # Across the turn of the calendar, the step would be much like the others.
        turn, longest = steps[falls[0]], steps.max()
        if any(max(times) <= cycle and turn + cycle <= 2 * longest for cycle in cycles):
            raise InputError(
                f"{place(falls[0] + 1)}: the time starts again from {in_full(times[falls[0] + 1])}"
                f", as in a calendar; give whole dates or times that keep rising, or "
                f"{_AS_THEY_STAND}."
            )
    notes = []
    if disorder(times):
        notes.append(f"sorted visits that were out of order, first at {place(falls[0] + 1)}")
    if len(gaps) > 2 and gaps.max() > _LONG_GAP * np.median(gaps) > 0:
        after = int(np.argsort(times)[gaps.argmax() + 1])
        ratio = gaps.max() / np.median(gaps)
        notes.append(f"the gap before {place(after)} is {ratio:,.0f} times the usual; check it")
    return notes
