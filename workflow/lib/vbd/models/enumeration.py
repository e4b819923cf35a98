"""The states that reactions reach from their start, breadth first, with every rate checked."""

from enum import IntEnum
from typing import NamedTuple

import numpy as np

from vbd.exact.network.chain import Network
from vbd.models.equations import System, write_sum
from vbd.models.model import describe
from vbd.models.one_step import rate_fix
from vbd.models.program import Program, program_of, run
from vbd.models.space import Space, TooManyStates
from vbd.support import limits
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.errors import InputError, shorten
from vbd.support.jit import lean_kernel, step
from vbd.support.values import in_full

_LARGEST_RATE = limits.LARGEST_RATE


class _Outcome(IntEnum):
    DONE = 0
    FULL = 1
    BAD_RATE = 2
    NO_REACTANTS = 3


class _Scheme(NamedTuple):
    needs: Ints  # a row for each reaction and a column for each type
    changes: Ints
    weights: Ints  # of each type in the count
    limits: Ints


class _Found(NamedTuple):
    """All states, the extinct ones too, and each reaction's target and rate in each."""

    states: Ints
    slots: Array  # a hash table of the states' rows, plus 1
    targets: Array  # -1 where it does not fire
    rates: Floats
    at_limit: Array


def enumerate_states(system: System) -> Space:
    """The live states; or all, if the count may never reach 0 or may leave it again."""
    found, counts = _list_states(system)
    targets = found.targets[: len(counts)][counts == 0]
    if not counts[targets[targets >= 0]].any():
        if not counts[0]:
            raise InputError(
                f"model.start: has a count of 0 at {describe(system.point)}, and nothing raises "
                f"it; put in some {write_sum(system.counted)}, or leave out that point."
            )
        space = _space(system, found, counts, np.flatnonzero(counts))
        if not len(space.network.trapped()):
            return space
    return _space(system, found, counts, np.arange(len(counts)))._replace(lasting=True)


def all_states(system: System) -> Space:
    found, counts = _list_states(system)
    return _space(system, found, counts, np.arange(len(counts)))._replace(lasting=True)


def _list_states(system: System) -> tuple[_Found, Ints]:
    """With the count of each."""
    types, reactions, point = system.types, system.reactions, system.point
    most, start = system.limits, system.start
    scheme = _Scheme(
        np.array([[r.reactants[name] for name in types] for r in reactions]),
        np.array(system.changes),
        np.array(system.weights),
        np.array(most),
    )
    program = program_of(system.rates, types, point)
    room = int(min(np.prod(scheme.limits + 1.0), 2**19 / len(types))) + len(reactions) + 2
    multiples = 1
    if system.tries_multiples:
        multiples = min((m // s for m, s in zip(most, start, strict=True) if s), default=1)
    while True:
        found = _room_for(room, start, len(reactions))
        outcome, size, index = _explore(scheme, program, found, multiples)
        if outcome != _Outcome.FULL:
            break
        if room > 1.5 * limits.STATES:
            raise TooManyStates(point)
        room = min(4 * room, 2 * limits.STATES)
    if outcome != _Outcome.DONE:
        rate = program.registers[program.results[index]]
        raise InputError(_refusal(system, outcome, index, found.states[size], rate))
    return found, found.states[:size] @ scheme.weights


def _room_for(room: int, start: list[int], reactions: int) -> _Found:
    states = np.empty((room, len(start)), np.int64)
    states[0] = start
    slots = np.zeros(1 << (2 * room).bit_length(), np.int32)
    shape = room, reactions
    return _Found(states, slots, np.empty(shape, np.int32), np.empty(shape), np.zeros(room, bool))


def _refusal(system: System, outcome: int, index: int, state: Ints, rate: float) -> str:
    reaction, point = system.reactions[index], system.point
    where = describe(dict(zip(system.types, state, strict=True)))
    fix = {
        _Outcome.BAD_RATE: rate_fix(rate),
        _Outcome.NO_REACTANTS: "its reactants are missing there, so make it 0, as k*A is without "
        "A and k*A*(A - 1) without two",
    }[_Outcome(outcome)]
    found = f"{shorten(reaction.rate)} is {in_full(rate)} at {where} ({describe(point)})"
    return f"{reaction.key}: {found}; {fix}."


def _space(system: System, found: _Found, count: Ints, live: Ints) -> Space:
    """On the rows `live`. Reactions that lead to the others are exits."""
    if np.count_nonzero(count) > limits.STATES:
        raise TooManyStates(system.point)
    renumbered = np.full(len(count) + 1, -1)
    renumbered[live] = np.arange(len(live))
    targets, rates = renumbered[found.targets.take(live, 0)], found.rates.take(live, 0)
    inside, ones = targets >= 0, np.ones(len(system.reactions))
    first = np.append(0, np.cumsum(inside.ravel())[len(ones) - 1 :: len(ones)])
    numbers = found.states.take(live, 0).T
    # Running totals often give thinner cuts than single types.
    coordinates = np.vstack([numbers, np.cumsum(numbers, axis=0)[1:]])
    network = Network.of(
        first, targets[inside], rates[inside], (rates * ~inside) @ ones, coordinates
    )
    columns = dict(zip(system.types, coordinates, strict=False))
    return Space(network, count[live], found.at_limit[live], columns, np.arange(len(live)))


@lean_kernel
def _explore(
    scheme: _Scheme, program: Program, found: _Found, multiples: int
) -> tuple[int, int, int]:
    """The outcome, then the number of states; or else the state and the reaction at fault.

    If the first state can die out, it also starts from its `multiples`, up to the first whose own
    rates cannot be. Otherwise each multiple would be a model of its own, as two genes are.
    """
    states, row, size, multiple, seed = found.states, 0, 1, 1, -1
    _row_of(found, 0)
    while row < size or multiple < multiples:
        if size + len(scheme.needs) >= len(states):
            return _Outcome.FULL.value, size, 0
        if row == size:
            if multiple == 1 and not _any_extinct(scheme, states[:size]):
                break
            multiple, seed = multiple + 1, row
            for i in range(states.shape[1]):
                states[row, i] = multiple * states[0, i]
            size += _row_of(found, row) == row
            continue
        run(program, states[row])
        for index in range(len(scheme.needs)):
            rate = program.registers[program.results[index]]
            outcome, fires = _try(scheme, found, row, index, rate, states[size])
            if outcome != _Outcome.DONE.value:
                return _Outcome.DONE.value if row == seed else outcome, row, index
            found.targets[row, index] = _row_of(found, size) if fires else -1
            found.rates[row, index] = rate if fires else 0.0
            size += found.targets[row, index] == size
        row += 1
    return _Outcome.DONE.value, size, 0


@step
def _any_extinct(scheme: _Scheme, states: Ints) -> bool:
    for row in range(len(states)):
        count = 0
        for i in range(states.shape[1]):
            count += scheme.weights[i] * states[row, i]
        if not count:
            return True
    return False


@step
def _try(
    scheme: _Scheme, found: _Found, row: int, index: int, rate: float, after: Ints
) -> tuple[int, bool]:
    """Fill in the state `after` a reaction. Returns its fault, and whether it fires."""
    missing, blocked, moves, count = False, False, False, 0
    for i in range(len(after)):
        number = found.states[row, i]
        after[i] = number + scheme.changes[index, i]
        missing |= number < scheme.needs[index, i]
        blocked |= after[i] > scheme.limits[i]
        moves |= after[i] != number
        count += scheme.weights[i] * number
    # A rate such as S/(S + T) may be undefined where it does not matter.
    if rate == 0.0 or (not rate > 0.0 and (missing or blocked or count == 0)):
        return _Outcome.DONE.value, False
    if missing:
        return _Outcome.NO_REACTANTS.value, False
    if not 0.0 < rate <= _LARGEST_RATE:
        return _Outcome.BAD_RATE.value, False
    found.at_limit[row] |= blocked
    return _Outcome.DONE.value, moves and not blocked


@step
def _row_of(found: _Found, row: int) -> int:
    """The first row that holds the same state, which is entered if it is this one."""
    states, code = found.states, 0
    for i in range(states.shape[1]):
        code = (code + states[row, i]) * 0x2545F4914F6CDD1D
        code ^= code >> 29
    while True:
        code &= len(found.slots) - 1
        other = found.slots[code] - 1
        if other < 0:
            found.slots[code] = row + 1
            return row
        differences = 0
        for i in range(states.shape[1]):
            differences |= states[row, i] ^ states[other, i]
        if not differences:
            return other
        code += 1
