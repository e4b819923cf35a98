"""The fixed point of a model's large-N rate equation, and the rates' Taylor series there."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from vbd.models.expression import Tree, evaluate, names
from vbd.models.one_step import on_states
from vbd.models.scaling import X, Z, large_n_limit
from vbd.models.taylor import Taylor
from vbd.support.arrays import Array, Columns, Floats, Ints
from vbd.support.jit import kernel, lean_kernel

_POSITIVE = np.concatenate([[1e-100], 4.0 ** np.arange(-10, -3), np.arange(1, 129) / 128])
_NEGATIVE = np.concatenate([[1e-100], -(2.0 ** np.arange(-8, 8)), -(2.0 ** np.arange(8, 1020, 32))])


class _Pair(NamedTuple):
    """Two values of x for each point, with the growth there: a bracket, or the last two trials."""

    first: Floats
    first_growth: Floats
    second: Floats
    second_growth: Floats


class FixedPoint:
    """Where births balance deaths, for each of `count` points.

    `stable` marks points with a single stable fixed point in (0, 1]. Below a threshold like
    that of vBD at phi* = 0, `position` follows the same root to x <= 0, which the
    half-Gaussian needs. Elsewhere it is NaN.
    """

    def __init__(self, per_capita: tuple[Tree, Tree], parameters: Columns, count: int) -> None:
        self._per_capita = per_capita
        self._parameters = parameters
        self._count = count
        self._series: dict[int, tuple[Floats, Floats]] = {}
        self.limit = large_n_limit(per_capita[0]), large_n_limit(per_capita[1])
        with np.errstate(all="ignore"):
            self.position, self.stable = self._locate()

    def _growth(self, x: Floats, rows: Array | slice) -> Floats:
        values = {name: column[rows, None] for name, column in self._parameters.items()}
        birth, death = (on_states(tree, values | {X: x}, x.shape[-1]) for tree in self.limit)
        return birth - death

    def _locate(self) -> tuple[Floats, Array]:
        bracket = _Pair(*np.full((4, self._count), np.nan))
        declining = _bracket_positive(self._growth(_POSITIVE, slice(None)), bracket)
        stable = ~np.isnan(bracket.first)
        if declining.any():
            rows = np.flatnonzero(declining)
            _bracket_negative(self._growth(_NEGATIVE, rows), rows, bracket)
        last, position = _Pair(*np.array(bracket)), bracket.second.copy()
        done = np.isnan(position)
        for turn in range(150):
            if _propose(bracket, last, turn < 8 or turn % 2 == 0, position, done):
                break
            _narrow(position, self._growth(position[:, None], slice(None))[:, 0], bracket, last)
        return position, stable

    def series(self, order: int) -> tuple[Floats, Floats]:
        """Per-capita birth - death and birth + death as `[power of 1/N, power of x - x*, point]`.

        They reach far enough for a system-size expansion to `order`.
        """
        if order not in self._series:
            self._series[order] = self._expand(order)
        return self._series[order]

    def _expand(self, order: int) -> tuple[Floats, Floats]:
        has_z = any(Z in names(tree) for tree in self._per_capita)
        shape = ((order + 1) // 2 + 1 if has_z else 1, order + 2, self._count)
        values = {X: Taylor.variable(self.position, shape, 1), Z: Taylor.variable(0.0, shape, 0)}
        birth, death = (
            Taylor.of(evaluate(tree, self._parameters | values), shape).terms
            for tree in self._per_capita
        )
        with np.errstate(all="ignore"):
            growth, turnover = birth - death, birth + death
        # The rates are equal here, and the flatter one suffers less from the rounding of x*.
        flatter = np.where(abs(birth[0, 1]) < abs(death[0, 1]), birth[0, 0], death[0, 0])
        growth[0, 0], turnover[0, 0] = 0.0, 2 * flatter
        return growth, turnover

    @cached_property
    def variance(self) -> Floats:
        """The linear-noise variance of n, over N. NaN where there is none."""
        growth, turnover = self.series(2)  # which the default methods need anyway
        with np.errstate(all="ignore"):
            variance = -turnover[0, 0] / (2 * growth[0, 1])
        defined = (growth[0, 1] < 0) & (variance > 0) & np.isfinite(variance + self.position)
        return np.where(defined, variance, np.nan)


@kernel
def _bracket_positive(growths: Floats, bracket: _Pair) -> Array:
    """Bracket the single stable roots. Returns where growth only falls, from 0 or below."""
    declining = np.zeros(len(bracket.first), np.bool_)
    for p in range(len(declining)):
        growth = growths[p % len(growths)]
        falls, cell, rises = 0, 0, 0
        for i in range(len(growth) - 1):
            fall = (growth[i] > 0.0) & (not growth[i + 1] > 0.0)
            falls, cell = falls + fall, cell + i * fall
            rises += not growth[i + 1] <= growth[i]
        if falls == 1 and growth[-1] <= 0.0:
            bracket.first[p], bracket.first_growth[p] = _POSITIVE[cell], growth[cell]
            bracket.second[p], bracket.second_growth[p] = _POSITIVE[cell + 1], growth[cell + 1]
        declining[p] = growth[0] <= 0.0 and rises == 0
    return declining


@lean_kernel
def _bracket_negative(growths: Floats, rows: Ints, bracket: _Pair) -> None:
    """Follow growth to the left while it rises, until it is positive."""
    for index, p in enumerate(rows):
        growth = growths[index % len(growths)]
        for i in range(1, len(growth)):
            if not growth[i] >= growth[i - 1]:
                break
            if growth[i] > 0.0:
                bracket.first[p], bracket.first_growth[p] = _NEGATIVE[i], growth[i]
                bracket.second[p], bracket.second_growth[p] = _NEGATIVE[i - 1], growth[i - 1]
                break


@lean_kernel
def _propose(bracket: _Pair, last: _Pair, secants: bool, position: Floats, done: Array) -> bool:
    """The secant through the `last` two trials, or bisection. Returns whether all are done.

    A root is frozen when found, so it does not depend on the points that it is solved with.
    """
    finished = True
    for p in range(len(position)):
        if not done[p]:
            left, right = bracket.first[p], bracket.second[p]
            new, growth = last.second[p], last.second_growth[p]
            step = -growth * ((new - last.first[p]) / (growth - last.first_growth[p]))
            rounding = 2.5e-16 * max(abs(new), 1.0)
            usable = left <= new + step <= right
            done[p] = growth == 0.0 or abs(step) <= rounding or right - left <= rounding
            if usable and (secants or done[p]):
                position[p] = new + step
            elif not done[p]:
                position[p] = 0.5 * (left + right)
            finished &= done[p]
    return finished


@lean_kernel
def _narrow(position: Floats, growths: Floats, bracket: _Pair, last: _Pair) -> None:
    for p in range(len(position)):
        x, growth = position[p], growths[p % len(growths)]
        if growth > 0.0:
            bracket.first[p], bracket.first_growth[p] = x, growth
        else:
            bracket.second[p], bracket.second_growth[p] = x, growth
        last.first[p], last.first_growth[p] = last.second[p], last.second_growth[p]
        last.second[p], last.second_growth[p] = x, growth
