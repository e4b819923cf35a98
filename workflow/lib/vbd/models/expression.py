"""Rate expressions as trees: their names, and their values. `parser` makes them from text."""

from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np


class Call(NamedTuple):
    operator: str
    arguments: tuple["Tree", ...]


Tree = float | str | Call

_UFUNCS: dict[str, np.ufunc] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "min": np.minimum,
    "max": np.maximum,
}


def call(operator: str, *arguments: Tree) -> Call:
    return Call(operator, arguments)


def substitute(tree: Tree, values: Mapping[str, Tree]) -> Tree:
    """`tree` with `values` in place of their names."""
    if isinstance(tree, Call):
        return call(tree.operator, *(substitute(part, values) for part in tree.arguments))
    return values.get(tree, tree) if isinstance(tree, str) else tree


def only_as_base(name: str, tree: Tree) -> bool:
    """Whether every use of `name` is raised to a power."""
    if not isinstance(tree, Call):
        return tree != name
    is_base = tree.operator == "^" and tree.arguments[0] == name
    return all(only_as_base(name, part) for part in tree.arguments[is_base:])


def names(tree: Tree) -> list[str]:
    """The names in `tree`, in order of first use."""
    if isinstance(tree, Call):
        return list(dict.fromkeys(name for part in tree.arguments for name in names(part)))
    return [tree] if isinstance(tree, str) else []


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """The value of `tree` on arrays or series. Callers check for values that are not finite."""
    with np.errstate(all="ignore"):
        return _value(tree, values)


def evaluate_all(trees: Iterable[Tree], values: Mapping[str, Any]) -> list[Any]:
    with np.errstate(all="ignore"):
        return [_value(tree, values) for tree in trees]


def _value(tree: Tree, values: Mapping[str, Any]) -> Any:
    if not isinstance(tree, Call):
        return values[tree] if isinstance(tree, str) else tree
    operator, parts = tree
    if len(parts) == 2:  # spelt out, since a fit comes here a million times
        return _UFUNCS[operator](_value(parts[0], values), _value(parts[1], values))
    return _UFUNCS[operator](*[_value(part, values) for part in parts])
