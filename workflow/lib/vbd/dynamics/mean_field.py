"""The rate equation dn/dt = birth - death, and the linear-noise variance about it."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from scipy.integrate import LSODA

from vbd.models.expression import evaluate
from vbd.models.one_step import OneStep, immigration
from vbd.models.series import Series
from vbd.support.arrays import Floats

# In units of a cell's time between events. Later, rounding in birth - death outgrows the tolerance.
_HORIZON = 1e7
_EMPTY = 1e-14
_MOST_STEPS = 20_000
_TOLERANCES = {"rtol": 1e-11, "atol": 1e-18}


class _Terms(NamedTuple):
    drift: float
    jacobian: float
    noise: float


class _Equation:
    def __init__(self, model: OneStep, point: Mapping[str, float]) -> None:
        self._trees, self._point = model.trees, point

    def _as_typed(self, n: float) -> _Terms:
        values = {**self._point, "n": Series.variable(n, (1, 2, 1), 1)}
        birth, death = (
            Series.of(evaluate(tree, values), (1, 2, 1)).terms[0, :, 0] for tree in self._trees
        )
        return _Terms(birth[0] - death[0], birth[1] - death[1], birth[0] + death[0])

    def terms(self, n: float) -> _Terms:
        """A root or a logarithm may have no value, or no slope, at 0 and N and beyond them.

        The integrator's trial steps go there all the same, so they get the nearest that has.
        """
        inside = min(max(n, 1e-6 * _EMPTY), self._point["N"] * (1 - 1e-13))
        for place in (n, inside):
            terms = self._as_typed(place)
            if np.isfinite(terms).all():
                return terms
        # A root's slope is 0/0 where max(0, ...) holds it at 0, and births have stopped there.
        nudge = 1e-7 * inside
        return terms._replace(jacobian=(terms.drift - self._as_typed(inside - nudge).drift) / nudge)

    def slope(self, time: float, y: Floats) -> list[float]:
        n, variance = y
        drift, jacobian, noise = self.terms(n)
        return [drift, 2 * jacobian * variance + noise]

    def steps(self, mean: float, variance: float, end: float) -> Iterator[LSODA]:
        """The integrator after each of its steps."""
        solver = LSODA(self.slope, 0, [mean, variance], end, **_TOLERANCES)
        for _ in range(_MOST_STEPS if end > 0 else 0):
            if solver.status != "running" or solver.step() is not None:
                return
            yield solver
            if solver.status == "running" and solver.step_size < 1e-13 * solver.t:
                # Stuck where a root's slope is infinite, which n itself passes smoothly.
                past = solver.y + np.array([self.terms(solver.y[0]).drift * 1e-11 * solver.t, 0])
                solver = LSODA(self.slope, solver.t, past, end, **_TOLERANCES)

    def at_rest(self, n: float, variance: float) -> bool:
        drift, jacobian, noise = self.terms(n)
        unrest = abs(drift / n) + abs(2 * jacobian + noise / max(variance, 1e-300))
        return bool(unrest <= 1e-11 * abs(jacobian) + 1e-15 * noise / n)


def mean_field(
    model: OneStep, point: Mapping[str, float], mean: float, variance: float, times: Floats
) -> tuple[Floats, Floats]:
    """Mean and variance of n. NaN once n passes N, or if it has not settled by the horizon."""
    equation, top = _Equation(model, point), point["N"] * (1 + 1e-9)
    result = np.full((2, len(times)), np.nan)
    result[:, times == 0] = [[mean], [variance]]
    with np.errstate(all="ignore"):
        refills = immigration(model, point).item() > 0
        if mean == 0 and not refills:
            return np.zeros(len(times)), np.zeros(len(times))
        cells = max(mean, 1.0)
        end = min(times.max(initial=0), _HORIZON * cells / equation.terms(cells).noise)
        for solver in equation.steps(mean, variance, end):
            passed = (solver.t_old < times) & (times <= solver.t)
            if passed.any():
                result[:, passed] = solver.dense_output()(times[passed])
            empty = solver.y[0] < _EMPTY and not refills
            if not solver.y[0] <= top:
                break
            if empty or equation.at_rest(*solver.y):
                result[:, times > solver.t] = 0.0 if empty else solver.y[:, None]
                break
    result[:, result[0] > top] = np.nan
    result[:, result[0] < 0] = 0.0
    return result[0], result[1]
