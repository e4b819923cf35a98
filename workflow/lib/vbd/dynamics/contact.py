"""Quasi-stationary simulation of a lattice (de Oliveira and Dickman, Phys. Rev. E 71, 2005).

A run that dies out goes on from a pattern of its own past, so it samples the survivors. Each
attempt counts for its mean waiting time, which has less noise than a drawn one.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.models.lattice import Sites
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import lean_kernel, step

BATCHES = 256
WARMING_BATCHES = 64  # before those, and not counted
_MOST_PATTERNS, _MOST_CELLS = 2**15, 2**24  # in the memory
_HALF, _LOW_HALF = np.uint64(32), np.uint64(2**32 - 1)


class Record(NamedTuple):
    """With a row for each batch of attempts."""

    times: Floats  # spent at each n, from 1
    extinctions: Ints
    patterns: list[Array]  # the filled sites at moments spread over the run


class Rules(NamedTuple):
    """In an attempt, one cell is lost, or tries to divide or to move onto one neighbour."""

    first: Array
    neighbours: Array
    waits: Floats  # the mean time of an attempt at each n
    # An attempt is a loss if 32 random bits are below the first, and a move from the second up.
    loss_below: np.uint64
    move_from: np.uint64

    @classmethod
    def of(cls, sites: Sites, division: float, motility: float) -> "Rules":
        total = 1 + division + motility
        return cls(
            sites.first.astype(np.uint32),
            sites.neighbours.astype(np.uint16),
            1 / (total * np.maximum(np.arange(len(sites) + 1), 1)),
            np.uint64(round(2**32 / total)),
            np.uint64(round(2**32 * (1 + division) / total)),
        )


class _Niche(NamedTuple):
    rules: Rules
    cells: Array  # the sites that are filled, in any order
    filled: Array


class _Memory(NamedTuple):
    cells: Array  # a row for each pattern
    counts: Ints


class _Run(NamedTuple):
    seed: np.uint64
    n: int
    until_next: float  # the time until a pattern is remembered
    remembered: int
    slot: int


def simulate(rules: Rules, events: int, seed: int) -> Record:
    """From a full niche."""
    size = len(rules.first) - 1
    niche = _Niche(rules, np.arange(size + 1, dtype=np.uint16), np.ones(size, np.uint8))
    room = min(_MOST_PATTERNS, _MOST_CELLS // size)
    memory = _Memory(np.empty((room, size), np.uint16), np.empty(room, np.int64))
    run, attempts = _Run(np.uint64(seed), size, 0.0, 0, 0), -(-events // BATCHES)
    record = Record(np.empty((BATCHES, size)), np.zeros(BATCHES, np.int64), [])
    interval, slots, recent = 0.0, room, list[tuple[float, int]]()
    for batch in range(-WARMING_BATCHES, BATCHES):
        visits = np.zeros(size + 1, np.int64)
        interval = max(interval, rules.waits[1])
        after, deaths = _advance(niche, memory, run, attempts, interval, slots, visits)
        run, times = _Run(np.uint64(after.seed), *after[1:]), (visits * rules.waits)[1:]
        if batch >= 0:
            record.times[batch], record.extinctions[batch] = times, deaths
            record.patterns.append(niche.cells[: run.n].copy())
            continue
        recent = [*recent[-15:], (times.sum(), deaths)]
        duration, deaths = np.mean(recent, axis=0)
        span = duration * _batches_remembered(deaths * BATCHES, batch)
        # Copying a pattern must stay cheap beside the attempts in between.
        interval = max(span / room, duration / attempts * (16 + run.n / 8))
        slots = int(np.clip(span / max(interval, rules.waits[1]), 16, room))
    return record


def _batches_remembered(extinctions: float, batch: int) -> float:
    """A short memory biases restarts to the eve of an extinction; a long one hides slow errors.

    The two balance near the square root. At first it is short, to forget the full niche.
    """
    if batch < -WARMING_BATCHES // 2:
        return 1.0
    return float(np.clip(2 * BATCHES / math.sqrt(extinctions + 1), 1, BATCHES / 8))


@lean_kernel
def _advance(
    niche: _Niche,
    memory: _Memory,
    run: _Run,
    attempts: int,
    interval: float,
    slots: int,
    visits: Ints,
) -> tuple[_Run, int]:
    seed, n, until_next, remembered, slot = run
    remembered, extinctions = min(remembered, slots), 0
    for _ in range(attempts):
        visits[np.uint64(n)] += 1
        until_next -= niche.rules.waits[np.uint64(n)]
        if until_next < 0.0:
            slot = remembered if remembered < slots else (slot + 1) % slots
            copy(niche.cells, memory.cells[slot], n)
            memory.counts[slot], remembered = n, max(remembered, slot + 1)
            until_next += interval
        seed, bits = random_bits(seed)
        n = _attempt(niche, n, bits)
        if n == 0:
            seed, past = random_below(seed, remembered)
            n, extinctions = memory.counts[past], extinctions + 1
            copy(memory.cells[past], niche.cells, n)
            for i in range(n):
                niche.filled[niche.cells[i]] = 1
    return _Run(seed, n, until_next, remembered, slot), extinctions


@step
def _attempt(niche: _Niche, n: int, bits: np.uint64) -> int:
    """One cell tries one thing. No branch depends on chance, as it would be mispredicted."""
    rules = niche.rules
    draw, index, site, target = choose(rules, niche.cells, n, bits)
    lost, moving = np.int64(draw < rules.loss_below), np.int64(draw >= rules.move_from)
    was_filled = np.int64(niche.filled[target])
    enters = (1 - lost) & (1 - was_filled)
    moves = enters & moving
    last, own = np.int64(niche.cells[np.uint64(n - 1)]), np.int64(site)
    niche.filled[target] = was_filled | enters
    niche.filled[site] = 1 - lost - moves
    niche.cells[np.uint64(n)] = target
    niche.cells[index] = own + lost * (last - own) + moves * (np.int64(target) - own)
    return int(n + enters - moves - lost)


@step
def choose(
    rules: Rules, cells: Array, n: int, bits: np.uint64
) -> tuple[np.uint64, np.uint64, np.uint64, np.uint64]:
    """The draw that says what is tried, the cell's place in `cells`, its site and a neighbour."""
    spread = (bits >> _HALF) * np.uint64(n)
    index = spread >> _HALF  # what the choice of a cell leaves over chooses its neighbour
    site = np.uint64(cells[index])
    first = np.uint64(rules.first[site])
    degree = np.uint64(rules.first[site + np.uint64(1)]) - first
    target = np.uint64(rules.neighbours[first + ((spread & _LOW_HALF) * degree >> _HALF)])
    return bits & _LOW_HALF, index, site, target


@step
def copy(source: Array, target: Array, length: int) -> None:
    for i in range(length):
        target[i] = source[i]


@step
def random_below(seed: np.uint64, count: int) -> tuple[np.uint64, int]:
    seed, bits = random_bits(seed)
    return seed, int(np.int64((bits >> _HALF) * np.uint64(count) >> _HALF))


@step
def random_bits(seed: np.uint64) -> tuple[np.uint64, np.uint64]:
    """SplitMix64 (Steele, Lea and Flood, 2014). NumPy would take as long as the attempt."""
    seed += np.uint64(0x9E3779B97F4A7C15)
    bits = (seed ^ (seed >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return seed, bits ^ (bits >> np.uint64(31))
