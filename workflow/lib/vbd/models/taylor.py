"""Truncated Taylor series in two variables, which differentiate any rate expression.

NumPy's functions act on a `Taylor`, so the evaluator of expressions serves unchanged, and
derivatives of any order come out to rounding error.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from vbd.support.arrays import Floats


class Taylor:
    """`terms[s, r, point]` is the coefficient of z^s h^r."""

    def __init__(self, terms: Floats) -> None:
        self.terms = terms

    @classmethod
    def of(cls, value: Any, shape: tuple[int, ...]) -> "Taylor":
        """`value` itself if it is a series, or else a constant."""
        if isinstance(value, Taylor):
            return value
        terms = np.zeros(shape)
        terms[0, 0] = value
        return cls(terms)

    @classmethod
    def variable(cls, value: Any, shape: tuple[int, ...], axis: int) -> "Taylor":
        """`value` + z (axis 0) or `value` + h (axis 1)."""
        series = cls.of(value, shape)
        if shape[axis] > 1:
            series.terms[1 - axis, axis] = 1.0
        return series

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any) -> "Taylor":
        return _RULES[ufunc](*inputs)


def _both(a: Any, b: Any) -> tuple[Floats, Floats]:
    shape = (a if isinstance(a, Taylor) else b).terms.shape
    return Taylor.of(a, shape).terms, Taylor.of(b, shape).terms


def _multiply(a: Any, b: Any) -> Taylor:
    if not isinstance(a, Taylor):
        return Taylor(a * b.terms)
    if not isinstance(b, Taylor):
        return Taylor(a.terms * b)
    product = np.zeros_like(a.terms)
    rows, columns = product.shape[:2]
    for s in range(rows):
        for r in range(columns):
            product[s:, r:] += a.terms[s, r] * b.terms[: rows - s, : columns - r]
    return Taylor(product)


def _compose(a: Taylor, taylor: Callable[[Floats, int], Floats]) -> Taylor:
    """F(a), where `taylor(x, k)` is the k-th Taylor coefficient of F at x."""
    centre = a.terms[0, 0]
    offset = Taylor(a.terms.copy())
    offset.terms[0, 0] = 0.0
    order = sum(a.terms.shape[:2]) - 2
    total = Taylor.of(taylor(centre, order), a.terms.shape)
    for k in range(order - 1, -1, -1):
        total = _multiply(total, offset)
        total.terms[0, 0] = taylor(centre, k)
    return total


def _exp(a: Taylor) -> Taylor:
    return _compose(a, lambda x, k: np.exp(x) / math.factorial(k))


def _log(a: Taylor) -> Taylor:
    return _compose(a, lambda x, k: -((-1 / x) ** k) / k if k else np.log(x))


def _power(a: Any, b: Any) -> Taylor:
    if isinstance(b, Taylor):
        return _exp(_multiply(b, np.log(a)))

    def taylor(x: Floats, k: int) -> Floats:
        binomial = math.prod((b - i) / (i + 1) for i in range(k))
        return np.where(binomial == 0, 0.0, binomial * x ** (b - k))

    return _compose(a, taylor)


def _choose(a: Any, b: Any, first_wins: np.ufunc) -> Taylor:
    left, right = _both(a, b)
    return Taylor(np.where(first_wins(left[0, 0], right[0, 0]), left, right))


_RULES: dict[np.ufunc, Callable[..., Taylor]] = {
    np.add: lambda a, b: Taylor(np.add(*_both(a, b))),
    np.subtract: lambda a, b: Taylor(np.subtract(*_both(a, b))),
    np.multiply: _multiply,
    np.divide: lambda a, b: _multiply(a, np.power(b, -1.0)),
    np.power: _power,
    np.exp: _exp,
    np.log: _log,
    np.sqrt: lambda a: _power(a, 0.5),
    np.minimum: lambda a, b: _choose(a, b, np.less_equal),
    np.maximum: lambda a, b: _choose(a, b, np.greater_equal),
}
