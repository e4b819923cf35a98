"""The exact laws of clone sizes. A search changes rate and delay most, which need no new table."""

from collections.abc import Callable

import numpy as np

from vbd.dynamics.clones import JumpTable, critical_clone_sizes
from vbd.exact.solver import solve_chains
from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.clones.replacement import replacement_rates
from vbd.fitting.clones.scoring import Cells, Scoring
from vbd.fitting.rates import one_step_rates
from vbd.models.one_step import OneStep
from vbd.support.arrays import Floats

_TABLES: dict[object, JumpTable] = {}
_MOST_TABLES, _MOST_NUMBERS = 100, 2 * 10**7
_NEVER = 1e-30  # a quasi-stationary probability
_MOST_WORK = 1e9  # jumps times states; what needs more is far from any maximum


def critical_survivors(elapsed: Floats, width: int) -> Floats:
    rows = critical_clone_sizes(np.arange(1.0, width + 1), elapsed[:, None])
    rows[:, -1] *= 1 + elapsed  # the sum of a geometric tail
    return rows


def of_replacement(mixed: bool, size: int, bias: float, scoring: Scoring) -> JumpTable:
    return _kept(
        (mixed, size, bias, type(scoring), scoring),
        lambda: JumpTable.of_walk(*replacement_rates(mixed, size, bias), scoring.of_sizes),
    )


def shared_survivors(
    model: OneStep,
    size: int,
    point: tuple[tuple[str, float], ...],
    scoring: Scoring,
    elapsed: Floats,
) -> Floats:
    totals = np.arange(1.0, size + 1)
    found = one_step_rates(
        Candidate(Request("", model), [], {}), {"N": size, **dict(point)}, totals
    )
    if found is None or np.add(*found).max() * elapsed.max() * size**2 / 2 > _MOST_WORK:
        return np.zeros((len(elapsed), scoring.width))

    def table() -> JumpTable:
        # A niche with more cells is the likelier to hold the labelled one.
        start = totals * solve_chains(found[0][None], found[1][None], rates=1).qsd[0]
        start /= start.sum()
        if not isinstance(scoring, Cells):
            return JumpTable.of_totals(*found, start, scoring.of_joints, True)
        # Totals so low that they never occur would only cost time, and have the fastest births.
        least = totals[np.argmax(start > _NEVER)]
        birth, death = found[0] * (totals >= least), found[1] * (totals > least * (least > 1))
        return JumpTable.of_totals(birth, death, start * (totals >= least), scoring.of_sizes, False)

    return _kept((model, size, point, type(scoring), scoring), table).at(elapsed)


def _kept(key: object, make: Callable[[], JumpTable]) -> JumpTable:
    if (table := _TABLES.pop(key, None)) is None:
        table = make()
        numbers = sum(kept.rows.size for kept in _TABLES.values())
        while len(_TABLES) >= _MOST_TABLES or numbers > _MOST_NUMBERS:
            numbers -= _TABLES.pop(next(iter(_TABLES))).rows.size
    _TABLES[key] = table
    return table
