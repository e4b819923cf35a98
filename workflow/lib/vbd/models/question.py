"""Which of several outcomes comes first from a given start, as a user asks it."""

from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from vbd.models.conditions import holds, parse_condition
from vbd.models.expression import Tree, evaluate, names
from vbd.models.model import Model
from vbd.models.parser import parse
from vbd.support import limits
from vbd.support.arrays import Array, Floats
from vbd.support.containers import is_listing
from vbd.support.errors import InputError, shorten

# The outcomes that are added to the user's. Their labels count from the end.
ADDED, EXTINCT, NEVER = ("extinct", "never"), -2, -1
OPEN = -3  # the label of a state in which nothing holds
_MOST_OUTCOMES = 20  # each gets two maps


@dataclass(frozen=True)
class Question:
    until: dict[str, str]  # the conditions by name; the first that holds wins
    initial: str | dict[str, str]
    levels: tuple[float, ...] = ()  # of the quantiles
    prefix: str = ""  # of its keys in messages

    @property
    def outcomes(self) -> tuple[str, ...]:
        """By label."""
        return (*self.until, *ADDED)

    @cached_property
    def _conditions(self) -> dict[str, Tree]:
        texts = {f"{self.prefix}until.{name}": text for name, text in self.until.items()}
        return {key: parse_condition(key, text) for key, text in texts.items()}

    @cached_property
    def _numbers(self) -> dict[str, Tree]:
        """By type, or under "" if the start is a count."""
        given = self.initial if isinstance(self.initial, dict) else {"": self.initial}
        return {name: parse(self.initial_key(name), text) for name, text in given.items()}

    def initial_key(self, name: str = "") -> str:
        return f"{self.prefix}initial{'.' * bool(name)}{name}"

    def check_names(self, model: Model, types: Collection[str]) -> None:
        fixed = ["N", *model.parameters, *model.fixed]
        counts = list(dict.fromkeys([*types, *{"n"} - set(fixed)]))
        for key, tree in self._conditions.items():
            require_names(key, tree, [*counts, *fixed])
            if not set(names(tree)) & set(counts):
                raise InputError(
                    f"{key}: names no type, so the state cannot change it; compare "
                    f"{' or '.join(counts)} with something."
                )
        for name, tree in self._numbers.items():
            require_names(self.initial_key(name), tree, fixed)

    def refuse_clashes(self, labels: Iterable[int]) -> None:
        """A user may call an outcome `extinct`, unless one of that name is among those added."""
        for name in {ADDED[k] for k in labels if k in (EXTINCT, NEVER)} & self.until.keys():
            raise InputError(
                f"{self.prefix}until.{name}: an outcome of this name is added for the runs that "
                "end otherwise; give yours another name."
            )

    def require_size(self, size: int) -> None:
        """Quantiles follow a one-step chain in time, as transients do."""
        if self.levels:
            fix = "leave them out, or use a smaller N"
            limits.require(f"{self.prefix}quantiles", size, limits.TRANSIENT_N, "states", fix)

    def start(self, values: Mapping[str, ArrayLike]) -> dict[str, Floats]:
        """The nearest whole numbers, with halves rounded up even if they fall just short."""
        numbers = {name: evaluate(tree, values) for name, tree in self._numbers.items()}
        return {name: np.floor(number + 0.5 + 1e-9) for name, number in numbers.items()}

    def labels(self, values: Mapping[str, ArrayLike], shape: tuple[int, ...]) -> Array:
        """For each state, the first condition that holds, or OPEN."""
        labels = np.full(shape, OPEN, np.int8)
        for label, tree in reversed(list(enumerate(self._conditions.values()))):
            np.copyto(labels, label, where=holds(tree, values))
        return labels


def require_names(key: str, tree: Tree, known: Collection[str]) -> None:
    for name in names(tree):
        if name not in known:
            # Not `suggest`, which cannot tell n from N.
            raise InputError(f"{key}: {name!r} has no value here; use {', '.join(known)}.")


def as_question(
    until: object, initial: object, levels: Collection[float] = (), prefix: str = ""
) -> Question:
    """A condition that is given no name is named by its text."""
    pairs: list[tuple[object, object]] = []
    for item in until if isinstance(until, list | tuple) else [until]:
        name, colon, text = str(item).partition(":")
        pairs += item.items() if isinstance(item, Mapping) else [(name, text if colon else item)]
    conditions = {str(name).strip(): str(text).strip() for name, text in pairs}
    if not 0 < len(conditions) == len(pairs) <= _MOST_OUTCOMES or "" in conditions:
        raise InputError(
            f"{prefix}until: {shorten(until)} is not allowed; give 1 to {_MOST_OUTCOMES} "
            "conditions, each with its own name, such as {recovered: n >= N/2}."
        )
    if isinstance(initial, Mapping) and initial:
        start: str | dict[str, str] = {str(name): str(text) for name, text in initial.items()}
    elif is_listing(initial):
        raise InputError(
            f"{prefix}initial: {shorten(initial)} is not one state; give a count, or a number "
            "for each type, such as {W: 13, M: 1}."
        )
    else:
        start = str(initial)
    return Question(conditions, start, tuple(sorted(set(levels))), prefix)
