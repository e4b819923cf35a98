"""What the form of a rate shows, whatever the values of its parameters."""

import math
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from vbd.models.expression import Call, Tree, call, evaluate, names
from vbd.support.arrays import Floats


def folded(tree: Tree, values: Mapping[str, float]) -> Tree:
    """With `values` put in, and whatever they decide worked out. A product with 0 is 0."""
    if not isinstance(tree, Call):
        return float(values[tree]) if isinstance(tree, str) and tree in values else tree
    parts = [folded(part, values) for part in tree.arguments]
    if (tree.operator in ("*", "min") and 0.0 in parts) or (
        tree.operator in ("/", "^") and parts[0] == 0.0
    ):
        return 0.0
    whole = call(tree.operator, *parts)
    return whole if names(whole) else float(evaluate(whole, {}))


def degree(tree: Tree, states: Collection[str]) -> float:
    """As a polynomial in the names `states`; infinite if it is none."""
    if not isinstance(tree, Call):
        return float(tree in states)
    first, *others = (degree(part, states) for part in tree.arguments)
    if tree.operator in ("+", "-"):
        return max([first, *others])
    if tree.operator == "*":
        return first + sum(others)
    if not any(others) and (tree.operator == "/" or not first):
        return first
    return first if tree.operator == "^" and tree.arguments[1] == 1.0 else math.inf


def scaling(
    trees: Sequence[Tree], free: Sequence[str], size_power: float, rate_power: float
) -> dict[str, float] | None:
    """Powers of s for the `free` names that, with N times s^size_power, give s^rate_power.

    That is the factor on every one of `trees`. None if there are no such powers. This is
    dimensional analysis: the terms of a sum must scale alike, and what is under exp not at all.
    """
    # A power is a row: its coefficient for each free name, and then a constant.
    units = np.eye(len(free) + 1)
    known = dict(zip(free, units, strict=False)) | {"N": size_power * units[-1]}
    zeros: list[Floats] = []

    def power(tree: Tree) -> Floats:
        if not isinstance(tree, Call):
            return known.get(str(tree), 0 * units[-1])
        first, *others = map(power, tree.arguments)
        match tree.operator, tree.arguments[-1]:
            case "*", _:
                return first + others[0]
            case "/", _:
                return first - others[0]
            case "sqrt", _:
                return first / 2
            case "^", float(exponent):
                return first * exponent
            case "+" | "-" | "min" | "max", _:
                terms = zip(tree.arguments, (first, *others), strict=True)
                first, *others = [own for term, own in terms if term != 0.0] or [first]
                zeros.extend(other - first for other in others)
                return first
        zeros.extend((first, *others))
        return 0 * first

    wholes = [power(tree) - rate_power * units[-1] for tree in trees if tree != 0.0]
    system = np.reshape(zeros + wholes, (-1, len(units)))
    found = np.linalg.lstsq(system[:, :-1], -system[:, -1], rcond=None)[0]
    if abs(system @ np.append(found, 1)).max(initial=0) > 1e-9:
        return None
    return dict(zip(free, found.round(9).tolist(), strict=True))
