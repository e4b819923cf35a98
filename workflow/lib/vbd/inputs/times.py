"""Times as people write them: numbers, labels such as "day 3", and dates."""

import re
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from datetime import UTC, datetime
from typing import Literal, NamedTuple

from vbd.inputs.cells import is_missing, is_number
from vbd.inputs.sheet import Column, Sheet
from vbd.support.errors import InputError, shorten

TIME_NAMES = (
    "time times t day days date dates year years week weeks month months hour hours h timepoint "
    "age generation visit census datetime timestamp"
).split()
DateOrder = Literal["day-first", "month-first"]

_UNIT = r"(?:t|x|time|d|days?|w|wks?|weeks?|h|hrs?|hours?|y|yrs?|years?|months?|min|gen)"
_LABEL = re.compile(rf"(?:({_UNIT})[ ._=]*)?([-+]?\d+(?:[.,]\d*)?) ?({_UNIT})?", re.IGNORECASE)
_CLOCK = re.compile(r"[ T,]+(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d+)?))? ?([ap]m)?$", re.IGNORECASE)
# For dates whose separators have been made spaces.
_SURE = "%Y %m %d|%Y %b %d|%d %b %Y|%b %d %Y|%d %b %y|%b %d %y|%Y %m|%b %Y|%m %Y".split("|")
_ORDERS = {"day-first": ("%d %m %Y", "%d %m %y"), "month-first": ("%m %d %Y", "%m %d %y")}


class Times(NamedTuple):
    values: list[float | None]
    origin: str | None = None  # for dates, the one from which they count days


def looks_like_time(text: str) -> bool:
    formats = (*_SURE, *_ORDERS["day-first"], *_ORDERS["month-first"])
    return bool(_LABEL.fullmatch(text)) or any(_date(text, form) for form in formats)


def read_times(
    sheet: Sheet, column: Column, order: DateOrder | None, texts: list[str] | None = None
) -> Times:
    """Of a column, or of `texts` that stand in the header."""
    cells = texts or sheet.texts(column)

    def place(index: int) -> str:
        return f"{sheet.name}, header" if texts else sheet.place(sheet.rows[index].line, column)

    if all(is_missing(cell) or is_number(cell) for cell in cells) and not texts:
        return Times(sheet.numbers(column, whole=False))
    times = from_texts(cells, place, order)
    if times.origin:
        sheet.note(f"read the times as dates, and counts days from {times.origin}")
    return times


def from_texts(texts: Sequence[str], place: Callable[[int], str], order: DateOrder | None) -> Times:
    first = {
        text: index for index, text in reversed(list(enumerate(texts))) if not is_missing(text)
    }
    labels = [_LABEL.fullmatch(text) for text in first]
    if all(labels):
        return Times(_labelled(texts, {m[0]: m for m in labels if m}, place))
    dates = _dates(first, place, order)
    start = min(dates.values())
    days = {text: (date - start).total_seconds() / 86400 for text, date in dates.items()}
    return Times([days.get(text) for text in texts], str(start).removesuffix(" 00:00:00"))


def _labelled(
    texts: Sequence[str], labels: dict[str, re.Match[str]], place: Callable[[int], str]
) -> list[float | None]:
    units = {text: (match[3] or match[1] or "")[:2].lower() for text, match in labels.items()}
    kinds = {unit if unit.startswith("m") else unit[:1] for unit in units.values()} - {""}
    if len(kinds) > 1:
        raise InputError(f"{place(0)}: the times are in several units; give them all in one.")
    numbers = {text: float(match[2].replace(",", ".")) for text, match in labels.items()}
    return [numbers.get(text) for text in texts]


def _dates(
    first: dict[str, int], place: Callable[[int], str], order: DateOrder | None
) -> dict[str, datetime]:
    """Each distinct text's date. `first` has the row in which it first stands."""
    # With dots, the day always comes first.
    if order is None and all(re.match(r"\d+\.\d+\.|\d{4}", text) for text in first):
        order = "day-first"
    readings = {
        name: {text: _first_date(text, (*_SURE[:6], *forms, *_SURE[6:])) for text in first}
        for name, forms in _ORDERS.items()
        if order in (name, None)
    }
    whole = [{t: d for t, d in r.items() if d} for r in readings.values() if all(r.values())]
    if not whole:
        nearest = max(readings.values(), key=lambda reading: sum(map(bool, reading.values())))
        text = min((text for text, date in nearest.items() if not date), key=first.__getitem__)
        raise _not_a_time(place(first[text]), text)
    for text in sorted(first, key=first.__getitem__):
        if whole[0][text] != whole[-1][text]:
            raise InputError(
                f"{place(first[text])}: {text!r} is ambiguous, and no other date shows whether "
                "the day or the month comes first; add --dates day-first or month-first (`dates` "
                "in a config), or write dates as 2024-03-31."
            )
    return whole[0]


def _not_a_time(place: str, text: str) -> InputError:
    return InputError(
        f"{place}: {shorten(text)} is not a time like the others; give numbers, or dates such as "
        "2024-03-31."
    )


def _first_date(text: str, formats: Iterable[str]) -> datetime | None:
    return next(filter(None, (_date(text, form) for form in formats)), None)


def _date(text: str, form: str) -> datetime | None:
    with suppress(ValueError):
        if re.match(r"\d{4}-\d\d-\d\d", text):
            date = datetime.fromisoformat(text)
            return date.astimezone(UTC).replace(tzinfo=None) if date.tzinfo else date
    clock = _CLOCK.search(text)
    day = re.sub(r"(?<=\d)(st|nd|rd|th)\b", "", text[: clock.start()] if clock else text)
    # Three letters name a month, and the name of a weekday adds nothing.
    words = [word[:3] if word.isalpha() else word for word in re.findall(r"[^\W_]+", day)]
    words = [word for word in words if word.lower() not in "mon tue wed thu fri sat sun".split()]
    with suppress(ValueError):
        date = datetime.strptime(" ".join(words), form)
        if clock:
            hour = (
                int(clock[1]) % 12 + 12 * (clock[4].lower() == "pm") if clock[4] else int(clock[1])
            )
            date = date.replace(hour=hour, minute=int(clock[2]), second=int(float(clock[3] or 0)))
        return date
    return None
