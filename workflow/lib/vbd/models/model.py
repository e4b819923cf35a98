"""A one-step population model, and the table of built-in ones."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from vbd.models import scaling
from vbd.models.expression import Tree, evaluate, names, parse
from vbd.support import limits
from vbd.support.arrays import Columns, Floats
from vbd.support.errors import InputError, shorten, suggest


@dataclass(frozen=True)
class _Bounds:
    """A parameter lies in [low, below)."""

    low: float = -math.inf
    below: float = math.inf


@dataclass(frozen=True)
class Model:
    """Birth and death rates as expressions in the state `n`, the largest state `N` and parameters.

    >>> Model(birth="R0*n*(1 - n/N)", death="n").parameters
    ('R0',)
    """

    birth: str
    death: str
    _bounds: Mapping[str, _Bounds] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name in self.parameters:
            if name in ("model", "methods"):
                raise InputError(f"model: {name!r} is reserved; give the parameter another name.")

    @cached_property
    def trees(self) -> tuple[Tree, Tree]:
        return parse("model.birth", str(self.birth)), parse("model.death", str(self.death))

    @cached_property
    def parameters(self) -> tuple[str, ...]:
        """The names other than n and N, in order of first use."""
        used = dict.fromkeys(name for tree in self.trees for name in names(tree))
        return tuple(name for name in used if name not in ("n", "N"))

    @cached_property
    def per_capita(self) -> tuple[Tree, Tree] | None:
        """The rates of one individual in x = n/N and z = 1/N; None unless both scale with N."""
        birth, death = map(scaling.per_capita, self.trees)
        return None if birth is None or death is None else (birth, death)


BUILT_IN = {
    "vbd": Model("n*(N - n)/(N*(1 - phi_star))", "n", {"phi_star": _Bounds(below=1)}),
    "sis": Model("R0*(n*(N - n)/N)", "n", {"R0": _Bounds(0)}),
    "logistic": Model("R0*(n*(N - n)/N)", "n*(1 + c*n/N)", {"R0": _Bounds(0), "c": _Bounds(0)}),
    "ricker": Model("R0*n*exp(-c*n/N)", "n", {"R0": _Bounds(0), "c": _Bounds(0)}),
    "allee": Model("R0*(n*(N - n)/N)*n/(n + A*N)", "n", {"R0": _Bounds(0), "A": _Bounds(0)}),
    "linear": Model("R0*n", "n", {"R0": _Bounds(0)}),
}
VBD = BUILT_IN["vbd"]


def as_model(model: object) -> Model:
    """A model from its name, from a mapping of its two rates, or from itself."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        for key in model.keys() - {"birth", "death"}:
            raise InputError(f"model.{key}: unknown key; {suggest(key, ['birth', 'death'])}")
        for key in ("birth", "death"):
            if model.get(key) is None:
                raise InputError(f'model.{key}: missing; give a rate, such as {key}: "n".')
        return Model(str(model["birth"]), str(model["death"]))
    name = str(model).strip().lower()
    if name not in BUILT_IN:
        raise InputError(f"model: {shorten(model)} is not built in; {suggest(model, BUILT_IN)}")
    return BUILT_IN[name]


def check_names(model: Model, given: Collection[str], prefix: str = "") -> None:
    """`given` must be N and exactly the model's parameters."""
    wanted = ["N", *model.parameters]
    missing = [name for name in wanted if name not in given]
    rates = f"birth {shorten(model.birth)}, death {shorten(model.death)}"
    for name in given:
        if name not in wanted:
            fix = f"remove it, or {suggest(name, missing)}" if missing else "remove it."
            raise InputError(f"{prefix}{name}: the model ({rates}) does not use {name!r}; {fix}")
    for name in missing:
        raise InputError(
            f"{prefix}{name}: missing; the model ({rates}) needs {name!r}, so give it a value "
            "or correct the name."
        )


def check_bounds(model: Model, key: str, name: str, value: float) -> None:
    bounds = model._bounds.get(name, _Bounds())
    if value >= bounds.below:
        raise InputError(f"{key}: {value:.15g} is too large; give a value below {bounds.below:g}.")
    if value < bounds.low:
        raise InputError(f"{key}: {value:.15g} is too small; give {bounds.low:g} or more.")


def describe(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{name} = {value:.12g}" for name, value in point.items())


def on_states(tree: Tree, values: Mapping[str, Any], width: int) -> Floats:
    """`tree` as a contiguous array of `width` columns and one row, or one row for each point."""
    result = np.asarray(evaluate(tree, values), dtype=float)
    rows = len(result) if result.ndim == 2 else 1
    if result.size != rows * width:
        result = np.broadcast_to(result, (rows, width)).copy()
    return result.reshape(rows, width)


def rates(
    model: Model, size: int, parameters: Columns, top: int | None = None
) -> tuple[Floats, Floats]:
    """Checked birth and death rates on n = 1..top (N by default), where births stop.

    A rate that depends on no parameter has one row, which stands for every point.
    """
    top = top or size
    values: dict[str, Any] = {name: column[:, None] for name, column in parameters.items()}
    values["N"] = float(size)
    birth, death = (
        on_states(tree, values | {"n": np.arange(1.0, top + 1)}, top) for tree in model.trees
    )
    birth[:, -1] = 0.0
    if not (birth.min() >= 0 and birth.max() <= limits.LARGEST_RATE):
        bad = ~((birth >= 0) & (birth <= limits.LARGEST_RATE))
        raise _rate_error("birth", model.birth, birth, bad, 1, size, parameters)
    if not (death.min() >= limits.SMALLEST_DEATH and death.max() <= limits.LARGEST_RATE):
        bad = ~((death >= limits.SMALLEST_DEATH) & (death <= limits.LARGEST_RATE))
        raise _rate_error("death", model.death, death, bad, 1, size, parameters)
    if not model._bounds:
        _check_absorbing(model, values, size, parameters)
    return birth, death


def _check_absorbing(model: Model, values: dict[str, Any], size: int, parameters: Columns) -> None:
    at_zero = on_states(model.trees[0], values | {"n": np.zeros(1)}, 1)
    if not at_zero.any():
        return
    # n*log(N/n) is undefined at 0 and still has no births there.
    nearby = on_states(model.trees[0], values | {"n": np.full(1, 1e-200)}, 1)
    bad = (at_zero != 0) & ~(np.isnan(at_zero) & (np.abs(nearby) < 1e-50))
    if bad.any():
        raise _rate_error("birth", model.birth, at_zero, bad, 0, size, parameters)


def _rate_error(
    key: str, text: str, rate: Floats, bad: Any, first: int, size: int, parameters: Columns
) -> InputError:
    row, column = np.unravel_index(np.argmax(bad), bad.shape)
    value, state = rate[row, column], column + first
    point = describe({"N": size} | {name: values[row] for name, values in parameters.items()})
    fixes = [
        (state == 0, "state 0 must be absorbing, so allow no births at n = 0"),
        (not np.isfinite(value), "a rate must be finite, so change the expression or the point"),
        (value < 0, "a rate cannot be negative, so change it or write max(0, ...)"),
        (value == 0, "that state cannot reach 0, so keep the death rate positive"),
        (True, f"rescale time so that it is within {limits.SMALLEST_DEATH:g} to "
         f"{limits.LARGEST_RATE:g}"),
    ]  # fmt: skip
    fix = next(text for applies, text in fixes if applies)
    return InputError(
        f"model.{key}: {shorten(text)} is {value:.6g} at n = {state} ({point}); {fix}."
    )
