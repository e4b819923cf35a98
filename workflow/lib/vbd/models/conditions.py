"""Conditions on a state, such as `W == 0 or n >= N/2`. Like rates, they are never executed."""

import re
from collections.abc import Mapping
from functools import reduce

import numpy as np
from numpy.typing import ArrayLike

from vbd.models.expression import Call, Tree, call, evaluate
from vbd.models.parser import parse
from vbd.support import limits
from vbd.support.arrays import Array
from vbd.support.errors import InputError, shorten

_SPELLINGS = str.maketrans({"≥": ">=", "≤": "<=", "≠": "!="})
# Loosest first.
_JOINERS = {"or": r"\b(?:or|OR)\b|\|\|?", "and": r"\b(?:and|AND)\b|&&?"}
_COMPARISON = r"[<>=!]=|[<>=]"
# The signs of left - right for which each comparison holds.
_SIGNS = {
    "<": [-1], "<=": [-1, 0], "=": [0], "==": [0], "!=": [-1, 1], ">=": [0, 1], ">": [1],
}  # fmt: skip
# Sides this close are equal, so that n >= 100*0.07 holds at 7.
_ROUNDING = 1e-12


def parse_condition(key: str, text: str) -> Call:
    if len(text) > limits.EXPRESSION_LENGTH or text.count("(") > limits.EXPRESSION_DEPTH:
        raise InputError(f"{key}: {shorten(text)} is too long; shorten it.")
    text = text.translate(_SPELLINGS).strip()
    for joiner, pattern in _JOINERS.items():
        if len(parts := _split(pattern, text)) > 1:
            return call(joiner, *(parse_condition(key, part) for part in parts[::2]))
    if len(parts := _split(_COMPARISON, text)) > 1 and all(map(str.strip, parts)):
        if re.search(r"\bnot\b", text):
            raise InputError(f"{key}: {shorten(text)} uses `not`; turn the comparison around.")
        sides = [parse(key, part.strip()) for part in parts[::2]]
        return call("and", *map(call, parts[1::2], sides, sides[1:]))
    if text.startswith("(") and text.endswith(")") and re.search(_COMPARISON, text):
        return parse_condition(key, text[1:-1])
    raise InputError(
        f"{key}: {shorten(text)} is not a condition; compare two sides with ==, !=, <, <=, > or "
        ">=, as in n >= N/2, and join comparisons with `and` and `or`."
    )


def _split(pattern: str, text: str) -> list[str]:
    """As `re.split` with the separators kept, but not inside brackets."""
    parts, start = [], 0
    for match in re.finditer(pattern, text):
        if text.count("(", 0, match.start()) == text.count(")", 0, match.start()):
            parts += [text[start : match.start()], match[0]]
            start = match.end()
    return [*parts, text[start:]]


def holds(condition: Tree, values: Mapping[str, ArrayLike]) -> Array:
    """A comparison with an undefined side, as S/(S + T) may be, does not hold."""
    assert isinstance(condition, Call)
    if condition.operator in _JOINERS:
        join = np.logical_or if condition.operator == "or" else np.logical_and
        return reduce(join, (holds(part, values) for part in condition.arguments))
    left, right = (evaluate(side, values) for side in condition.arguments)
    with np.errstate(invalid="ignore"):
        gap = left - right
        sign = np.sign(gap) * (abs(gap) >= _ROUNDING * np.maximum(abs(right), 1))
    return reduce(np.logical_or, (sign == wanted for wanted in _SIGNS[condition.operator]))
