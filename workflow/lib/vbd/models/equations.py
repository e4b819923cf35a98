"""Reactions and counts as people write them, such as `S + S -> ∅`."""

import re
from collections import Counter
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from vbd.models.expression import Tree
from vbd.support.errors import InputError, shorten

_ARROW = re.compile(r"-{1,2}>|=>|[→⟶⇒➔]")
_BOTH_WAYS = re.compile(r"<[-=]|[⇌↔⇄←]")
_TERM = re.compile(r"(?:(\d{1,6})\s*[*×·]?\s*)?([^\W\d_]\w*)")
_NOTHING = {"", "0", "∅", "ø", "⌀", "nothing", "none", "null"}


class Reaction(NamedTuple):
    equation: str
    rate: str
    reactants: Counter[str]
    products: Counter[str]

    @property
    def key(self) -> str:
        return f"model.reactions[{shorten(self.equation)}]"

    def change(self, name: str) -> int:
        return self.products[name] - self.reactants[name]


class System(NamedTuple):
    """Reactions at one point: all that is needed to list their states or solve their equations."""

    types: tuple[str, ...]
    reactions: list[Reaction]
    rates: tuple[Tree, ...]
    point: Mapping[str, float]
    counted: Counter[str]
    limits: list[int]
    start: list[int]
    tries_multiples: bool  # of the start, as states of their own

    @property
    def changes(self) -> list[list[int]]:
        """A row for each reaction and a column for each type."""
        return [[reaction.change(name) for name in self.types] for reaction in self.reactions]

    @property
    def conserves(self) -> bool:
        """Whether some total of the types never changes, and so is set by the start."""
        return bool(np.linalg.matrix_rank(self.changes) < len(self.types))

    @property
    def weights(self) -> list[int]:
        """Of each type in the count."""
        return [self.counted[name] for name in self.types]


def write_sum(total: Counter[str]) -> str:
    return " + ".join(name if n == 1 else f"{n} {name}" for name, n in total.items())


def read_reactions(given: object) -> list[Reaction]:
    """From `equation: rate` pairs, or a list of such pairs or of such lines."""
    pairs: list[tuple[object, object]] = []
    for item in given if isinstance(given, list | tuple) else [given]:
        if isinstance(item, Mapping):
            pairs += item.items()
        elif isinstance(item, list | tuple) and len(item) == 2:
            pairs.append((item[0], item[1]))
        elif isinstance(item, str) and ":" in item:
            equation, _, rate = item.partition(":")
            pairs.append((equation, rate))
        else:
            raise InputError(
                f"model.reactions: {shorten(item)} is not a reaction with its rate; write one "
                "such as `S -> 2 S: k*S`."
            )
    if not pairs:
        raise InputError("model.reactions: is empty; give some, such as `S -> 2 S: k*S`.")
    return [_reaction(str(equation).strip(), rate) for equation, rate in pairs]


def _reaction(equation: str, rate: object) -> Reaction:
    reaction = Reaction(equation, str(rate).strip(), Counter(), Counter())
    sides = _ARROW.split(equation)
    if _BOTH_WAYS.search(equation) or len(sides) != 2:
        raise InputError(
            f"{reaction.key}: needs one arrow from left to right, as in S -> 2 S; write each "
            "direction and each step as a reaction of its own."
        )
    if not isinstance(rate, str | int | float) or isinstance(rate, bool) or not reaction.rate:
        raise InputError(f"{reaction.key}: {shorten(rate)} is not a rate; give one such as k*S.")
    reaction.reactants.update(read_sum(reaction.key, sides[0]))
    reaction.products.update(read_sum(reaction.key, sides[1]))
    return reaction


def read_sum(key: str, text: str) -> Counter[str]:
    """How many of each type a text such as `2 A + B` holds."""
    total = Counter[str]()
    for term in map(str.strip, text.split("+")):
        if term.lower() in _NOTHING and (term or "+" not in text):
            continue
        if not (match := _TERM.fullmatch(term)):
            raise InputError(
                f"{key}: {shorten(term)} is not a type; write names with whole numbers before "
                "them and + between them, as in 2 A + B, or 0 for nothing."
            )
        total[match[2]] += int(match[1] or 1)
    return +total
