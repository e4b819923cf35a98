"""A model as it is fitted: what the user asked for, and so what is free within which bounds."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field, replace
from typing import Generic, TypeVar

from vbd.fitting.parameters import Parameter, Scale, Values
from vbd.models.model import Bounds, Model
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_integer, as_number, in_full

M = TypeVar("M", covariant=True)

VAST = 1e12  # the search for a typed parameter ends here, and at its inverse


@dataclass(frozen=True)
class Request(Generic[M]):
    label: str
    model: M
    fixed: Mapping[str, object] = field(default_factory=dict)
    bounds: Mapping[str, object] = field(default_factory=dict)
    counting: str = "exact"
    environment: bool = False
    prefix: str = ""  # of its keys in messages
    # Whether `fixed` and `bounds` are meant for several models, each of which takes its own.
    shared: bool = False

    @property
    def is_noisy(self) -> bool:
        return self.counting != "exact" or self.environment

    @property
    def given(self) -> list[str]:
        return [*self.fixed, *self.bounds]


@dataclass(frozen=True)
class Candidate(Generic[M]):
    request: Request[M]
    free: list[Parameter]
    held: Values
    bounded: bool = True  # whether births stop at N; if not, N is at most a cut-off

    @property
    def label(self) -> str:
        return self.request.label

    @property
    def model(self) -> M:
        return self.request.model

    @property
    def names(self) -> list[str]:
        return [*(parameter.name for parameter in self.free), *self.held]

    def find(self, name: str) -> Parameter | None:
        """The free parameter of that name."""
        return next((parameter for parameter in self.free if parameter.name == name), None)

    def holding(self, **values: float) -> "Candidate[M]":
        free = [parameter for parameter in self.free if parameter.name not in values]
        return replace(self, free=free, held=self.held | values)


def constrained(request: Request[M], ranges: Collection[Parameter]) -> Candidate[M]:
    """The parameters of `ranges`, held or narrowed as the request says."""
    known = {parameter.name: parameter for parameter in ranges}
    if not request.shared:
        require_known(request, known)
    free, held = [], {}
    for name, parameter in known.items():
        if name in request.fixed:
            held[name] = _held(f"{request.prefix}fixed.{name}", parameter, request.fixed[name])
        elif name in request.bounds:
            free.append(
                _narrowed(f"{request.prefix}bounds.{name}", parameter, request.bounds[name])
            )
        else:
            free.append(parameter)
    return Candidate(request, free, held)


def require_known(request: Request[object], known: Collection[str]) -> None:
    for key, given in (("fixed", request.fixed), ("bounds", request.bounds)):
        for name in (name for name in given if name not in known):
            raise InputError(
                f"{request.prefix}{key}.{name}: is not a parameter of {request.label}; "
                f"{suggest(name, known)}"
            )


def declared_ranges(model: Model, least_share: float) -> list[Parameter]:
    """Of a model's own parameters. One that is below 1, as phi* is, goes down to `least_share`."""
    ranges = []
    for name in model.parameters:
        bounds = model.bounds.get(name, Bounds())
        if bounds.whole:
            ranges.append(Parameter(name, bounds.low, bounds.below - 1, whole=True))
        elif bounds.below == 1:
            floor = -math.inf if least_share < 0 else None
            ranges.append(
                Parameter(name, least_share, 1 - 1e-9, Scale.BELOW_ONE, False, floor, 1.0)
            )
        else:
            ranges.append(Parameter(name, 1 / VAST, VAST, floor=0.0, ceiling=math.inf))
    return ranges


def with_defaults(chosen: Candidate[Model]) -> Candidate[Model]:
    """Unless they are given, hold the parameters that have a default, and those that are whole.

    A whole one is held just above its least value, since each step up multiplies the states.
    """
    for name, bounds in chosen.model.bounds.items():
        value = bounds.low + 1 if bounds.whole else bounds.default
        if value is not None and name not in chosen.request.given:
            chosen = chosen.holding(**{name: value})
    return chosen


def _held(key: str, parameter: Parameter, value: object) -> float:
    number = as_number(key, value)
    if parameter.whole:
        if parameter.name == "N" and 2 <= number < parameter.low:
            raise InputError(
                f"{key}: {value} is below the largest count; give {parameter.low:.0f} or more."
            )
        return as_integer(key, value, int(parameter.low), int(parameter.high))
    # A typed parameter may be held at any value, though it is searched for among positive ones.
    low = -math.inf if parameter.high == VAST else parameter.open_end(-1)
    high = parameter.open_end(1)
    if not low <= number <= high or (number == high and parameter.scale is Scale.BELOW_ONE):
        within = f"below {high:.4g}" if low == -math.inf else f"within {low:.4g} to {high:.4g}"
        raise InputError(f"{key}: {in_full(number)} is not allowed; keep {within}.")
    return number


def _narrowed(key: str, parameter: Parameter, given: object) -> Parameter:
    """Within the user's bounds, in which None or an infinite end leaves ours."""
    is_pair = isinstance(given, Collection) and not isinstance(given, str | Mapping)
    if not is_pair or not isinstance(given, Collection) or len(given) != 2:
        raise InputError(f"{key}: {shorten(given)} is not a pair; give a low and a high end.")
    texts = [str(end).strip().lower().replace(".inf", "inf") for end in given]
    low, high = (
        None if text in ("none", "", "inf", "-inf") else as_number(key, end)
        for text, end in zip(texts, given, strict=True)
    )
    if parameter.high == VAST and (texts[0] == "-inf" or (low or 0) < 0):
        parameter = replace(parameter, low=-VAST, scale=Scale.SIGNED, floor=-math.inf)
    if low is not None and low > parameter.low:
        parameter = replace(parameter, low=math.ceil(low) if parameter.whole else low, floor=None)
    if high is not None and high < parameter.high:
        parameter = replace(
            parameter, high=math.floor(high) if parameter.whole else high, ceiling=None
        )
    if not parameter.low <= parameter.high:
        raise InputError(
            f"{key}: {shorten(given)} leaves no value; let it reach {in_full(parameter.low)}."
        )
    return parameter
