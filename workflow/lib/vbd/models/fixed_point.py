"""The fixed point of a model's large-N rate equation, and the rates' Taylor series there."""

from collections.abc import Callable
from functools import cached_property

import numpy as np

from vbd.arrays import Array, Columns, Floats
from vbd.models.expression import Tree, evaluate, names
from vbd.models.model import on_states
from vbd.models.scaling import X, Z, large_n_limit
from vbd.models.series import Series

_POSITIVE = np.concatenate([[1e-100], 4.0 ** np.arange(-10, -3), np.arange(1, 129) / 128])
_NEGATIVE = np.concatenate([[1e-100], -(2.0 ** np.arange(-8, 8)), -(2.0 ** np.arange(8, 1020, 32))])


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
        self.limit = large_n_limit(per_capita[0]), large_n_limit(per_capita[1])
        with np.errstate(all="ignore"):
            self.position, self.stable = self._locate()

    def _growth(self, x: Floats, rows: Array | slice) -> Floats:
        values = {name: column[rows, None] for name, column in self._parameters.items()}
        birth, death = (on_states(tree, values | {X: x}, x.shape[-1]) for tree in self.limit)
        return birth - death

    def _locate(self) -> tuple[Floats, Array]:
        growth = self._growth(_POSITIVE, slice(None))
        growth = np.broadcast_to(growth, (self._count, len(_POSITIVE)))
        rising = growth > 0
        falls = rising[:, :-1] > rising[:, 1:]
        cell = falls.argmax(axis=1)
        last = len(_POSITIVE) - 2 - falls[:, ::-1].argmax(axis=1)
        stable = (cell == last) & (growth[:, -1] <= 0)
        left, right = _POSITIVE[cell], _POSITIVE[cell + 1]
        found = stable.copy()
        below = np.flatnonzero(~stable & (growth[:, 0] <= 0))
        if len(below):
            beyond = np.broadcast_to(self._growth(_NEGATIVE, below), (len(below), len(_NEGATIVE)))
            cell = (beyond > 0).argmax(axis=1)
            ascends = np.logical_and.accumulate(np.diff(beyond) >= 0, axis=1)
            descends = (np.diff(growth[below]) <= 0).all(axis=1)
            found[below] = (cell > 0) & ascends[np.arange(len(below)), cell - 1] & descends
            left[below], right[below] = _NEGATIVE[cell], _NEGATIVE[cell - 1]
        rows = np.flatnonzero(found)
        position = np.full(self._count, np.nan)
        position[rows] = _roots(
            lambda x: self._growth(x[:, None], rows)[:, 0], left[rows], right[rows]
        )
        return position, stable

    def series(self, order: int) -> tuple[Floats, Floats]:
        """Per-capita birth - death and birth + death as `[power of 1/N, power of x - x*, point]`.

        They reach far enough for a system-size expansion to `order`.
        """
        has_z = any(Z in names(tree) for tree in self._per_capita)
        shape = ((order + 1) // 2 + 1 if has_z else 1, order + 2, self._count)
        values = {X: Series.variable(self.position, shape, 1), Z: Series.variable(0.0, shape, 0)}
        birth, death = (
            Series.of(evaluate(tree, self._parameters | values), shape).terms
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
        growth, turnover = self.series(0)
        with np.errstate(all="ignore"):
            variance = -turnover[0, 0] / (2 * growth[0, 1])
        defined = (growth[0, 1] < 0) & (variance > 0) & np.isfinite(variance + self.position)
        return np.where(defined, variance, np.nan)


def _roots(function: Callable[[Floats], Floats], left: Floats, right: Floats) -> Floats:
    """Roots of a function that falls through 0 on each bracket: secants, kept inside by bisection.

    A root is frozen when found, so it does not depend on the points that it is solved with.
    """
    old, new = left, right
    at_old, at_new = function(old), function(new)
    done = at_new == 0
    for step in range(150):
        secant = new - at_new * ((new - old) / (at_new - at_old))
        done = done | (abs(secant - new) <= 2e-16 * abs(new))
        if done.all():
            break
        trusted = (left <= secant) & (secant <= right) & (step < 8 or step % 2 == 0)
        guess = np.where(done, new, np.where(trusted, secant, (left + right) / 2))
        old, at_old, new, at_new = new, at_new, guess, function(guess)
        left, right = np.where(at_new > 0, new, left), np.where(at_new > 0, right, new)
        done = done | (at_new == 0) | (right - left <= 4e-16 * np.maximum(abs(new), 0.25))
    return new
