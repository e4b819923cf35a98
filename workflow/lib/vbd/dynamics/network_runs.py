"""Gillespie's direct method on a chain whose states are listed."""

from typing import NamedTuple

import numpy as np

from vbd.dynamics.gillespie import in_batches, recorded_path
from vbd.models.space import Space
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import kernel, step


class _Jumps(NamedTuple):
    """The last state is extinction, where the wait is infinite."""

    first: Array
    targets: Array
    rates: Floats
    exits: Floats
    outflow: Floats
    counts: Ints


def _jumps(space: Space) -> _Jumps:
    network, matrix = space.network, space.network.rates
    outflow, count = np.append(network.outflow, 0.0), np.append(space.counts, 0)
    return _Jumps(matrix.indptr, matrix.indices, matrix.data, network.exits, outflow, count)


def ensemble(
    space: Space, starts: Ints, times: Floats, rng: np.random.Generator, events: float
) -> Ints:
    """The count of each run at each time. `events` is a run's rough number of them."""
    jumps, order = _jumps(space), np.argsort(times)
    counts = np.zeros((len(starts), len(times)), np.int64)
    for rows in in_batches(len(starts), events):
        _run(jumps, starts[rows], times, order, rng, counts[rows])
    return counts


def path(space: Space, start: int, until: float, rng: np.random.Generator) -> tuple[Floats, Ints]:
    return recorded_path(lambda *room: _trace(_jumps(space), start, until, rng, *room))


@step
def _next(jumps: _Jumps, state: int, chance: float) -> int:
    left = chance * jumps.outflow[state] - jumps.exits[state]
    link, last = jumps.first[state], jumps.first[state + 1] - 1
    if left < 0.0 or last < link:
        return len(jumps.exits)
    while link < last and left >= jumps.rates[link]:
        left, link = left - jumps.rates[link], link + 1
    return jumps.targets[link]


@kernel
def _run(
    jumps: _Jumps, starts: Ints, times: Floats, order: Ints, rng: np.random.Generator, counts: Ints
) -> None:
    for run, state in enumerate(starts):
        clock = rng.standard_exponential() / jumps.outflow[state]
        for index in order:
            while clock <= times[index]:
                state = _next(jumps, state, rng.random())
                clock += rng.standard_exponential() / jumps.outflow[state]
            counts[run, index] = jumps.counts[state]


@kernel
def _trace(
    jumps: _Jumps, state: int, until: float, rng: np.random.Generator, times: Floats, counts: Ints
) -> int:
    clock, length = 0.0, 0
    while clock <= until and length < len(times):
        times[length], counts[length], length = clock, jumps.counts[state], length + 1
        clock += rng.standard_exponential() / jumps.outflow[state]
        if clock <= until:
            state = _next(jumps, state, rng.random())
    return length
