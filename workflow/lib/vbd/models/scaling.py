"""Rewrites a rate in the concentration x = n/N and in z = 1/N.

A rate scales with N if it is n times a power series in z whose coefficients depend on x. The
rewriting is structural: every subexpression is a power of N times a tree in x and z.
"""

from vbd.models.expression import Call, Tree, call, evaluate, names

# No parameter can have these names.
X, Z = "_x", "_z"

# A power of N as {exponent: multiple}. The key 1.0 holds the numeric part, and the other keys
# are exponents that depend on parameters, as in n^h.
_Degree = dict[Tree, float]


class _NoScalingError(Exception):
    pass


def per_capita(rate: Tree) -> Tree | None:
    """rate / n as a tree in X and Z, or None if the rate does not scale with N."""
    try:
        degree, tree = _scale(rate)
    except _NoScalingError:
        return None
    return _over_x(tree) if degree == {1.0: 1.0} else None


def large_n_limit(tree: Tree) -> Tree:
    """`tree` at Z = 0."""
    if isinstance(tree, Call):
        return _simple(tree.operator, *map(large_n_limit, tree.arguments))
    return 0.0 if tree == Z else tree


def _simple(operator: str, *arguments: Tree) -> Tree:
    """A call, without the operations that do nothing."""
    if all(isinstance(argument, float) for argument in arguments):
        return float(evaluate(call(operator, *arguments), {}))
    match operator, arguments:
        case ("*" | "/", (0.0, _)) | ("*", (_, 0.0)):
            return 0.0
        case ("*" | "/" | "^", (other, 1.0)) | ("*", (1.0, other)):
            return other
        case ("+" | "-", (other, 0.0)) | ("+", (0.0, other)):
            return other
    return call(operator, *arguments)


def _combine(a: _Degree, b: _Degree, multiple: float) -> _Degree:
    total = {key: a.get(key, 0.0) + multiple * b.get(key, 0.0) for key in a | b}
    return {key: round(value, 12) for key, value in total.items() if abs(value) > 1e-12}


def _lower(tree: Tree, excess: _Degree) -> Tree:
    """`tree` times Z^excess, which must be a whole power."""
    power = excess.get(1.0, 0.0)
    if excess.keys() - {1.0} or power < 0 or not power.is_integer():
        raise _NoScalingError
    return _simple("*", tree, _simple("^", Z, power)) if power else tree


def _scale(tree: Tree) -> tuple[_Degree, Tree]:
    if not isinstance(tree, Call):
        return ({1.0: 1.0}, X if tree == "n" else 1.0) if tree in ("n", "N") else ({}, tree)
    operator = tree.operator
    if operator == "sqrt":
        return _scale(call("^", tree.arguments[0], 0.5))
    degree, first = _scale(tree.arguments[0])
    if operator == "exp":
        return {}, _simple("exp", _lower(first, _combine({}, degree, -1)))
    if operator == "log":
        if degree:
            raise _NoScalingError
        return {}, _simple("log", first)
    other, second = _scale(tree.arguments[1])
    if operator in "*/":
        sign = 1 if operator == "*" else -1
        return _combine(degree, other, sign), _simple(operator, first, second)
    if operator == "^":
        return _power_degree(degree, other, second), _simple("^", first, second)
    if first == 0.0 or second == 0.0:
        return other if first == 0.0 else degree, _simple(operator, first, second)
    top = degree if _combine(degree, other, -1).get(1.0, 0.0) >= 0 else other
    first = _lower(first, _combine(top, degree, -1))
    return top, _simple(operator, first, _lower(second, _combine(top, other, -1)))


def _power_degree(base: _Degree, exponent_degree: _Degree, exponent: Tree) -> _Degree:
    if exponent_degree or (base and {X, Z} & set(names(exponent))):
        raise _NoScalingError
    if isinstance(exponent, float):
        return _combine({}, base, exponent)
    return {_simple("*", key, exponent): value for key, value in base.items()}


def _cancel_x(tree: Tree) -> Tree | None:
    """`tree` / X if a factor X can be struck out."""
    match tree:
        case Call("*", (left, right)):
            if (reduced := _cancel_x(left)) is not None:
                return _simple("*", reduced, right)
            reduced = _cancel_x(right)
            return None if reduced is None else _simple("*", left, reduced)
        case Call("/", (left, right)):
            reduced = _cancel_x(left)
            return None if reduced is None else _simple("/", reduced, right)
        case Call("^", (base, exponent)) if base == X:
            return _simple("^", X, _simple("-", exponent, 1.0))
        case Call("+" | "-" | "min" | "max" as operator, arguments):
            parts = [part for part in map(_cancel_x, arguments) if part is not None]
            return _simple(operator, *parts) if len(parts) == 2 else None
    return {X: 1.0, 0.0: 0.0}.get(tree)


def _over_x(tree: Tree) -> Tree:
    # Dividing numerically would lose the digits of the slope at a fixed point near 0.
    reduced = _cancel_x(tree)
    return call("/", tree, X) if reduced is None else reduced
