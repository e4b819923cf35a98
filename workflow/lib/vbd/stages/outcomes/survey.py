"""Tries a question on the grid before any job starts: what can happen, and what it will cost."""

from collections.abc import Iterator
from itertools import chain

import numpy as np

from vbd.dynamics.stopping import stop_lines, stop_network
from vbd.models.model import Model, describe
from vbd.models.one_step import OneStep
from vbd.models.question import ADDED, EXTINCT, OPEN, Question
from vbd.models.space import Structured, require_room
from vbd.support.arrays import Floats, Points
from vbd.support.errors import InputError, shorten
from vbd.sweeps.grid import Grid
from vbd.sweeps.kinds.sizing import Cost, size_of

# Planning looks for a point at which each condition can hold for about this long, by its estimate.
_PATIENCE = 3.0  # seconds
_SIZES_TRIED = 8


class Survey:
    """Each shard checks its own points again, with the same messages."""

    def __init__(self, model: Model, question: Question, grid: Grid) -> None:
        self._model, self._question, self._spent = model, question, 0.0
        self._reached: set[int] = set()  # labels that can come first after the start
        self._settled: dict[int, dict[str, float]] = {}  # a point where each is certain at once
        self._sizes: dict[int, Cost] = {}  # the costliest point tried at each N
        for points in _sample(model, grid):
            self._try(points)
        whole = True
        for points in _all(model, grid) if self._unseen else ():
            if not self._unseen or not (whole := self._spent < _PATIENCE):
                break
            self._try(points)
        self.notes = list(self._notes(whole))

    @property
    def outcomes(self) -> list[str]:
        """The user's, and those that are added somewhere."""
        added = sorted(label for label in {*self._reached, *self._settled} if label < 0)
        return [*self._question.until, *(self._question.outcomes[label] for label in added)]

    @property
    def _unseen(self) -> list[int]:
        return [label for label in range(len(self._question.until)) if label not in self._reached]

    def _try(self, points: Points) -> None:
        model, question = self._model, self._question
        if isinstance(model, OneStep):
            lines = stop_lines(model, question, points)
            question.require_size(points.sizes.max())
            self._spent += 3e-4 + 3e-8 * lines.birth.size
            ends = np.array([lines.low.label, lines.high.label])[:, lines.settled == OPEN]
            self._reached |= set(np.unique(ends).tolist()) - {OPEN}
            for label, row in zip(*np.unique(lines.settled, return_index=True), strict=True):
                point = {name: column[row] for name, column in points.keys.items()}
                self._settled.setdefault(int(label), point)
        else:
            assert isinstance(model, Structured)
            (point,) = points.each()
            network, settled, exits = stop_network(model, question, point)
            self._reached |= exits.keys()
            self._settled.setdefault(settled, point)
            self._spent += 3e-3 + (1e-6 * len(network) if network else 0)
            known = self._sizes.setdefault(int(point["N"]), Cost(0, 2e-3, 0))
            if network and len(network) > known.states:
                require_room(network, point)
                self._sizes[int(point["N"])] = size_of(network)
        self._settled.pop(OPEN, None)
        question.refuse_clashes({*self._reached, *self._settled})

    def _notes(self, whole: bool) -> Iterator[str]:
        for label, (name, text) in enumerate(self._question.until.items()):
            subject, at_start = f"outcomes.until.{name}: {shorten(text)}", self._settled.get(label)
            if label in self._unseen and whole and at_start:
                raise InputError(
                    f"{subject} holds at the start, as at {describe(at_start)}, and nowhere after "
                    "it; change the condition or outcomes.initial."
                )
            if at_start:
                yield (
                    f"{subject} holds at the start at some points, such as {describe(at_start)}. "
                    "There its probability is 1 and its time is 0, whose logarithm is null."
                )
            elif label in self._unseen and whole and not self._shadowed(label):
                raise InputError(
                    f"{subject} can never hold, at any point of the grid, before the count is 0 "
                    "for good or another outcome has come; change it or outcomes.initial."
                )
            elif label in self._unseen:
                yield f"{subject} can never hold first at any of the points tried before the run."
        if at_start := self._settled.get(EXTINCT):
            yield (
                f"outcomes.initial: is empty at some points, such as {describe(at_start)}. There "
                f"the outcome is `{ADDED[EXTINCT]}` at once; max(1, ...) would avoid that."
            )

    def _shadowed(self, label: int) -> bool:
        """Whether the fault is that of a later condition, which always holds at the start."""
        return not self._reached and any(other > label for other in self._settled)

    def seconds(self, grid: Grid) -> Floats:
        """Of all the points at each N. The constants are fitted to the benchmark."""
        size, outcomes = grid.sizes.astype(float), max(len(self._reached), 1)
        quantiles = outcomes * bool(self._question.levels)
        if isinstance(self._model, OneStep):
            each = 2e-6 + 1.5e-7 * size + min(quantiles, 2) * (2e-3 + 1e-5 * size**1.36)
            return np.minimum(1e-3, 3e-5 * grid.counts) + grid.counts * each
        states, solving, _ = self._sized(grid)
        return grid.counts * (3e-3 + 1.5 * solving + quantiles * (0.02 + solving + 1.5e-4 * states))

    def megabytes(self, grid: Grid) -> int:
        if isinstance(self._model, OneStep):
            return 600 + int(grid.sizes[-1]) * 100 // 10**6 + 500 * bool(self._question.levels)
        return 700 + int(self._sized(grid)[2].max() * 1.3) + 1500 * bool(self._question.levels)

    def _sized(self, grid: Grid) -> Floats:
        """Rows of states, seconds and megabytes, between those of the points tried."""
        tried = sorted(self._sizes)
        costs = np.maximum.accumulate([self._sizes[size][:3] for size in tried])
        return np.array([np.interp(grid.sizes, tried, column) for column in costs.T])


def _sample(model: Model, grid: Grid) -> Iterator[Points]:
    """With the corners, where a start is likeliest to be out of range."""
    if isinstance(model, OneStep):
        return chain(grid.sample(_SIZES_TRIED, lambda size: max(10**5 // size, 2)), grid.corners())
    # The largest first, since it is the likeliest to be refused.
    spread = reversed(list(grid.sample(_SIZES_TRIED, lambda size: 3)))
    return (Points.one(p) for points in chain(spread, grid.corners()) for p in points.each())


def _all(model: Model, grid: Grid) -> Iterator[Points]:
    if isinstance(model, OneStep):
        return grid.blocks()
    return (Points.one(point) for points in grid.blocks() for point in points.each())
