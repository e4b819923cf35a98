"""The births and deaths of a one-step model, at the values that a fit tries."""

import math
from typing import Any

import numpy as np

from vbd.fitting import chains
from vbd.fitting.candidate import Candidate
from vbd.fitting.parameters import Values
from vbd.models.expression import evaluate_all
from vbd.models.model import Model
from vbd.models.one_step import OneStep, immigration
from vbd.support.arrays import Floats
from vbd.support.jit import lean_kernel, step
from vbd.support.limits import LARGEST_RATE, SMALLEST_DEATH


def one_step_rates(
    chosen: Candidate[Model], values: Values, states: Floats
) -> tuple[Floats, Floats] | None:
    """Births and deaths at rising `states`, up to N; None if these values make no model.

    Births that an expression would make negative have stopped, as above a carrying capacity.
    """
    model, largest = chosen.model, chains.top(chosen, values)
    assert isinstance(model, OneStep)
    if len(states) and states[-1] > largest:
        states = states[: states.searchsorted(largest) + 1]
    if not len(states) or states[0] > largest:
        return None
    birth, death = np.empty(len(states)), np.empty(len(states))
    birth[:], death[:] = evaluate_all(model.trees, values | {"n": states})
    if math.isnan(birth[0]) and states[0] == 0:
        birth[0] = immigration(model, values).item()
    pace, noise = float(chains.pace(chosen, values)), environment_of(chosen, values)
    is_valid = _complete(birth, death, states, float(largest), pace, *map(float, noise))
    return (birth, death) if is_valid else None


def environment_of(chosen: Candidate[Model], values: Values) -> tuple[float, float]:
    """The strength of a changing environment, and the N at which it stops acting."""
    strength = values["environment"] if chosen.request.environment else 0.0
    return strength, values["N"] if chosen.bounded else math.inf


@step
def shaking(n: Floats | float, strength: float, size: float) -> Any:
    """What a changing environment adds to both births and deaths. It leaves the drift alone."""
    # Between two whole N it fades, which keeps the likelihood continuous in a real N.
    below_top = np.minimum(np.maximum(size - n, 0.0), 1.0)
    return strength**2 / 2 * n * np.maximum(n - 1.0, 0.0) * below_top


@lean_kernel
def _complete(
    birth: Floats,
    death: Floats,
    states: Floats,
    largest: float,
    pace: float,
    strength: float,
    size: float,
) -> bool:
    """Turns the expressions' values into rates, and says whether they are valid."""
    for i in range(len(states)):
        n = states[i]
        up = pace * birth[i] if birth[i] > 0.0 and n < largest else 0.0
        down = pace * death[i] if n else 0.0
        if not (up <= LARGEST_RATE and (n == 0.0 or SMALLEST_DEATH <= down <= LARGEST_RATE)):
            return False
        added = shaking(n, strength, size)
        birth[i], death[i] = up + added, down + added
    return True
