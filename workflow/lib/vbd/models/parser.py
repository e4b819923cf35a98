"""Text to the tree of an expression, through an allow-list. Nothing in it is ever executed."""

import ast
import math
import re
from collections.abc import Callable
from difflib import get_close_matches
from enum import Enum, auto
from typing import NamedTuple

from vbd.models.expression import Tree, call
from vbd.support import limits
from vbd.support.errors import InputError, shorten, suggest


class _Function(NamedTuple):
    arguments: int | None  # None is two or more
    build: Callable[..., Tree]


def _extreme(operator: str, *arguments: Tree) -> Tree:
    if len(arguments) == 1:
        return arguments[0]
    half = len(arguments) // 2
    sides = arguments[:half], arguments[half:]
    return call(operator, *(_extreme(operator, *side) for side in sides))


FUNCTIONS = {
    "exp": _Function(1, lambda x: call("exp", x)),
    "log": _Function(1, lambda x: call("log", x)),
    "ln": _Function(1, lambda x: call("log", x)),
    "log10": _Function(1, lambda x: call("/", call("log", x), math.log(10))),
    "log2": _Function(1, lambda x: call("/", call("log", x), math.log(2))),
    "sqrt": _Function(1, lambda x: call("sqrt", x)),
    "abs": _Function(1, lambda x: call("max", x, call("*", -1.0, x))),
    "pow": _Function(2, lambda x, y: call("^", x, y)),
    "min": _Function(None, lambda *parts: _extreme("min", *parts)),
    "max": _Function(None, lambda *parts: _extreme("max", *parts)),
}
# The other functions' names are free for parameters.
_RESERVED = ("exp", "log", "sqrt", "min", "max")
# Before a bracket these are surely meant as functions, so they are not read as factors.
_FOREIGN = (
    "sin cos tan sinh cosh tanh atan floor ceil round sign step heaviside hill if ifelse sum"
).split()
_OPERATORS = {ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^"}
_TOKEN = re.compile(
    r"(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?)"
    r"|(?P<name>[^\W\d_]\w*)|(?P<sign>\*\*|[-+*/^(),])|(?P<other>\S)"
)
_TYPOGRAPHIC = str.maketrans(
    {"\N{MINUS SIGN}": "-", "\N{EN DASH}": "-", "×": "*", "·": "*", "⋅": "*", "²": "^2", "³": "^3"}
)
_ALLOWED = "use numbers, names, + - * / ^, round brackets and " + ", ".join(FUNCTIONS)


class _Role(Enum):
    NUMBER = auto()
    NAME = auto()
    FUNCTION = auto()
    SIGN = auto()


class _Token(NamedTuple):
    role: _Role
    text: str


def parse(key: str, text: str) -> Tree:
    """The tree of `text`, or a message under `key`."""
    try:
        if len(text) > limits.EXPRESSION_LENGTH:
            raise InputError(f"is too long; keep it within {limits.EXPRESSION_LENGTH} characters.")
        source, leaves = _disguise(_with_products(_tokens(text)))
        return _convert(ast.parse(source, mode="eval").body, leaves, 0)
    except (SyntaxError, RecursionError, MemoryError):
        problem = "cannot be read; check the brackets, and write every product with *."
    except InputError as error:
        problem = str(error)
    raise InputError(f"{key}: {shorten(text)} {problem}")


def _tokens(text: str) -> list[_Token]:
    text = text.translate(_TYPOGRAPHIC)
    tokens = []
    for match in _TOKEN.finditer(text):
        word = match.group()
        if match["other"] or (match["name"] and not word.isidentifier()):
            raise InputError(f"contains {word!r}; {_ALLOWED}.")
        if match["name"]:
            called = text[match.end() :].lstrip().startswith("(") and _is_function(word)
            tokens.append(_Token(_Role.FUNCTION if called else _Role.NAME, word))
        else:
            role = _Role.NUMBER if match["number"] else _Role.SIGN
            tokens.append(_Token(role, "**" if word == "^" else word))
    return tokens


def _is_function(name: str) -> bool:
    """Whether a name before a bracket is a function, and not a factor as in n(1 - n/N)."""
    lower = name.lower()
    misspelt = len(name) > 2 and get_close_matches(lower, FUNCTIONS, cutoff=0.75)
    if name not in FUNCTIONS and (lower in FUNCTIONS or lower in _FOREIGN or misspelt):
        raise InputError(
            f"calls {name!r}, which is not a function; write a product with *, or "
            + suggest(name, FUNCTIONS)
        )
    return name in FUNCTIONS


def _with_products(tokens: list[_Token]) -> list[_Token]:
    """With * between factors that only stand side by side."""
    result: list[_Token] = []
    for token in tokens:
        ends = result and (result[-1].role in (_Role.NUMBER, _Role.NAME) or result[-1].text == ")")
        if ends and (token.role in (_Role.NAME, _Role.FUNCTION) or token.text == "("):
            _refuse_ambiguous_product(result, token)
            result.append(_Token(_Role.SIGN, "*"))
        result.append(token)
    return result


def _refuse_ambiguous_product(before: list[_Token], following: _Token) -> None:
    """In 1/2n and e^2n the second factor may or may not belong with the first."""
    operator, start = _operator_before_factor(before, len(before))
    whole_power = operator == "**" and before[-1].role is _Role.NUMBER and following.text == "("
    if whole_power and before[start - 1].text != "e":  # n^2(1 - n/N) has one reading
        operator, _ = _operator_before_factor(before, start)
    if operator in ("/", "**"):
        part = "divisor" if operator == "/" else "exponent"
        raise InputError(
            f"is ambiguous: {following.text!r} may or may not be part of the {part}; add "
            "brackets or *, as in 1/(2*n) or (1/2)*n."
        )


def _operator_before_factor(tokens: list[_Token], end: int) -> tuple[str, int]:
    """The operator before the factor that ends at `end`, past any signs, and its place."""
    depth, at = 0, end - 1
    while at > 0 and (depth := depth + (tokens[at].text == ")") - (tokens[at].text == "(")):
        at -= 1
    at -= 1 + (at > 0 and tokens[at - 1].role is _Role.FUNCTION)
    while at > 0 and tokens[at].text in "+-" and tokens[at - 1].text in ("/", "**", "+", "-"):
        at -= 1
    return (tokens[at].text, at) if at >= 0 else ("", 0)


def _disguise(tokens: list[_Token]) -> tuple[str, dict[str, float | str]]:
    """Swap names and numbers for placeholders, so that `lambda` is a name like any other."""
    leaves: dict[str, float | str] = {}
    words: list[str] = []
    for role, text in tokens:
        if role is _Role.NAME and text in _RESERVED:
            raise InputError(f"uses {text} as a value; write {text}(...).")
        if role is not _Role.SIGN:
            leaves[f"v{len(words)}"] = float(text) if role is _Role.NUMBER else text
        words.append(text if role is _Role.SIGN else f"v{len(words)}")
    return " ".join(words), leaves


def _convert(node: ast.expr, leaves: dict[str, float | str], depth: int) -> Tree:
    if depth > limits.EXPRESSION_DEPTH:
        raise InputError(f"is too large; keep it within {limits.EXPRESSION_DEPTH} levels.")

    def inner(child: ast.expr) -> Tree:
        return _convert(child, leaves, depth + 1)

    match node:
        case ast.Name(name):
            return leaves[name]
        case ast.UnaryOp(ast.USub(), operand):
            return call("*", -1.0, inner(operand))
        case ast.UnaryOp(ast.UAdd(), operand):
            return inner(operand)
        case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
            return call(_OPERATORS[type(operator)], inner(left), inner(right))
        case ast.Call(ast.Name(name), arguments, []):
            return _apply(str(leaves[name]), [inner(argument) for argument in arguments])
    raise InputError(f"is not arithmetic; {_ALLOWED}, and write decimals with a point.")


def _apply(name: str, arguments: list[Tree]) -> Tree:
    count, build = FUNCTIONS[name]
    if len(arguments) < 2 if count is None else len(arguments) != count:
        wanted = {1: "one argument", 2: "two arguments", None: "two or more arguments"}[count]
        raise InputError(f"gives {name} {len(arguments)} argument(s); it takes {wanted}.")
    # abs repeats its argument, so nesting it would double the tree at each level.
    if name == "abs" and len(repr(arguments)) > 50 * limits.EXPRESSION_LENGTH:
        raise InputError("is too large; nest abs less deeply.")
    return build(*arguments)
