"""The rate equations of reactions, and the linear-noise covariance about them."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA

from vbd.models.equations import System
from vbd.models.expression import evaluate
from vbd.models.model import NotApplicable
from vbd.models.taylor import Taylor
from vbd.support.arrays import Floats, Ints

# In units of a cell's time between events. Later, rounding in birth - death outgrows the tolerance.
_HORIZON = 1e7
_EMPTY = 1e-14
_MOST_STEPS = 20_000
_MOST_TYPES = 16  # there is an equation for each pair, and more would take minutes
_TOLERANCES = {"rtol": 1e-11, "atol": 1e-18}


class _Terms(NamedTuple):
    drift: Floats
    jacobian: Floats
    noise: Floats


class _Equations:
    """Their state is the number of each type, followed by the matrix of covariances."""

    def __init__(self, system: System) -> None:
        self._system, self._types = system, len(system.types)
        self._changes, self._limits = np.array(system.changes, float), np.array(system.limits)
        self._weights = np.array(system.weights, float)

    def _as_typed(self, x: Floats) -> _Terms:
        # The last axis of a series stands for the type that it is differentiated by.
        shape, variables = (1, 2, self._types), {}
        for name, value, slope in zip(self._system.types, x, np.eye(self._types), strict=True):
            variables[name] = Taylor(np.array([[np.full(self._types, value), slope]]))
        values = {**self._system.point, **variables}
        terms = np.array(
            [Taylor.of(evaluate(tree, values), shape).terms[0] for tree in self._system.rates]
        )
        rates, slopes, changes = terms[:, 0, 0], terms[:, 1], self._changes
        return _Terms(rates @ changes, changes.T @ slopes, changes.T * rates @ changes)

    def terms(self, x: Floats) -> _Terms:
        """A root or a logarithm may have no value, or no slope, at 0, at a limit and beyond them.

        The integrator's trial steps go there all the same, so they get the nearest that has.
        """
        inside = np.maximum(np.minimum(x, self._limits * (1 - 1e-13)), 1e-6 * _EMPTY)
        for place in (x, inside):
            terms = self._as_typed(place)
            if all(np.isfinite(term).all() for term in terms):
                return terms
        # A root's slope is 0/0 where max(0, ...) holds it at 0, and births have stopped there.
        nudges = 1e-7 * inside
        lower = np.array([self._as_typed(inside - nudge).drift for nudge in np.diag(nudges)])
        return terms._replace(jacobian=(terms.drift - lower).T / nudges)

    def slope(self, time: float, y: Floats) -> Floats:
        drift, jacobian, noise = self.terms(y[: self._types])
        spreading = jacobian @ y[self._types :].reshape(jacobian.shape)
        return np.append(drift, spreading + spreading.T + noise)

    def steps(self, start: Floats, end: float) -> Iterator[LSODA]:
        """The integrator after each of its steps."""
        solver = LSODA(self.slope, 0, start, end, **_TOLERANCES)
        for _ in range(_MOST_STEPS if end > 0 else 0):
            if solver.status != "running" or solver.step() is not None:
                return
            yield solver
            if solver.status == "running" and solver.step_size < 1e-13 * solver.t:
                # Stuck where a root's slope is infinite, which n itself passes smoothly.
                past = solver.y.copy()
                past[: self._types] += self.terms(past[: self._types]).drift * 1e-11 * solver.t
                solver = LSODA(self.slope, solver.t, past, end, **_TOLERANCES)

    def at_rest(self, y: Floats) -> bool:
        x, covariance = y[: self._types], y[self._types :].reshape(self._types, -1)
        drift, jacobian, noise = self.terms(x)
        spreading = jacobian @ covariance
        unrest = abs(drift).max() / x.max()
        unrest += abs(spreading + spreading.T + noise).max() / max(covariance.max(), 1e-300)
        # A type that is still rare may yet grow, however quiet the others are.
        growing = (drift > 1e-8 * abs(jacobian.diagonal()) * x + 1e-12 * noise.diagonal()).any()
        quiet = unrest <= 1e-11 * abs(jacobian).max() + 1e-15 * noise.max() / x.max()
        return bool(quiet and not growing)

    def count(self, y: Floats) -> Floats:
        """Its mean and variance, for one state or for a column of each. NaN beyond a limit."""
        x, weights = y[: self._types], self._weights
        found = np.array([weights @ x, np.outer(weights, weights).ravel() @ y[self._types :]])
        within = (self._limits * (1 + 1e-9) >= x.T).all(axis=-1)
        return np.where(within, np.where(found[0] < 0, 0.0, found), np.nan)


def mean_field(
    system: System, states: Ints, p: Floats, times: Floats, refills: bool
) -> tuple[Floats, Floats]:
    """Mean and variance of the count, from the columns of `states` with the probabilities `p`.

    They are NaN once a type has passed its limit, or if they have not settled by the horizon.
    """
    if len(system.types) > _MOST_TYPES:
        raise NotApplicable(
            f"mean_field: {len(system.types)} types are too many; it takes {_MOST_TYPES} at most."
        )
    equations, mean = _Equations(system), states @ p
    offsets = states - mean[:, None]
    start, result = np.append(mean, offsets * p @ offsets.T), np.full((2, len(times)), np.nan)
    result[:, times == 0] = equations.count(start)[:, None]
    with np.errstate(all="ignore"):
        if equations.count(start)[0] == 0 and not refills:
            return np.zeros(len(times)), np.zeros(len(times))
        cells = np.maximum(mean, 1.0)
        pace = abs(equations.terms(cells).noise).max() / cells.max()
        for solver in equations.steps(start, min(times.max(initial=0), _HORIZON / pace)):
            passed = (solver.t_old < times) & (times <= solver.t)
            if passed.any():
                result[:, passed] = equations.count(solver.dense_output()(times[passed]))
            count = equations.count(solver.y)
            if np.isnan(count[0]):
                break
            empty = count[0] < _EMPTY and not refills
            if empty or equations.at_rest(solver.y):
                result[:, times > solver.t] = 0.0 if empty else count[:, None]
                break
    return result[0], result[1]
