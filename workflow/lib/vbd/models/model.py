"""What every model has, whatever its kind: named parameters, constants and bounds."""

import copy
import inspect
import math
from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from typing import Any, ClassVar, NamedTuple, Self

from vbd.models.expression import Tree, names, only_as_base, substitute
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.lazy import locate
from vbd.support.values import as_integer, as_number, as_size, in_full


class Bounds(NamedTuple):
    """A parameter lies in [low, below), and takes `default` if it is not given."""

    low: float = -math.inf
    below: float = math.inf
    whole: bool = False
    default: float | None = None


class NotApplicable(InputError, AttributeError):
    """The model has no such thing at this point, and the message says why. `hasattr` is False."""


# The key that marks a kind of typed model, its subclass of Model, and its other keys.
_TYPED = {
    "birth": ("vbd.models.one_step.OneStep", ("death", "parameters")),
    "reactions": ("vbd.models.reactions.Reactions", ("count", "limits", "start", "parameters")),
    "graph": ("vbd.models.graph.Graph", ()),
}


class _Choosing(type):
    """Makes `Model(...)` return the subclass that its arguments describe."""

    def __call__(cls, *rates: Any, **keys: Any) -> Any:
        if cls is not Model:
            return super().__call__(*rates, **keys)
        named = dict(zip(("birth", "death"), rates, strict=False))
        if len(rates) > 2 or named.keys() & keys.keys():
            raise InputError("model: takes birth and death once, and the rest by name.")
        return typed_model("model", named | keys)

    @property
    def __signature__(cls) -> inspect.Signature:
        """That of `__init__`, for help and editors, which would otherwise show `__call__`."""
        whole = inspect.signature(inspect.getattr_static(cls, "__init__"))
        return whole.replace(parameters=list(whole.parameters.values())[1:])


class Model(metaclass=_Choosing):
    """A model of your own. Give `birth` and `death`, or `reactions`, or `graph`.

    Args:
        birth, death: The rates of a population that changes by one at a time, as expressions in
            the state `n`, the largest state `N` and parameters.
        reactions: Reactions such as "S -> 2 S", each with its rate in the types, `N` and
            parameters.
        count: The type, or the sum of types, whose loss is extinction. By default all of them.
        limits: The most of each type, as a number or an expression in `N`. By default `N`.
        start: A state that the others are reached from. By default one individual.
        graph: The neighbours of a niche's sites: pairs of names, or a file of such pairs.
        parameters: Constants by name. An axis of the same name takes their place.

    Returns:
        A model to pass as `model=`. Its `parameters` are the names that still need a value.

    Example:
        >>> Model(birth="R0*n*(1 - n/N)", death="n").parameters
        ('R0',)
    """

    kind: ClassVar[str]  # its entry in vbd.sweeps.kinds
    constants: Mapping[str, float] = {}
    bounds: Mapping[str, Bounds] = {}
    name: str | None = None  # of a built-in model
    size: int | None = None  # the only N that it can have, if it has only one
    has_gaps_in_size = False  # whether it may refuse an N between two that it takes
    notes: Sequence[str] = ()  # on the file that it was read from
    has_well_mixed = False  # whether vBD at the same N and phi_star is an approximation of it
    _axes: frozenset[str] = frozenset()  # constants that have been given values after all

    def __init__(
        self,
        birth: str | None = None,
        death: str | None = None,
        *,
        reactions: Mapping[str, str | float] | Sequence[object] | str | None = None,
        count: str | Sequence[str] | None = None,
        limits: Mapping[str, str | float] | None = None,
        start: Mapping[str, str | float] | None = None,
        graph: object = None,
        parameters: Mapping[str, str | float] | None = None,
    ) -> None:
        """Each subclass takes its own share of these."""

    # What a kind of model defines.

    @property
    def spec(self) -> dict[str, Any]:
        """The model as a config gives it."""
        raise NotImplementedError

    @property
    def expressions(self) -> tuple[Tree, ...]:
        """Its rates as typed, before constants are put in."""
        raise NotImplementedError

    @property
    def states(self) -> tuple[str, ...]:
        """The names in the expressions that stand for the state."""
        return ()

    def types_at(self, point: Mapping[str, float]) -> tuple[str, ...]:
        """The types of individual. A lattice has none to name."""
        return self.states

    @property
    def description(self) -> str:
        """Its rates in one line."""
        raise NotImplementedError

    @property
    def loses_one_at_rate_one(self) -> bool:
        """Whether that is so at every point, which makes the default threshold one number."""
        return False

    def check_size(self, key: str, size: int) -> None:
        """Refuse an N that the model cannot have."""

    # What follows from that.

    @cached_property
    def _used(self) -> list[str]:
        used = dict.fromkeys(name for tree in self.expressions for name in names(tree))
        return [name for name in used if name not in (*self.states, "N")]

    @cached_property
    def fixed(self) -> dict[str, float]:
        """The constants that are not axes."""
        fixed = dict(self.constants)
        if "e" in self._used and all(only_as_base("e", tree) for tree in self.expressions):
            fixed.setdefault("e", math.e)
        return {name: value for name, value in fixed.items() if name not in self._axes}

    @cached_property
    def trees(self) -> tuple[Tree, ...]:
        """The expressions with their constants put in."""
        return tuple(substitute(tree, self.fixed) for tree in self.expressions)

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names other than the state and N, in order of first use."""
        return tuple(name for name in self._used if name not in self.fixed)

    def with_axes(self, given: Collection[str]) -> Self:
        """The model in which those of its constants that are `given` are parameters."""
        freed = self.fixed.keys() & set(given)
        if not freed:
            return self
        other = copy.copy(self)
        for name in list(vars(other)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(other, name)
        other._axes = self._axes | freed
        return other

    def _set_constants(self, constants: Mapping[str, Any] | None) -> None:
        if constants is not None and not isinstance(constants, Mapping):
            raise InputError(
                f"model.parameters: {shorten(constants)} is not allowed; give `name: value` pairs."
            )
        self.constants = {}
        for name, value in (constants or {}).items():
            key = f"model.parameters.{name}"
            if name not in self._used:
                fix = "give it under `grid`." if name == "N" else "remove it or correct the name."
                raise InputError(f"{key}: is not a parameter of the rates; {fix}")
            if isinstance(value, Mapping | list):
                raise InputError(f"{key}: takes one number; move a list or a range to `grid`.")
            self.constants[name] = as_number(key, value)
        for name in {"model", "methods"} & set(self._used):
            raise InputError(f"model: {name!r} is reserved; give the parameter another name.")

    @cached_property
    def _identity(self) -> str:
        return repr((self.spec, self.parameters))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __repr__(self) -> str:
        return f"Model({', '.join(f'{key}={value!r}' for key, value in self.spec.items())})"


def typed_model(key: str, given: Mapping[str, Any]) -> Model:
    """From the arguments of `Model`, which are also the keys of a config's model."""
    spec = {name: value for name, value in given.items() if value is not None}
    keys = {mark: (mark, *others) for mark, (_, others) in _TYPED.items()}
    known = dict.fromkeys(name for names in keys.values() for name in names)
    for name in spec.keys() - known.keys():
        raise InputError(f"{key}.{name}: unknown key; {suggest(name, known)}")
    mark = next((mark for mark in _TYPED if mark in spec), "birth")
    if mark not in spec and spec.keys() - set(keys[mark]):
        raise InputError(f"{key}.reactions: missing; give some, such as `S -> 2 S: k*S`.")
    for name in spec.keys() - set(keys[mark]):
        raise InputError(f"{key}.{name}: does not go with {mark}; remove one of them.")
    for name in ("birth", "death") if mark == "birth" else ():
        if name not in spec:
            raise InputError(f'{key}.{name}: missing; give a rate, such as {name}: "n".')
        spec[name] = str(spec[name])
    return locate(_TYPED[mark][0])(**spec)


def complete(model: Model, given: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """`given` with the defaults added. It must then be N and exactly the model's parameters."""
    wanted = ["N", *model.parameters]
    defaults = {name: b.default for name, b in model.bounds.items() if b.default is not None}
    values = defaults | ({"N": model.size} if model.size else {}) | dict(given)
    missing = [name for name in wanted if name not in values]
    the_model = f"the model ({model.description})"
    for name in missing:
        if factors := _factors(name, {*values, *model.states, *model.constants}):
            raise InputError(
                f"{prefix}{name}: missing; {the_model} reads {name!r} as one name. For a product "
                f"write {'*'.join(factors)}; otherwise give it a value."
            )
    for name in values.keys() - set(wanted):
        fix = f"remove it, or {suggest(name, missing)}" if missing else "remove it."
        raise InputError(f"{prefix}{name}: {the_model} does not use {name!r}; {fix}")
    for name in missing:
        stateless = model.states == ("n",) and not any("n" in names(t) for t in model.trees)
        fix = "call the state n" if stateless else "correct the name"
        raise InputError(
            f"{prefix}{name}: missing; {the_model} needs {name!r}, so give it a value or {fix}."
        )
    return {name: values[name] for name in wanted}


def _factors(word: str, known: Collection[str]) -> list[str]:
    """Known names that spell `word` when run together, or none."""
    spelt: dict[int, list[str]] = {0: []}
    for start in range(len(word)):
        for name in sorted(map(str, known)) if start in spelt else ():
            if word.startswith(name, start):
                spelt.setdefault(start + len(name), [*spelt[start], name])
    return spelt.get(len(word), [])


def checked_value(model: Model, key: str, name: str, value: object) -> float:
    """A value of N or of a parameter, reported under `key` if it is bad."""
    if name == "N":
        model.check_size(key, size := as_size(key, value))
        return size
    bounds = model.bounds.get(name, Bounds())
    if bounds.whole:
        return float(as_integer(key, value, int(bounds.low), int(bounds.below) - 1))
    number = as_number(key, value)
    if number >= bounds.below:
        raise InputError(
            f"{key}: {in_full(number)} is too large; give a value below {bounds.below:g}."
        )
    if number < bounds.low:
        raise InputError(f"{key}: {in_full(number)} is too small; give {bounds.low:g} or more.")
    return number


def checked_point(model: Model, point: Mapping[str, Any], prefix: str = "") -> dict[str, float]:
    """N and the parameters of one point, as numbers."""
    given = complete(model, point, prefix)
    return {name: checked_value(model, prefix + name, name, given[name]) for name in given}


def describe(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {in_full(value)}" for name, value in point.items())
