"""Dates as people write them. A column is read as a whole, since one date seldom shows its form."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from itertools import pairwise
from typing import Literal

from vbd.support.errors import InputError, shorten

# "none" says that the times are plain numbers, however much they look like dates.
DateOrder = Literal["day-first", "month-first", "year-first", "none"]
Dates = dict[str, datetime]  # by their text, in the order of the rows

_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$", re.IGNORECASE)
# For dates whose separators have been made spaces.
_SURE = "%Y %m %d|%Y %b %d|%d %b %Y|%b %d %Y|%b %d %y|%Y %m|%b %Y|%Y %b|%m %Y".split("|")
_ORDERS = {
    "day-first": ("%d %m %Y", "%d %m %y", "%d %b %y"),
    "month-first": ("%m %d %Y", "%m %d %y", "%d %b %y"),
    "year-first": ("%y %m %d", "%y %b %d"),
}
_YEAR = r"(?:1[89]|20)\d\d"
_MONTH, _DAY = r"(?:0[1-9]|1[0-2])", r"(?:0[1-9]|[12]\d|3[01])"
_COMPACT = re.compile(rf"{_YEAR}{_MONTH}{_DAY}(\d{{4}}|\d{{6}})?")
# The years that a series skips must be this many times its longest gap, to tell where it starts.
_CLEAR_START = 3
# Newest-first rows would also be in order if nearly a century lay between them.
_LONGEST_PAUSE = 80


def is_date(text: str) -> bool:
    return any(_date(text, (*_SURE, *forms)) for forms in _ORDERS.values())


def disorder(values: Iterable[float] | Iterable[datetime]) -> int:
    """How many steps go against the others. Newest first is an order too."""
    steps = [(b > a) - (b < a) for a, b in pairwise(list(values))]  # type: ignore[operator]
    return min(steps.count(1), steps.count(-1))


def read_dates(places: Mapping[str, Callable[[], str]], order: DateOrder | None) -> Dates:
    """Of each distinct text, which tells its place when asked."""
    parsed = {
        name: {text: _date(text, (*_SURE, *forms)) for text in places}
        for name, forms in _ORDERS.items()
        if order in (name, None, "none")
    }
    whole = {
        name: {text: date for text, date in reading.items() if date}
        for name, reading in parsed.items()
        if all(reading.values())
    }
    if not whole:
        nearest = max(parsed.values(), key=lambda reading: sum(map(bool, reading.values())))
        text = next(text for text, date in nearest.items() if not date)
        raise not_a_time(places[text](), text)
    readings = {name: _with_centuries(reading) for name, reading in whole.items()}
    (usual, (dates, doubt)), *others = readings.items()
    rivals = {name: other for name, (other, _) in others if _is_rival(name, other, dates)}
    for text in places:
        if differ := {name: other for name, other in rivals.items() if other[text] != dates[text]}:
            meanings = " or ".join(
                f"--dates {name} for {reading[text].date()}"
                for name, reading in ({usual: dates} | differ).items()
            )
            raise InputError(
                f"{places[text]()}: {text!r} is ambiguous, and the other dates do not settle it; "
                f"add {meanings} (`dates` in a config), or write dates as 2024-03-31."
            )
    first = next(iter(places))
    if doubt:
        raise InputError(
            f"{places[first]()}: the dates do not show in which century each year lies; write "
            "years with four digits."
        )
    if order is None and disorder(dates.values()) > 0 and _are_in_order_if_swapped(dates):
        raise InputError(
            f"{places[first]()}: the rows are out of order, but would be in order with days and "
            "months swapped, as a spreadsheet may do; correct the dates, or if they are right add "
            f"--dates {usual} (`dates` in a config)."
        )
    return dates


def not_a_time(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: {shorten(text)} is not a time like the others; give numbers, or dates such as "
        "2024-03-31."
    )


def _is_rival(name: str, other: Dates, usual: Dates) -> bool:
    """Whether a second reading is likely enough to ask about."""
    gain = disorder(usual.values()) - disorder(other.values())
    if name == "month-first":  # which is rare with dots
        return gain > 0 or not all(re.match(r"\d+\.\d+\.|\d{4}\D", text) for text in usual)
    # Most short dates could have their year first, but few do unless they look like ISO's.
    like_iso = all(re.match(r"\d\d-\d\d-|\d{6}$", text) for text in usual)
    return gain > 0 or (gain == 0 and like_iso) or _span(other) < _span(usual)


def _span(dates: Dates) -> timedelta:
    return max(dates.values()) - min(dates.values())


def _are_in_order_if_swapped(dates: Dates) -> bool:
    swapped = [d.replace(month=d.day, day=d.month) if d.day <= 12 else d for d in dates.values()]
    # Only a long run is unlikely to come into order by chance.
    return len(swapped) > 5 and swapped == sorted(swapped)


def _with_centuries(parsed: Mapping[str, tuple[datetime, bool]]) -> tuple[Dates, bool]:
    """Two-digit years as the shortest series that is not in the future, and if that is in doubt."""

    def starting(year: int) -> Dates:
        # By days, since 29 February may not exist in the other century.
        return {
            text: date.replace(year + (date.year - year) % 100, day=1) + timedelta(date.day - 1)
            if short
            else date
            for text, (date, short) in parsed.items()
        }

    if full := [date.year for date, short in parsed.values() if not short]:
        return starting(max((min(full) + max(full)) // 2 - 50, 1)), False
    years = sorted({date.year % 100 for date, _ in parsed.values()})
    pauses = sorted((b - a, b) for a, b in pairwise([years[-1] - 100, *years]))
    (skipped, first), latest = pauses[-1], datetime.now().year + 1
    last = latest - (latest - first + skipped) % 100
    dates = starting(last - 100 + skipped)
    if len(years) == 1 or _rise(dates):
        return dates, False
    other_start = skipped < _LONGEST_PAUSE and any(_rise(starting(1900 + y)) for y in years)
    return dates, other_start or skipped < _CLEAR_START * pauses[-2][0]


def _rise(dates: Dates) -> bool:
    return list(dates.values()) == sorted(dates.values())


def _date(text: str, forms: Sequence[str]) -> tuple[datetime, bool] | None:
    """By the first form that fits, and whether its year has two digits."""
    with suppress(ValueError):
        if _COMPACT.fullmatch(text):
            return datetime.strptime(text.ljust(14, "0"), "%Y%m%d%H%M%S"), False
        if re.match(r"\d{4}-\d\d-\d\d|\d{4}-?W\d\d|\d{8}T", text):
            date = datetime.fromisoformat(text)
            return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date, False
    clock = _CLOCK.search(text)
    day = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text[: clock.start()] if clock else text)
    if day.isdigit() and 5 <= len(day) <= 8:  # a spreadsheet drops the 0 of 010224
        day = day.zfill(len(day) + len(day) % 2)
        day = day if _COMPACT.fullmatch(day) is None else f"{day[:4]} {day[4:6]} {day[6:]}"
        day = f"{day[:2]} {day[2:4]} {day[4:]}" if day.isdigit() else day
    # Three letters name a month, and the name of a weekday adds nothing.
    words = [word[:3] if word.isalpha() else word for word in re.findall(r"[^\W\d_]+|\d+", day)]
    words = [word for word in words if word.lower() not in "mon tue wed thu fri sat sun".split()]
    for form in forms:
        with suppress(ValueError):
            date = datetime.strptime(" ".join(words), form)
            if clock:
                hour = int(clock[1])
                hour = hour % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else hour
                second = int(float(clock[3] or 0))
                date = date.replace(hour=hour, minute=int(clock[2]), second=second)
            return date, "%y" in form
    return None


def coded_dates(texts: Sequence[str], name: str, order: DateOrder | None) -> list[str] | None:
    """Numbers that stand for dates, as text for `read_dates`. `name` is their column's."""

    def all_match(pattern: str) -> bool:
        return all(re.fullmatch(pattern, text) for text in texts)

    if "week" in name and all_match(rf"{_YEAR}\.?([0-4]\d|5[0-3])"):
        return [f"{text[:4]}-W{text[-2:]}" for text in texts]
    months = "month" in name or (order == "year-first" and all_match(r"\d+\.\d+"))
    if months and all_match(rf"{_YEAR}(\.?{_MONTH}|\.[1-9])"):
        # A spreadsheet drops the 0 of 2023.10, which shows if other months keep theirs.
        padded = any(text[4:6] == ".0" for text in texts)
        return [f"{t[:4]}-{'10' if padded and t[4:] == '.1' else t[4:].lstrip('.')}" for t in texts]
    if all_match(rf"{_YEAR}(?!000)([0-2]\d\d|3[0-5]\d|36[0-6])"):
        return [str(datetime(int(t[:4]), 1, 1) + timedelta(int(t[4:]) - 1)) for t in texts]
    # One impossible date among them is a mistake, and does not make the others numbers.
    if 2 * sum(map(bool, map(_COMPACT.fullmatch, texts))) > len(texts):
        return list(texts)
    said = "date" in name or order is not None
    digits = all_match(r"\d{7,8}") or (all_match(r"\d{5,6}") and not all_match(r"[1-9]\d{4}"))
    if said and digits and (order or not all_match(_YEAR + _MONTH)):
        return list(texts) if 2 * sum(map(is_date, texts)) > len(texts) else None
    return None


def may_be_dates(texts: Sequence[str]) -> bool:
    """Whether these numbers could well be dates, as 202312 or 2023.12 can."""
    if all(re.fullmatch(rf"{_YEAR}\.({_MONTH}|[1-9])", text) for text in texts):
        # As decimals, months 10 to 12 and 01 to 09 would all lie in the first weeks of a year.
        two_decimals = sum(text[-3] == "." for text in texts)
        return len(texts) > 2 and two_decimals > 1
    if all(re.fullmatch(rf"{_YEAR}(?!00)([0-4]\d|5[0-3])", text) for text in texts):
        return True
    return len(texts) > 2 and all(re.fullmatch(r"\d{6,8}", t) and is_date(t) for t in texts)
