"""A model as it is fitted to clones: what is free, and within which bounds."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from vbd.fitting.parameters import Parameter, Scale, Values
from vbd.inputs.clone_sizes import Clones
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_integer, as_number, in_full

PARAMETERS = {
    "drift": ("N", "rate", "delay"),
    "moran": ("N", "rate", "delay"),
    "vbd": ("N", "phi_star", "rate", "delay"),
    "critical": ("rate", "delay"),
}
WITH_BIAS = ("drift", "moran")
BIAS = Parameter("bias", 1e-4, 1 - 1e-4, Scale.LOGIT, floor=0.0, ceiling=1.0)
_PHI = Parameter("phi_star", 0.0, 0.999, Scale.BELOW_ONE, ceiling=1.0)
# The cost of a model grows with these: the cells of a clone, and `rate` times the last time.
_MOST_CELLS = {"drift": 300, "moran": 300, "vbd": 40, "critical": math.inf}
_MOST_TURNOVER = {"drift": 1e5, "moran": 2e3, "vbd": 250.0, "critical": 1e9}


class Candidate(NamedTuple):
    model: str
    size: Parameter | None  # N, unless it is held or absent
    reals: list[Parameter]
    held: Values

    @property
    def free(self) -> list[Parameter]:
        return [self.size, *self.reals] if self.size else self.reals


def affordable(reals: Sequence[Parameter], values: Values) -> list[Parameter]:
    """With phi* kept further from 1 at large N, unless these `values` are already beyond that.

    The cost of vBD grows as N^3 / (1 - phi*), and most data cannot tell such values from 1.
    """
    if _PHI not in reals:
        return list(reals)
    top = 1 - min(0.001 * (values["N"] / 8) ** 3, 0.1)
    lower = values["phi_star"] <= top < _PHI.high
    return [replace(p, high=top) if p == _PHI and lower else p for p in reals]


def as_model(key: str, value: object) -> str:
    name = str(value).strip().lower()
    if name not in PARAMETERS:
        raise InputError(
            f"{key}: {shorten(value)} is not a model of clones; {suggest(value, PARAMETERS)}"
        )
    return name


def obstacle(model: str, clones: Clones) -> str | None:
    """Why the model cannot be fitted to these clones, if it cannot."""
    if model == "critical" and clones.parts:
        return "critical has no niche, so it needs sizes in cells"
    if not clones.parts and clones.largest > _MOST_CELLS[model]:
        return (
            f"{model} is solved for clones of up to {_MOST_CELLS[model]} cells, and one has "
            f"{clones.largest:,}"
        )
    return None


def require_suited(key: str, model: str, clones: Clones) -> None:
    if reason := obstacle(model, clones):
        raise InputError(f"{key}: {reason}; choose another model.")


def candidate(
    model: str, clones: Clones, fixed: Mapping[str, Any], key: str = "fixed"
) -> Candidate:
    """`key` is what the user calls `fixed`."""
    ranges = {name: _range(name, model, clones) for name in PARAMETERS[model]}
    for name in fixed.keys() - ranges.keys():
        raise InputError(f"{key}.{name}: is not a parameter of {model}; {suggest(name, ranges)}")
    held = {name: _held(f"{key}.{name}", ranges[name], fixed[name]) for name in fixed}
    # One time cannot tell a late start from a slow rate.
    if clones.times[0] == 0 or (len(clones.times) == 1 and "rate" not in held):
        held.setdefault("delay", 0.0)
    free = {name: parameter for name, parameter in ranges.items() if name not in held}
    return Candidate(model, free.pop("N", None), list(free.values()), held)


def _range(name: str, model: str, clones: Clones) -> Parameter:
    first, last = clones.times[[0, -1]].tolist()
    if name == "N":
        least = 2 if clones.parts else max(clones.largest, 2)
        most = max(32, 2 * least) if model == "vbd" else max(64, 4 * (clones.parts or least))
        return Parameter(name, least, most, whole=True, ceiling=math.inf)
    if name == "rate":
        return Parameter(name, 1e-7 / last, _MOST_TURNOVER[model] / last, floor=0, ceiling=math.inf)
    if name == "delay":
        return Parameter(name, 0.0, first * (1 - 1e-9), Scale.LINEAR, ceiling=first)
    return _PHI


def _held(key: str, parameter: Parameter, value: object) -> float:
    if parameter.whole:
        return as_integer(key, value, int(parameter.low), int(4 * parameter.high))
    number = as_number(key, value)
    if not parameter.low <= number <= parameter.high * (1 + 2e-9):
        raise InputError(
            f"{key}: {in_full(number)} is not allowed; keep within {parameter.low:.4g} to "
            f"{parameter.high:.4g}."
        )
    return number
