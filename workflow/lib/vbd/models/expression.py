"""Rate expressions: text to a tree through an allow-list, and a tree to numbers."""

import ast
import re
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from vbd.support import limits
from vbd.support.errors import InputError, shorten, suggest


class Call(NamedTuple):
    operator: str
    arguments: tuple["Tree", ...]


Tree = float | str | Call

FUNCTIONS = ("exp", "log", "sqrt", "min", "max")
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
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S)"
)
_TYPOGRAPHIC = str.maketrans(
    "\N{MINUS SIGN}\N{EN DASH}\N{MULTIPLICATION SIGN}\N{MIDDLE DOT}", "--**"
)
_ALLOWED = "use numbers, names, + - * / ^, round brackets and " + ", ".join(FUNCTIONS)


def call(operator: str, *arguments: Tree) -> Call:
    return Call(operator, arguments)


def parse(key: str, text: str) -> Tree:
    """The tree of `text`. Nothing in it is ever executed."""
    try:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"is too long; keep it within {limits.EXPRESSION_LENGTH} characters.")
        source, leaves = _disguise(text)
        return _convert(ast.parse(source, mode="eval").body, leaves, 0)
    except (SyntaxError, RecursionError, MemoryError):
        problem = "cannot be read; check the brackets, and write every product with *."
    except InputError as error:
        problem = str(error)
    raise InputError(f"{key}: {shorten(text)} {problem}")


def _disguise(text: str) -> tuple[str, dict[str, float | str]]:
    """Swap names and numbers for placeholders, so that `lambda` is a name like any other."""
    leaves: dict[str, float | str] = {}
    tokens = []
    for match in _TOKEN.finditer(text.translate(_TYPOGRAPHIC)):
        token = match.group()
        if match["other"] or (match["name"] and not token.isidentifier()):
            raise InputError(f"contains {token!r}; {_ALLOWED}.")
        if not match["sign"]:
            token = f"v{len(leaves)}"
            leaves[token] = match["name"] or float(match["number"])
        tokens.append("**" if token == "^" else token)
    return " ".join(tokens), leaves


def _convert(node: ast.expr, leaves: dict[str, float | str], depth: int) -> Tree:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"is too large; keep it within {limits.EXPRESSION_DEPTH} levels.")

    def inner(child: ast.expr) -> Tree:
        return _convert(child, leaves, depth + 1)

    match node:
        case ast.Name(name) if leaves[name] in FUNCTIONS:
            raise InputError(f"uses {leaves[name]} as a value; write {leaves[name]}(...).")
        case ast.Name(name):
            return leaves[name]
        case ast.UnaryOp(ast.USub(), operand):
            return call("*", -1.0, inner(operand))
        case ast.UnaryOp(ast.UAdd(), operand):
            return inner(operand)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], inner(left), inner(right))
        case ast.Call(ast.Name(name), arguments, []):
            return _function(leaves[name], [inner(argument) for argument in arguments])
    raise InputError(f"is not arithmetic; {_ALLOWED}, and write decimals with a point.")


def _function(name: float | str, arguments: list[Tree]) -> Tree:
    if name not in FUNCTIONS:
        raise InputError(
            f"calls {name!r}, which is not a function; write a product with *, or "
            + suggest(name, FUNCTIONS)
        )
    assert isinstance(name, str)
    single = _UFUNCS[name].nin == 1
    if not arguments or single != (len(arguments) == 1):
        wanted = "one argument" if single else "two or more arguments"
        raise InputError(f"gives {name} {len(arguments)} argument(s); it takes {wanted}.")
    if len(arguments) <= 2:
        return call(name, *arguments)
    half = len(arguments) // 2
    sides = arguments[:half], arguments[half:]
    return call(name, *(side[0] if len(side) == 1 else _function(name, side) for side in sides))


def names(tree: Tree) -> list[str]:
    """The names in `tree`, in order of first use."""
    if isinstance(tree, Call):
        return list(dict.fromkeys(name for part in tree.arguments for name in names(part)))
    return [tree] if isinstance(tree, str) else []


def evaluate(tree: Tree, values: Mapping[str, Any]) -> Any:
    """The value of `tree` on arrays or series. Callers check for values that are not finite."""
    with np.errstate(all="ignore"):
        return _value(tree, values)


def _value(tree: Tree, values: Mapping[str, Any]) -> Any:
    if isinstance(tree, Call):
        return _UFUNCS[tree.operator](*[_value(part, values) for part in tree.arguments])
    return values[tree] if isinstance(tree, str) else tree
