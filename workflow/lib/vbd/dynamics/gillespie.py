"""Exact simulation by Gillespie's direct method (J. Comput. Phys. 22, 1976).

One seeded stream serves the runs in turn, on one thread, so a result depends on the seed alone.
"""

from collections.abc import Callable

import numpy as np

from vbd.support import limits
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel

_EVENTS_BETWEEN_INTERRUPTS = 1e8


def _jump_chain(birth: Floats, death: Floats) -> tuple[Floats, Floats]:
    """The mean wait, infinite where nothing happens, and the chance of a birth, in states 0..N."""
    with np.errstate(all="ignore"):
        return 1 / (birth + death), np.nan_to_num(birth / (birth + death))


def require_affordable(events: float) -> None:
    fix = "ask for fewer runs or an earlier last time, or use evolve"
    limits.require("runs", events, limits.SIMULATED_EVENTS, "expected events", fix)


def in_batches(runs: int, events_per_run: float) -> list[slice]:
    """Between them, Python can notice an interrupt."""
    batch = max(int(_EVENTS_BETWEEN_INTERRUPTS / events_per_run), 1)
    return [slice(first, first + batch) for first in range(0, runs, batch)]


def ensemble(
    birth: Floats,
    death: Floats,
    starts: Ints,
    times: Floats,
    rng: np.random.Generator,
    events_per_run: float,
) -> Ints:
    """The state of each run at each time. No event is stored."""
    wait, up = _jump_chain(birth, death)
    order = np.argsort(times)
    states = np.zeros((len(starts), len(times)), np.int64)
    for rows in in_batches(len(starts), events_per_run):
        _run(wait, up, starts[rows], times[None, order], order, rng, states[rows])
    return states


@kernel
def _run(
    wait: Floats,
    up: Floats,
    starts: Ints,
    times: Floats,
    order: Ints,
    rng: np.random.Generator,
    states: Ints,
) -> None:
    """`times` has a row for each run, or one for all."""
    for run in range(len(starts)):
        n = starts[run]
        clock = rng.standard_exponential() * wait[n]  # the time of the next event
        for index in range(len(order)):
            until = times[run % len(times), index]
            while clock <= until:
                n += 2 * (rng.random() < up[np.uint64(n)]) - 1
                clock += rng.standard_exponential() * wait[np.uint64(n)]
            states[run, order[index]] = n


def after(
    birth: Floats, death: Floats, starts: Ints, durations: Floats, rng: np.random.Generator
) -> Ints:
    """Where each run is after its own duration."""
    ends = np.empty((len(starts), 1), np.int64)
    _run(*_jump_chain(birth, death), starts, durations[:, None], np.zeros(1, np.int64), rng, ends)
    return ends[:, 0]


def path(
    birth: Floats, death: Floats, start: int, until: float, rng: np.random.Generator
) -> tuple[Floats, Ints]:
    """The times of one run's events, from 0, and the states that they lead to."""
    return recorded_path(lambda *room: _trace(*_jump_chain(birth, death), start, until, rng, *room))


def recorded_path(trace: Callable[[Floats, Ints], int]) -> tuple[Floats, Ints]:
    """`trace` fills in times and states while there is room, and returns how many."""
    times, states = np.empty(limits.PATH_EVENTS + 2), np.empty(limits.PATH_EVENTS + 2, np.int64)
    count = trace(times, states)
    limits.require("until", count - 1, limits.PATH_EVENTS, "or more events", "end the path sooner")
    return times[:count].copy(), states[:count].copy()


@kernel
def _trace(
    wait: Floats,
    up: Floats,
    n: int,
    until: float,
    rng: np.random.Generator,
    times: Floats,
    states: Ints,
) -> int:
    clock, count = 0.0, 0
    while clock <= until and count < len(times):
        times[count], states[count] = clock, n
        count += 1
        clock += rng.standard_exponential() * wait[n]
        n += 2 * (rng.random() < up[n]) - 1
    return count
