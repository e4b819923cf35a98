"""Each model's exact distribution of the sizes of surviving clones, and their likelihood."""

import math

import numpy as np

from vbd.dynamics.clones import JumpTable, critical_clone_sizes
from vbd.exact.solver import solve_chains
from vbd.fitting.clones.replacement import replacement_rates
from vbd.fitting.clones.scoring import Cells, Parts, Scoring
from vbd.fitting.parameters import Values
from vbd.inputs.clone_sizes import Clones
from vbd.models.built_in import VBD
from vbd.models.one_step import on_states
from vbd.support.arrays import Floats, Ints

# A search changes rate and delay far more often than the rest, and they need no new table.
_TABLES: dict[object, JumpTable] = {}
_MOST_TABLES, _MOST_NUMBERS = 100, 2 * 10**7


def survivors(model: str, values: Values, times: Floats, scoring: Scoring) -> Floats:
    """Probabilities by time and score, given that the clone is alive."""
    elapsed = values["rate"] * np.maximum(times - values["delay"], 0.0)
    if model == "critical":
        time = elapsed[:, None]
        rows = critical_clone_sizes(np.arange(1.0, scoring.width + 1), time)
        rows[:, -1:] *= 1 + time  # the sum of a geometric tail
    else:
        shape = values["phi_star"] if model == "vbd" else values.get("bias", 0.5)
        rows = _table(model, round(values["N"]), shape, scoring).at(elapsed)
    return _shares(rows)


def _shares(rows: Floats) -> Floats:
    return rows / np.maximum(rows.sum(axis=1, keepdims=True), 1e-300)


def _table(model: str, size: int, shape: float, scoring: Scoring) -> JumpTable:
    key = model, size, shape, type(scoring), scoring
    if (table := _TABLES.pop(key, None)) is None:
        table = _new_table(model, size, shape, scoring)
        numbers = sum(kept.rows.size for kept in _TABLES.values())
        while len(_TABLES) >= _MOST_TABLES or numbers > _MOST_NUMBERS:
            numbers -= _TABLES.pop(next(iter(_TABLES))).rows.size
    _TABLES[key] = table
    return table


def _new_table(model: str, size: int, shape: float, scoring: Scoring) -> JumpTable:
    if model != "vbd":
        return JumpTable.of_walk(*replacement_rates(model, size, shape), scoring.of_sizes)
    totals = np.arange(1.0, size + 1)
    point = {"N": float(size), "phi_star": np.array([[shape]]), "n": totals}
    birth, death = (on_states(tree, point, size) for tree in VBD.trees)
    # A niche with more cells is the likelier to hold the labelled one.
    start = totals * solve_chains(birth, death, rates=1).qsd[0]
    return JumpTable.of_totals(birth[0], death[0], start / start.sum(), scoring.of_joints)


def pooled(rows: Floats, classes: Ints) -> Floats:
    """Each row's values, added into the columns that `classes` name."""
    places = classes + np.arange(0, classes.size, classes.shape[1])[:, None]
    sums = np.bincount(places.ravel(), rows.ravel(), rows.size)
    return np.asarray(sums, float).reshape(rows.shape)


class Likelihood:
    def __init__(self, model: str, clones: Clones) -> None:
        self.model, self.clones = model, clones
        self.scoring = Parts(clones.width) if clones.parts else Cells(clones.width)
        self._seen = np.flatnonzero(clones.table)
        self._counts = clones.table.ravel()[self._seen]

    def sizes(self, values: Values, times: Floats) -> Floats:
        """Probabilities by time and size, among the clones that are large enough to be scored."""
        rows = survivors(self.model, values, times, self.scoring)
        if self.clones.min_size == 1:
            return rows
        rows[:, : self.clones.min_size - 1] = 0.0
        return _shares(rows)

    def probabilities(self, values: Values) -> Floats:
        """In the shape of the clones' table."""
        return pooled(self.sizes(values, self.clones.times), self.clones.classes)

    def __call__(self, values: Values) -> float:
        seen = self.probabilities(values).ravel()[self._seen]
        return float(np.log(seen) @ self._counts) if seen.min() > 0 else -math.inf

    @property
    def saturated(self) -> float:
        """The most that any model could reach."""
        return float(np.log(_shares(self.clones.table).ravel()[self._seen]) @ self._counts)
