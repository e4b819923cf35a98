"""The rate equation dn/dt = birth - death, and the linear-noise variance about it."""

from collections.abc import Mapping

import numpy as np
from scipy.integrate import LSODA

from vbd.models.expression import evaluate
from vbd.models.model import Model
from vbd.models.series import Series
from vbd.support.arrays import Floats

# In units of a cell's time between events. Later, rounding in birth - death outgrows the tolerance.
_HORIZON = 1e7


def mean_field(
    model: Model, point: Mapping[str, float], mean: float, variance: float, times: Floats
) -> tuple[Floats, Floats]:
    """Mean and variance of n. NaN once n passes N, or if it has not settled by the horizon."""

    def terms(n: float) -> tuple[float, float, float]:
        values = {**point, "n": Series.variable(n, (1, 2, 1), 1)}
        birth, death = (
            Series.of(evaluate(tree, values), (1, 2, 1)).terms[0, :, 0] for tree in model.trees
        )
        return birth[0] - death[0], birth[1] - death[1], birth[0] + death[0]

    def slope(time: float, y: Floats) -> list[float]:
        drift, jacobian, noise = terms(y[0])
        return [drift, 2 * jacobian * y[1] + noise]

    def at_rest(y: Floats) -> bool:
        drift, jacobian, noise = terms(y[0])
        unrest = abs(drift / y[0]) + abs(2 * jacobian + noise / max(y[1], 1e-300))
        return bool(unrest <= 1e-11 * abs(jacobian) + 1e-15 * noise / y[0])

    if mean == 0:
        return np.zeros(len(times)), np.zeros(len(times))
    result = np.full((2, len(times)), np.nan)
    result[:, times == 0] = [[mean], [variance]]
    with np.errstate(all="ignore"):
        end = min(times.max(initial=0), _HORIZON * mean / terms(mean)[2])
        solver = LSODA(slope, 0, [mean, variance], end, rtol=1e-11, atol=1e-18)
        while end > 0 and solver.status == "running" and solver.step() is None:
            passed = (solver.t_old < times) & (times <= solver.t)
            if passed.any():
                result[:, passed] = solver.dense_output()(times[passed])
            if not solver.y[0] <= point["N"] * (1 + 1e-9):
                break
            if solver.y[0] < 1e-14 or at_rest(solver.y):
                result[:, times > solver.t] = solver.y[:, None] * (solver.y[0] >= 1e-14)
                break
    result[:, result[0] > point["N"] * (1 + 1e-9)] = np.nan
    result[:, result[0] < 0] = 0.0
    return result[0], result[1]
