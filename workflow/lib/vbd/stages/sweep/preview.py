"""Distributions for the report's explorer, at a few states of each point shown."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from vbd.support import limits
from vbd.support.arrays import Columns, Floats, Ints, Labels, Results
from vbd.sweeps.task import Task
from vbd.sweeps.view import View
from vbd.tables.build import numbers_of
from vbd.tables.io import open_table


def computed(task: Task, view: View) -> Iterator[tuple[str, Results]]:
    methods = sorted(["exact", *task.methods])
    for block in task.kind.solve(task, view.grid):
        states = _states(block.distribution("exact"), block.states)
        values = [np.take_along_axis(block.distribution(name), states, 1) for name in methods]
        yield "preview", _rows(block.points.keys, methods, states, values)
        del block


def from_table(task: Task, view: View, inputs: Mapping[str, str]) -> Iterator[tuple[str, Results]]:
    """The same from stored distributions."""
    methods = sorted(["exact", *task.methods])
    table = open_table(inputs["stored"]).read(["n", "probability"], use_threads=False)
    n, probability = map(numbers_of, table.columns)
    edges = np.append(np.flatnonzero(n == 1)[:: len(methods)], len(n))
    for index, row in enumerate(view.rows()):
        curves = probability[edges[row] : edges[row + 1]].reshape(len(methods), 1, -1)
        states = _states(curves[methods.index("exact")], np.array([curves.shape[2]]))
        values = [np.take_along_axis(curve, states, 1) for curve in curves]
        yield "preview", _rows(view.grid.points(np.array([index])).keys, methods, states, values)


def _states(qsd: Floats, sizes: Ints) -> Ints:
    """Evenly spaced indices where each row has mass. A short row repeats its last."""
    widths = np.minimum(sizes, limits.PREVIEW_STATES)
    gaps = np.maximum(widths - 1, 1)
    visible = qsd > 1e-6 * qsd.max(axis=1, keepdims=True)
    first, last = visible.argmax(axis=1), qsd.shape[1] - 1 - visible[:, ::-1].argmax(axis=1)
    # A whole stride keeps the curves smooth; the window slides to stay within 1..N.
    stride = np.maximum(-((first - last) // gaps), 1)
    widths = np.minimum(widths, (sizes - 1) // stride + 1)
    span = stride * (widths - 1)
    start = np.clip((first + last - span) // 2, 0, sizes - 1 - span)
    start = np.where(qsd.argmax(axis=1) == 0, 0, start)
    steps = np.minimum(np.arange(widths.max()), widths[:, None] - 1)
    return start[:, None] + stride[:, None] * steps


def _rows(keys: Columns, methods: Sequence[str], states: Ints, values: list[Floats]) -> Results:
    new = np.diff(states, prepend=-1) > 0
    point, method, place = np.nonzero(np.repeat(new[:, None], len(methods), axis=1))
    return {
        **{name: column[point] for name, column in keys.items()},
        "method": Labels(method.astype(np.int8), methods),
        "n": states[point, place] + 1,
        "probability": np.array(values)[method, point, place],
    }
