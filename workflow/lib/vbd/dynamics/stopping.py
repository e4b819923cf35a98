"""Where the outcomes of a question stop a chain. Planning asks this too, so it solves nothing."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from vbd.models.model import describe
from vbd.models.one_step import OneStep, rates_from_zero
from vbd.models.question import EXTINCT, NEVER, OPEN, Question
from vbd.models.space import Structured
from vbd.support.arrays import Array, Floats, Ints, Points
from vbd.support.errors import InputError

if TYPE_CHECKING:
    from vbd.exact.network.chain import Network


class End(NamedTuple):
    """For each point, the last state in one direction, and its label: OPEN if it turns back."""

    state: Ints
    label: Array


class StoppedLines(NamedTuple):
    """Points of a one-step model. Rates have a row for each, over n = 0..N."""

    birth: Floats
    death: Floats
    start: Ints
    settled: Array  # the label of the outcome that is certain from the start, or OPEN
    low: End
    high: End


class StoppedNetwork(NamedTuple):
    """One point's states before any outcome, the start first. Its exits are the outcomes."""

    network: "Network | None"  # None if it is settled
    settled: int
    exits: dict[int, Floats]  # by label, for those that can come first


def stop_lines(model: OneStep, question: Question, points: Points) -> StoppedLines:
    question.check_names(model, model.states)
    birth, death, _ = rates_from_zero(model, points)
    values: dict[str, ArrayLike] = {**model.fixed, **points.keys}
    numbers = question.start(values)
    if list(numbers) not in ([""], ["n"]):
        raise InputError(f"{question.initial_key()}: the model has one type; give one number, n.")
    given = np.broadcast_to(next(iter(numbers.values())), len(birth))
    for row in np.flatnonzero(~((given >= 0) & (given <= points.sizes)))[:1]:
        where = describe({name: column[row] for name, column in points.keys.items()})
        raise InputError(
            f"{question.initial_key()}: is {given[row]:g} at {where}; keep it within 0 to N."
        )
    start, last = given.astype(np.int64), birth.shape[1] - 1
    columns = {name: column[:, None] * 1.0 for name, column in points.keys.items()}
    labels = question.labels(values | columns | {"n": np.arange(last + 1.0)}, birth.shape)
    labels[(labels[:, 0] == OPEN) & (birth[:, 0] == 0), 0] = EXTINCT
    high = _end_above(labels, birth, death, start)
    low = _end_above(labels[:, ::-1], death[:, ::-1], birth[:, ::-1], last - start)
    endless = np.isin(low.label, (OPEN, NEVER)) & np.isin(high.label, (OPEN, NEVER))
    settled = np.where(endless, NEVER, labels[np.arange(len(start)), start])
    return StoppedLines(birth, death, start, settled, End(last - low.state, low.label), high)


def _end_above(labels: Array, up: Floats, down: Floats, start: Ints) -> End:
    n, rows = np.arange(labels.shape[1]), np.arange(len(start))
    end = ((n >= start[:, None]) & ((labels != OPEN) | (up == 0))).argmax(axis=1)
    # With no outcome above it, a state that cannot be left downwards leads to none.
    traps = (n > start[:, None]) & (n <= end[:, None]) & (down == 0)
    trapped = (labels[rows, end] == OPEN) & traps.any(axis=1)
    return End(
        np.where(trapped, traps.argmax(axis=1), end), np.where(trapped, NEVER, labels[rows, end])
    )


def start_of(model: Structured, question: Question, point: Mapping[str, float]) -> dict[str, int]:
    numbers = question.start({**model.fixed, **point})
    try:
        return model.state_of(question.initial_key(), numbers.get("", numbers), point)
    except InputError as error:
        raise InputError(f"{str(error).rstrip('.?')} (at {describe(point)}).") from None


def stop_network(
    model: Structured, question: Question, point: Mapping[str, float]
) -> StoppedNetwork:
    question.check_names(model, model.types_at(point))
    space = model.reach(question.initial_key(), start_of(model, question, point), point)
    whole, columns = space.network, {name: c * 1.0 for name, c in space.columns.items()}
    values: dict[str, ArrayLike] = {"n": space.counts * 1.0, **model.fixed, **point, **columns}
    labels = question.labels(values, space.counts.shape)
    labels[(labels == OPEN) & ~whole.leading_to(space.counts > 0)] = EXTINCT

    def flow(into: Array) -> Floats:
        return whole.rates @ into.astype(float)

    while labels[0] == OPEN:
        states, exits = np.flatnonzero(labels == OPEN), flow(labels != OPEN)
        network = whole.among(states, exits)
        if len(reached := network.reached_from(0)) < len(states):
            states, network = states[reached], network.among(reached, network.exits)
        if not len(trapped := network.trapped()):
            flows = {int(k): flow(labels == k)[states] for k in np.unique(labels[labels != OPEN])}
            return StoppedNetwork(network, OPEN, {k: f for k, f in flows.items() if f.any()})
        labels[states[trapped]] = NEVER
    return StoppedNetwork(None, int(labels[0]), {})
