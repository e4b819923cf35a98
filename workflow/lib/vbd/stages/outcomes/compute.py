"""The rows of one shard of the outcomes stage."""

from collections.abc import Iterator, Mapping

import numpy as np
from numpy.typing import ArrayLike

from vbd.dynamics.outcomes import Outcomes
from vbd.models.expression import evaluate
from vbd.models.model import Model
from vbd.models.parser import parse
from vbd.models.question import Question
from vbd.support.arrays import Floats, Labels, Results, join
from vbd.sweeps.grid import Grid

_BATCH_ROWS = 2**16


def rows(
    model: Model, question: Question, grid: Grid, formula: Mapping[str, str]
) -> Iterator[tuple[str, Results]]:
    pending: list[dict[str, Results]] = []
    waiting, left = 0, len(grid)
    for points in grid.blocks():
        tables = Outcomes(model, question, points).tables()
        tables["outcomes"]["formula"] = _formulas(model, question, tables["outcomes"], formula)
        pending.append(tables)
        waiting, left = waiting + len(tables["outcomes"]["N"]), left - len(points.sizes)
        if waiting >= _BATCH_ROWS or not left:
            yield from ((name, join([part[name] for part in pending])) for name in tables)
            pending, waiting = [], 0


def _formulas(
    model: Model, question: Question, table: Results, formulas: Mapping[str, str]
) -> Floats:
    outcome = table["outcome"]
    assert isinstance(outcome, Labels)
    point = {name: np.asarray(table[name], float) for name in ("N", *model.parameters)}
    values: dict[str, ArrayLike] = {**model.fixed, **point}
    start = {name or "n": number for name, number in question.start(values).items()}
    column = np.full(len(outcome.codes), np.nan)
    for name, text in formulas.items():
        found = evaluate(parse(name, text), start | values)
        np.copyto(column, found, where=outcome.codes == outcome.names.index(name))
    return column
