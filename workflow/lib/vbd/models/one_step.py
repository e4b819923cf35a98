"""A population that changes by one at a time, and its rates as arrays."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from vbd.models import scaling
from vbd.models.equations import Reaction, System
from vbd.models.expression import Tree, evaluate, names
from vbd.models.model import Model, describe
from vbd.models.parser import parse
from vbd.support import limits
from vbd.support.arrays import Array, Columns, Floats, Ints, Points
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, in_full


class OneStep(Model):
    kind = "one_step"

    def __init__(
        self, birth: str, death: str, *, parameters: Mapping[str, Any] | None = None
    ) -> None:
        self.birth, self.death = birth, death
        self._set_constants(parameters)
        if "N" in names(self.trees[0]) and not any("n" in names(tree) for tree in self.trees):
            raise InputError(
                f"model: neither rate ({self.description}) depends on the state, which is `n`; "
                "`N` is the largest state. Write n for the number of individuals."
            )

    @property
    def spec(self) -> dict[str, Any]:
        rates = {"birth": self.birth, "death": self.death}
        return rates | ({"parameters": dict(self.constants)} if self.constants else {})

    @cached_property
    def expressions(self) -> tuple[Tree, ...]:
        return parse("model.birth", str(self.birth)), parse("model.death", str(self.death))

    @property
    def states(self) -> tuple[str, ...]:
        return ("n",)

    @property
    def description(self) -> str:
        return f"birth {shorten(self.birth)}; death {shorten(self.death)}"

    @property
    def loses_one_at_rate_one(self) -> bool:
        return self.trees[1] == "n"

    @cached_property
    def per_capita(self) -> tuple[Tree, Tree] | None:
        """The rates of one individual in x = n/N and z = 1/N; None unless both scale with N."""
        birth, death = map(scaling.per_capita, self.trees)
        return None if birth is None or death is None else (birth, death)

    def system(self, point: Mapping[str, float]) -> System:
        """As two reactions, for the rate equation."""
        one, none = Counter("n"), Counter[str]()
        steps = [
            Reaction("0 -> n", self.birth, none, one),
            Reaction("n -> 0", self.death, one, none),
        ]
        return System(("n",), steps, self.trees, point, one, [int(point["N"])], [1], False)

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        """From a number, or from {"n": number}."""
        state = given if isinstance(given, Mapping) else {"n": given}
        if list(state) != ["n"]:
            raise InputError(f"{key}: {shorten(given)} is not a state; give one number, n.")
        return {"n": as_integer(key, state["n"], 0, int(point["N"]))}


class Rates(NamedTuple):
    """Rates on n = 1, 2, ..., with a row for each point or one row that stands for all."""

    birth: Floats  # 0 in the last state
    death: Floats
    blocked: Floats  # the births that the expression would allow in the last state


def on_states(tree: Tree, values: Mapping[str, Any], width: int) -> Floats:
    """`tree` as a contiguous array of `width` columns and one row, or one row for each point."""
    result = np.asarray(evaluate(tree, values), dtype=float)
    rows = len(result) if result.ndim == 2 else 1
    if result.size != rows * width or isinstance(tree, str):
        result = np.broadcast_to(result, (rows, width)).copy()
    return result.reshape(rows, width)


class MayLast(InputError):
    """Deaths stop at an end of the range, so the population may never die out."""


def rates(
    model: OneStep,
    size: int | Ints,
    parameters: Columns,
    top: int | None = None,
    may_last: bool = False,
) -> Rates:
    """Checked rates on n = 1..top (N by default), where births stop.

    `size` is the N of all points or of each. Beyond its own N, a point's row is only padding.
    With `may_last`, deaths may be 0 from n = 1 up or from N down, as in a Moran model.
    """
    sizes = np.atleast_1d(size)
    sizes = sizes[:1] if sizes.min() == sizes.max() else sizes
    width = top or int(sizes.max())
    values: dict[str, Any] = {name: column[:, None] for name, column in parameters.items()}
    values["N"], states = float(sizes[0]), np.arange(1.0, width + 1)
    if len(sizes) > 1:
        values["N"] = sizes[:, None].astype(float)
        states = np.minimum(states, values["N"])
    birth, death = (on_states(tree, values | {"n": states}, width) for tree in model.trees)
    if len(birth) < len(sizes):
        birth = np.repeat(birth, len(sizes), axis=0)
    blocked = birth[:, -1].copy()
    birth[:, -1] = 0.0
    if len(sizes) > 1:
        birth[states == values["N"]] = 0.0

    point = {"N": sizes} | parameters
    _require_within("birth", model.birth, birth, 0.0, 1, point)
    try:
        _require_within("death", model.death, death, limits.SMALLEST_DEATH, 1, point)
    except InputError as error:
        # A gap between states that do have deaths is more likely a slip.
        ends = np.logical_and.accumulate(death == 0, axis=1)
        ends |= np.logical_and.accumulate(death[:, ::-1] == 0, axis=1)[:, ::-1]
        _require_within("death", model.death, death + ends, limits.SMALLEST_DEATH, 1, point)
        if not may_last:
            raise MayLast(str(error)) from None
    if model.name is None:
        _require_within("birth", model.birth, immigration(model, values), 0.0, 0, point)
    # A birth rate at the level of rounding is one that has stopped.
    return Rates(birth, death, np.where(blocked > 1e-13 * death[:, -1], blocked, 0.0))


def rates_from_zero(model: OneStep, points: Points) -> Rates:
    """On n = 0..N, with a row for every point, even one that may never die out."""
    found = rates(model, *points, may_last=True)
    birth, death = np.zeros((2, len(points.sizes), found.birth.shape[1] + 1))
    birth[:, 1:], death[:, 1:], birth[:, :1] = found.birth, found.death, arrivals(model, points)
    return Rates(birth, death, found.blocked)


def arrivals(model: OneStep, points: Points) -> Floats:
    return immigration(model, {name: v[:, None] * 1.0 for name, v in points.keys.items()})


def immigration(model: OneStep, values: Mapping[str, Any]) -> Floats:
    """The birth rate at n = 0, as one column."""
    at_zero = on_states(model.trees[0], {**values, "n": np.zeros(1)}, 1)
    if not np.isnan(at_zero).any():
        return at_zero
    # n*log(N/n) is undefined at 0 and still has a limit there.
    nearby = on_states(model.trees[0], {**values, "n": np.full(1, 1e-200)}, 1)
    return np.where(np.isnan(at_zero), np.where(abs(nearby) < 1e-50, 0.0, nearby), at_zero)


def _require_within(
    key: str, text: str, rate: Floats, least: float, first: int, point: Mapping[str, Array]
) -> None:
    if rate.min() >= least and rate.max() <= limits.LARGEST_RATE:
        return
    bad = ~((rate >= least) & (rate <= limits.LARGEST_RATE))
    row, column = np.unravel_index(np.argmax(bad), bad.shape)
    value = rate[row, column]
    where = describe({name: values[row % len(values)] for name, values in point.items()})
    raise InputError(
        f"model.{key}: {shorten(text)} is {in_full(value)} at n = {column + first} ({where}); "
        f"{rate_fix(value)}."
    )


def rate_fix(value: float) -> str:
    """What to do about a rate that cannot be."""
    if not np.isfinite(value):
        return "a rate must be finite, so change the expression or the point"
    if value < 0:
        return "a rate cannot be negative, so change it or write max(0, ...)"
    if value == 0:
        return "that state cannot reach 0, so keep the death rate positive, or write reactions"
    return f"rescale time so that it is within {limits.SMALLEST_DEATH:g} to {limits.LARGEST_RATE:g}"
