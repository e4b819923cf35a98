"""Whatever container a caller passes from Python, as a plain list or a refusal.

Plain iteration would take a table's column labels, a dict's keys or a text's characters for values.
"""

from collections.abc import Iterable, Mapping, Set
from itertools import islice
from typing import Any

import numpy as np

from vbd.support import limits
from vbd.support.errors import InputError, shorten

_TEXT = str | bytes | bytearray


def is_listing(value: object) -> bool:
    """Whether it holds several values, as opposed to being one."""
    held = isinstance(value, Iterable) or hasattr(value, "__array__")
    return held and not isinstance(value, _TEXT) and getattr(value, "shape", None) != ()


def as_list(key: str, values: Any) -> list[Any]:
    """The values in their order, with None for those that are masked."""
    kind = type(values).__name__
    if isinstance(values, Mapping):
        fix = "`.elements()` for a tally, or " if hasattr(values, "elements") else ""
        raise InputError(f"{key}: a {kind} has keys and values; pass {fix}its `.values()`.")
    if isinstance(values, Set):
        raise InputError(f"{key}: a {kind} keeps neither order nor repeats; give a list.")
    if not is_listing(values):
        raise InputError(f"{key}: {shorten(values)} is not a list; give one value for each row.")
    shape = list(getattr(values, "shape", ()))
    if len(shape) > 1:
        # A table's one row holds different things, but an array's is a list.
        flat = shape[1] == 1 if hasattr(values, "columns") else max(shape) == np.prod(shape)
        if not flat:
            size = " by ".join(map(str, shape))
            raise InputError(f"{key}: this {kind} is {size}; pass one of its columns.")
        values = np.ma.asarray(values.toarray() if hasattr(values, "toarray") else values).ravel()
    elif hasattr(values, "to_pylist"):  # Arrow wraps each value
        values = values.to_pylist()
    elif hasattr(values, "dims"):  # and so does xarray
        values = np.asarray(values)
    items = list(islice(values, limits.AXIS_VALUES + 1))  # a generator may never end
    limits.require(key, len(items), limits.AXIS_VALUES, "values or more", "give fewer")
    return [None if item is np.ma.masked else item for item in items]
