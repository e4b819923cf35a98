"""The values of an axis: a number, a list or a range, as a config gives it."""

from collections.abc import Mapping, Set
from decimal import Decimal
from typing import Any

import numpy as np

from vbd.support import limits
from vbd.support.arrays import Array, Floats
from vbd.support.containers import as_list, is_listing
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_decimal, as_integer, as_number, in_full

RANGE_KEYS = ("start", "stop", "step", "num", "scale")


def spread(values: Array, most: int) -> Array:
    """At most `most` of `values` at one stride, and the last."""
    if len(values) <= most:
        return values
    stride = -(-(len(values) - 1) // max(most - 1, 1))
    return np.append(values[:-1:stride], values[-1:])


def axis_values(key: str, spec: Any, whole: bool = False) -> Floats:
    """The sorted, distinct values of a number, a list or a range.

    With `whole`, the inner values of a range given by `num` are rounded.
    """
    if isinstance(spec, Mapping):
        values = _range(key, spec, whole)
    elif type(spec) is np.ndarray and spec.dtype.kind in "iuf" and np.isfinite(spec).all():
        values = spec.astype(float).ravel() + 0.0
    elif is_listing(spec):
        if isinstance(spec, range):
            _require_length(key, len(spec))
        # An axis has no order and no repeats, so a set loses nothing.
        items = spec if isinstance(spec, Set) else as_list(key, spec)
        values = np.array([as_number(key, value) for value in items])
    else:
        values = np.array([] if spec is None else [as_number(key, spec)])
    if not len(values):
        raise InputError(f"{key}: the axis is empty; give a number, a list or a range.")
    return np.unique(values)


def _require_length(key: str, length: float) -> None:
    limits.require(key, length, limits.AXIS_VALUES, "values", "use a larger step or a smaller num")


def _range(key: str, spec: Mapping[str, Any], whole: bool) -> Floats:
    for name in spec:
        if name not in RANGE_KEYS:
            raise InputError(f"{key}.{name}: unknown key; {suggest(name, RANGE_KEYS)}")
    if not {"start", "stop"} <= spec.keys() or ("step" in spec) == ("num" in spec):
        raise InputError(
            f"{key}: {shorten(dict(spec))} is not a range; give start, stop and one of step or num."
        )
    start, stop = (as_number(f"{key}.{end}", spec[end]) for end in ("start", "stop"))
    scale = str(spec.get("scale", "linear")).strip().lower()
    if scale not in ("linear", "log"):
        raise InputError(f"{key}.scale: {scale!r} is unknown; {suggest(scale, ['linear', 'log'])}")
    if "step" in spec:
        if scale == "log":
            raise InputError(f"{key}.step: a log range takes no step; give num instead.")
        return _stepped(key, start, stop, as_number(f"{key}.step", spec["step"]))

    num = as_integer(f"{key}.num", spec["num"], 1, limits.AXIS_VALUES)
    if num == 1 and start != stop:
        raise InputError(f"{key}.num: 1 value cannot include both ends; give 2 or more.")
    low, high = sorted((start, stop))
    if scale == "log":
        if low <= 0 <= high:
            raise InputError(
                f"{key}: a log range cannot reach from {start:g} to {stop:g}; keep both ends on "
                "one side of 0."
            )
        values = np.array([float(f"{value:.13g}") for value in np.geomspace(low, high, num)])
    else:
        step = (as_decimal(high) - as_decimal(low)) / max(num - 1, 1)
        values = _decimals(as_decimal(low), step, num)
    values = np.rint(values) if whole else values
    values[0], values[-1] = low, high
    return values


def _stepped(key: str, start: float, stop: float, step: float) -> Floats:
    if step == 0 or (step < 0 and start < stop):
        raise InputError(
            f"{key}.step: {step:g} never leads from {in_full(start)} to {in_full(stop)}; give a "
            "step above 0."
        )
    _require_length(key, abs(stop - start) / abs(step) + 1)
    distance = as_decimal(stop) - as_decimal(start)
    signed = as_decimal(step).copy_sign(distance)
    return _decimals(as_decimal(start), signed, int(distance / signed + Decimal("1e-9")) + 1)


def _decimals(start: Decimal, step: Decimal, count: int) -> Floats:
    """start + i * step in decimal arithmetic, so that 7 steps of 0.01 make 0.07."""
    places = max(-int(number.as_tuple().exponent) for number in (start, step, Decimal(1)))
    first, stride = int(start.scaleb(places)), int(step.scaleb(places))
    if places <= 22 and abs(first) + count * abs(stride) < 2**53:
        return (first + stride * np.arange(count)) / 10.0**places
    return np.fromiter(((first + stride * i) / 10**places for i in range(count)), float, count)
