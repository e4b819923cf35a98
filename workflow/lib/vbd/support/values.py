"""Numbers as people type them."""

import math
import re
from decimal import Decimal
from numbers import Real

from vbd.support import limits
from vbd.support.errors import InputError, shorten

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
DAYS_IN_A_YEAR = 365.25
_DAYS = {
    unit: days
    for units, days in [
        ("min minute", 1 / 1440),
        ("h hr hour", 1 / 24),
        ("d day", 1),
        ("w wk week", 7),
        ("y yr year", DAYS_IN_A_YEAR),
    ]
    for unit in units.split()
}


def as_number(key: str, value: object) -> float:
    """A finite float from a number or from its text, such as "1e-2"."""
    given = value
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if re.fullmatch(r"[+-]?[\d.]+(,\s*[\d.]+)+", text):
            raise InputError(
                f"{key}: {shorten(value)} is ambiguous; write decimals with a point (0.5), "
                "thousands with no separator (1000) and a list in brackets ([1, 5])."
            )
        value = float(text) if _NUMBER.fullmatch(text) else value
    if isinstance(value, bool) or not isinstance(value, Real | Decimal):
        raise InputError(f"{key}: {shorten(given)} is not a number; write one such as 0.5 or 100.")
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if not math.isfinite(number):
        raise InputError(f"{key}: {shorten(given)} is not finite; give a finite number.")
    return number + 0.0  # -0.0 and 0.0 are one grid value


def as_integer(key: str, value: object, low: int, high: int) -> int:
    """A whole number from `low` to `high`, also from 100.0 or "1e4"."""
    exact = isinstance(value, int) and not isinstance(value, bool)
    number = value if exact else as_number(key, value)
    assert isinstance(number, int | float)
    if number != int(number) or not low <= number <= high:
        shown = shorten(number) if exact else f"{number:.15g}"
        raise InputError(
            f"{key}: {shown} is not allowed; give a whole number from {low} to {high:,}."
        )
    return int(number)


def as_size(key: str, value: object) -> int:
    """A value of N."""
    return as_integer(key, value, 2, limits.N)


def as_positive(key: str, value: object) -> float:
    number = as_number(key, value)
    if number <= 0:
        raise InputError(f"{key}: {number:g} is not allowed; give a number above 0.")
    return number


def as_days(key: str, value: object) -> float:
    """A duration such as "30 h" or "40 weeks"."""
    match = re.fullmatch(r"\s*(.*?[\d.])\s*([a-z]+?)s?\s*", str(value).lower())
    if not match or match[2] not in _DAYS:
        raise InputError(
            f"{key}: {shorten(value)} is not a duration; give a number and hours, days, weeks or "
            'years, such as "24 h".'
        )
    return as_positive(key, match[1]) * _DAYS[match[2]]


def as_decimal(number: float) -> Decimal:
    """The decimal that a person wrote, rather than the binary fraction that stores it."""
    return Decimal(repr(float(number)))
