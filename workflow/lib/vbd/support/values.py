"""Numbers as people type them."""

import math
import re
from decimal import Decimal
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.containers import as_list, is_listing
from vbd.support.errors import InputError, shorten

_DECIMAL = r"[+-]?(?:\d+\.?\d*|\.\d+)(?:[eE][+-]?\d+)?"
_NUMBER = re.compile(rf"({_DECIMAL})(?:\s*(/|\^|\*\*)\s*({_DECIMAL}))?")
# Arithmetic in a spreadsheet or a script leaves a whole number this far off, relatively.
_ROUNDING = 1e-13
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


def in_full(number: float) -> str:
    """A number for a message, with every digit that may be the reason for it."""
    return repr(float(number)).removesuffix(".0")


def _from_text(text: str) -> float | None:
    match = _NUMBER.fullmatch(text)
    if match is None or match[2] is None:
        return match and float(text)
    left, right = float(match[1]), float(match[3])
    try:
        # -2^2 is -4.
        return left / right if match[2] == "/" else math.copysign(abs(left) ** right, left)
    except ArithmeticError:
        return math.inf


def as_number(key: str, value: object) -> float:
    """A finite float from a number or from its text, such as "1e-2", "1/100" or "10^4"."""
    given = value
    if isinstance(value, str):
        text = value.strip().replace("\N{MINUS SIGN}", "-")
        if re.fullmatch(r"[+-]?[\d.]+(,\s*[\d.]+)+", text):
            raise InputError(
                f"{key}: {shorten(value)} is ambiguous; write decimals with a point (0.5), "
                "thousands with no separator (1000) and a list in brackets ([1, 5])."
            )
        value = _from_text(text)
    elif isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if isinstance(value, bool | np.timedelta64) or not isinstance(value, Real | Decimal):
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
    whole = round(number)
    if (
        whole != number and abs(number - whole) > _ROUNDING * abs(whole)
    ) or not low <= whole <= high:
        shown = shorten(number) if exact else in_full(number)
        raise InputError(
            f"{key}: {shown} is not allowed; give a whole number from {low} to {high:,}."
        )
    return whole


def as_size(key: str, value: object) -> int:
    """A value of N."""
    return as_integer(key, value, 2, limits.N)


def as_positive(key: str, value: object) -> float:
    number = as_number(key, value)
    if number <= 0:
        raise InputError(f"{key}: {in_full(number)} is not allowed; give a number above 0.")
    return number


def as_days(key: str, value: object) -> float:
    """A duration such as "30 h" or "40 weeks"."""
    match = re.fullmatch(r"\s*(.*?[\d.])?\s*([a-z]+?)s?\s*", str(value).lower())
    if not match or match[2] not in _DAYS:
        raise InputError(
            f"{key}: {shorten(value)} is not a duration; give a number and hours, days, weeks or "
            'years, such as "24 h".'
        )
    return as_positive(key, match[1] or 1) * _DAYS[match[2]]


def as_decimal(number: float) -> Decimal:
    """The decimal that a person wrote, rather than the binary fraction that stores it."""
    return Decimal(repr(float(number)))


def as_vector(key: str, values: ArrayLike) -> Floats:
    """Finite numbers, from one or from any list of them."""
    plain = type(values) is np.ndarray and values.ndim == 1
    items = values if plain else as_list(key, values) if is_listing(values) else [values]
    try:
        array = np.asarray(items)
        # NumPy would also make floats of dates, durations, bytes and complex numbers.
        refused = array.dtype.kind in "MmScV" or values is np.ma.masked
        array = np.array([np.nan]) if refused else array.astype(float)
    except (TypeError, ValueError, OverflowError):
        array = np.array([np.nan])
    if array.ndim > 1 or not np.isfinite(array).all():
        raise InputError(f"{key}: {shorten(values)} is not allowed; give a list of finite numbers.")
    return array
