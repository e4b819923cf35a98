"""A model as it is fitted to a series: what is free, within which bounds, and the role of N."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from vbd.fitting.parameters import Parameter, Scale, Values
from vbd.inputs.series import Series
from vbd.models.expression import evaluate, names
from vbd.models.one_step import OneStep, immigration
from vbd.support import limits
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_integer, as_number, in_full

_VAST = 1e12


@dataclass(frozen=True)
class Candidate:
    label: str
    model: OneStep
    free: list[Parameter]
    held: Values
    bounded: bool  # whether births stop at N; if not, the chain is cut off where it does not matter

    def top(self, values: Values) -> float:
        """The largest state."""
        return math.ceil(values["N"]) if self.bounded else math.inf

    @cached_property
    def refills(self) -> bool:
        """Whether births can happen at 0."""
        probe = {p.name: p.value(sum(p.span) / 2 + 0.1) for p in self.free} | self.held
        return bool(immigration(self.model, probe).item() > 0)


def with_rate(model: OneStep) -> OneStep:
    """A built-in model has no unit of time of its own, so it gains `rate`."""
    return OneStep(f"rate*({model.birth})", f"rate*({model.death})") if model.name else model


def candidate(
    label: str,
    given: OneStep,
    series: Series,
    fixed: Mapping[str, Any],
    bounds: Mapping[str, Any],
    prefix: str = "",
    shared: bool = False,
) -> Candidate:
    """If `fixed` and `bounds` are `shared` with other models, their N is not put on one without."""
    model = with_rate(given).with_axes([*fixed, *bounds])
    known = ["N", *model.parameters]
    if shared and not _size_matters(model, list(model.parameters), {}):
        fixed, bounds = ({k: v for k, v in d.items() if k != "N"} for d in (fixed, bounds))
    for key, keys in (("fixed", fixed), ("bounds", bounds)):
        for name in keys.keys() - set(known):
            raise InputError(
                f"{prefix}{key}.{name}: is not a parameter of {label}; {suggest(name, known)}"
            )
    ranges = {name: _range(name, given, series) for name in known}
    held = {
        name: _held(f"{prefix}fixed.{name}", ranges[name], value) for name, value in fixed.items()
    }
    for name in bounds.keys() - held.keys():
        ranges[name] = _narrowed(f"{prefix}bounds.{name}", ranges[name], bounds[name])
    free = [name for name in model.parameters if name not in held]
    bounded = "N" in fixed or "N" in bounds or _size_matters(model, free, held)
    if not bounded and any("N" in names(tree) for tree in model.trees):
        held["N"] = 10.0 ** math.ceil(math.log10(5 * series.counts.max() + 500))
    searched = ["N"] * (bounded and "N" not in held) + free
    return Candidate(label, model, [ranges[name] for name in searched], held, bounded)


def _range(name: str, model: OneStep, series: Series) -> Parameter:
    if name == "N":
        least = max(int(series.counts.max()), 2)
        # With further parameters, one of them may go in proportion to N.
        scale = Scale.INVERSE if len(with_rate(model).parameters) <= 2 else Scale.LOG
        return Parameter(name, least, limits.N, scale, True, None, math.inf, 25)
    if model.name and name == "phi_star":
        return Parameter(name, -1e9, 1 - 1e-9, Scale.BELOW_ONE, floor=-math.inf, ceiling=1.0)
    low, high = 1 / _VAST, _VAST
    if model.name and name == "rate":
        gaps = series.times[series.follows] - series.times[series.follows - 1]
        low, high = 1e-10 / gaps.max(), 1e5 / gaps.min()
    return Parameter(name, low, high, floor=0.0, ceiling=math.inf)


def _held(key: str, parameter: Parameter, value: object) -> float:
    if parameter.whole:
        if as_number(key, value) < parameter.low:
            raise InputError(
                f"{key}: {value} is below the largest count; give {parameter.low} or more."
            )
        return as_integer(key, value, int(parameter.low), int(parameter.high))
    number = as_number(key, value)
    if parameter.ceiling is not None and number >= parameter.ceiling:
        raise InputError(
            f"{key}: {in_full(number)} is too large; keep below {parameter.ceiling:g}."
        )
    return number


def _narrowed(key: str, parameter: Parameter, given: Any) -> Parameter:
    """Within the user's bounds, in which None or an infinite end leaves ours."""
    if isinstance(given, str | Mapping) or not hasattr(given, "__len__") or len(given) != 2:
        raise InputError(f"{key}: {shorten(given)} is not a pair; give a low and a high end.")
    texts = [str(end).strip().lower().replace(".inf", "inf") for end in given]
    low, high = (
        None if text in ("none", "", "inf", "-inf") else as_number(key, end)
        for text, end in zip(texts, given, strict=True)
    )
    if parameter.scale is Scale.LOG and (texts[0] == "-inf" or (low or 0) < 0):
        parameter = replace(parameter, low=-_VAST, scale=Scale.SIGNED, floor=-math.inf)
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


def _size_matters(model: OneStep, free: list[str], held: Values) -> bool:
    """Whether the rates use N in a way that no free parameter can make up for.

    In the Ricker model only c/N counts, so there N is no more than a cut-off.
    """
    point = {name: 0.4 + 0.07 * index for index, name in enumerate(free)} | held | {"N": 50.0}
    states = np.linspace(1.0, 49.0, 25)

    def slope(name: str) -> Any:
        moved = ({**point, name: point[name] * (1 + h), "n": states} for h in (1e-5, -1e-5))
        up, down = (np.hstack([evaluate(t, v) + 0 * states for t in model.trees]) for v in moved)
        return np.nan_to_num(up - down, posinf=0, neginf=0)

    own = slope("N")
    if not own.any():
        return False
    if not evaluate(model.trees[0], point | {"n": np.float64(50)}) > 0:  # births stop there
        return True
    others = np.transpose([0 * own, *map(slope, free)])
    rest = own - others @ np.linalg.lstsq(others, own, rcond=None)[0]
    return bool(np.linalg.norm(rest) > 1e-6 * np.linalg.norm(own))
