"""The rare patterns of a lattice, by splitting with a fixed effort at each of many thresholds.

A score says how far a pattern is from extinction. A stage starts runs from patterns that have just
fallen below one threshold, and ends each when it is back above. On the way it keeps the patterns
that fall below the next threshold, for the next stage. The falls per run multiply up to the rate
of falls at any depth. That product has no bias, whatever the score: a poor one only adds scatter.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.dynamics.contact import Rules, choose, copy, random_below, random_bits
from vbd.support.arrays import Array, Floats, Ints
from vbd.support.jit import lean_kernel, step

_CELL = 4096  # the score of a cell, and the spacing of thresholds; whole scores never drift
# Cells with empty neighbours divide sooner, so they score up to this much more. By the count alone,
# a ring would seldom find the one wide gap by which it dies. These gave the least scatter.
_ROOM_ON_RINGS, _ROOM = 0.8, 0.5
_FIRST_QUANTILE = 0.3  # of the usual scores: the first threshold
_USUAL_SHARE = 0.1  # of the work, for the stage above it
_KEPT = 4096  # patterns at a threshold, at most
_OVERRUN = 4  # times its share of the work, after which a stage starts no more runs
_EVENT_WORK = 6  # of an attempt that changes the pattern, beyond that of one that fails
_TOP = 2**60  # above any score
_GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples spread the starts evenly over the patterns


class _Score(NamedTuple):
    cell: int
    links: Ints  # for each link between a filled and an empty site


class _Patterns(NamedTuple):
    rows: Array  # the sites that are filled, then whether each site is
    counts: Ints
    scores: Ints


class _Stage(NamedTuple):
    outer: int  # a run ends above this score
    inner: int  # the next threshold
    starts: int  # patterns to choose from
    most_runs: int
    most_work: int
    longest: int  # the work at which a run is cut short
    lambda1: float


class Splitting:
    """Towards extinction or, `upward`, towards a full niche, from the `usual` lists of cells."""

    def __init__(self, rules: Rules, usual: list[Array], lambda1: float, upward: bool) -> None:
        self._rules, self._lambda1, size = rules, lambda1, len(rules.first) - 1
        degrees = np.diff(rules.first)
        sources = np.repeat(np.arange(size), degrees)
        degree = np.maximum(degrees[sources], degrees[rules.neighbours])  # the same both ways
        room = np.where(degree > 2, _ROOM, _ROOM_ON_RINGS) * _CELL / degree
        score = _Score(-_CELL if upward else _CELL, (room * (not upward)).astype(np.int64))
        self._score, self._usual = score, _patterns(len(usual), size)
        for k, cells in enumerate(usual):
            listed, filled = self._usual.rows[k].reshape(2, size)
            listed[: len(cells)], filled[cells], self._usual.counts[k] = cells, 1, len(cells)
            open_links = filled[sources] > filled[rules.neighbours]
            self._usual.scores[k] = score.cell * len(cells) + score.links @ open_links
        scores = self._usual.scores  # a niche that is nearly always full must have some above
        first = int(min(np.quantile(scores, _FIRST_QUANTILE), scores.max() - 1))
        least = min(score.cell, score.cell * size)
        self._thresholds = [_TOP, *range(first, least - 1, -_CELL), -_TOP]
        self._found = _patterns(_KEPT, size), _patterns(_KEPT, size)

    def log_distribution(self, work: float, rng: np.random.Generator) -> Floats:
        """One estimate of log f(n) from n = 1, in about `work` attempts. NaN if a run goes on."""
        size, share = len(self._rules.first) - 1, work / len(self._thresholds)
        logs, log_flux, state = np.full(size + 1, -np.inf), 0.0, self._usual.rows[0].copy()
        starts, usual_work = self._usual, int(_USUAL_SHARE * work) + 1
        # The usual patterns get one long run, which starts again whenever it dies out.
        stage = _Stage(_TOP, 0, len(starts.counts), _TOP, usual_work, usual_work, 0.0)
        for index, inner in enumerate(self._thresholds[1:]):
            found, times = self._found[index % 2], np.zeros(size + 1)
            stage, seed = stage._replace(inner=inner), rng.integers(2**64, dtype=np.uint64)
            runs, falls, spent = _run(
                self._rules, self._score, stage, starts, found, state, seed, times
            )
            if index and spent >= stage.longest:
                return np.full(size, np.nan)
            log_flux -= math.log(runs) if index else 0.0
            with np.errstate(divide="ignore"):
                logs = np.logaddexp(logs, log_flux + np.log(times))
            if not falls:
                break
            # To stop at a given work would favour long runs, so their number is set beforehand.
            count, most_work = (share * runs / spent, _OVERRUN * share) if index else (_TOP, share)
            budget = int(count) + 1, int(most_work) + 1, int(_OVERRUN * work)
            stage = _Stage(inner, 0, min(falls, _KEPT), *budget, self._lambda1)
            starts, log_flux = found, log_flux + math.log(falls)
        with np.errstate(invalid="ignore"):
            return np.asarray(logs[1:] - np.logaddexp.reduce(logs))


def _patterns(count: int, size: int) -> _Patterns:
    return _Patterns(np.zeros((count, 2 * size), np.uint16), *np.zeros((2, count), np.int64))


@lean_kernel
def _run(
    rules: Rules,
    scoring: _Score,
    stage: _Stage,
    starts: _Patterns,
    found: _Patterns,
    state: Array,
    seed: np.uint64,
    times: Floats,
) -> tuple[int, int, int]:
    """Adds up the `times` at each n between the thresholds. Returns the runs, falls and work."""
    size = len(state) // 2
    cells, filled = state[:size], state[size:]
    seed, bits = random_bits(seed)
    place, credit = (bits >> np.uint64(32)) / 2**32, (bits & np.uint64(2**32 - 1)) / 2**32
    runs, falls, work = 0, 0, 0
    while runs < stage.most_runs and work < stage.most_work:
        place = (place + _GOLDEN) % 1.0
        start, runs, work = int(place * stage.starts), runs + 1, work + _EVENT_WORK + size // 16
        copy(starts.rows[start], state, len(state))
        n, score, weight = starts.counts[start], starts.scores[start], 1.0
        below = stage.outer == _TOP  # a usual pattern has not just fallen
        while n and score <= stage.outer and work < stage.longest:
            credit += weight if score <= stage.inner and not below else 0.0
            below = score <= stage.inner
            while credit >= 1:  # each fall is as likely to be kept, however many there are
                seed, slot = random_below(seed, falls + 1) if falls >= _KEPT else (seed, falls)
                if slot < _KEPT:
                    copy(state, found.rows[slot], len(state))
                    found.counts[slot], found.scores[slot] = n, score
                credit, falls = credit - 1, falls + 1
            tries = 0
            while True:
                seed, bits = random_bits(seed)
                draw, index, site, target = choose(rules, cells, n, bits)
                tries += 1
                if (draw < rules.loss_below) | (filled[target] == 0):
                    break
            wait, work = tries * rules.waits[n], work + tries + _EVENT_WORK
            weight *= 1 + stage.lambda1 * wait  # as a share of the survivors, which dwindle
            times[n] += 0.0 if below else wait * weight
            if draw < rules.loss_below or draw >= rules.move_from:
                n, cells[index], filled[site] = n - 1, cells[n - 1], 0
                score -= _worth(rules, scoring, filled, site)
            if draw >= rules.loss_below:
                cells[n], filled[target], n = target, 1, n + 1
                score += _worth(rules, scoring, filled, target)
    return runs, falls, work


@step
def _worth(rules: Rules, scoring: _Score, filled: Array, site: np.uint64) -> int:
    """What a cell at `site` adds to the score."""
    worth = scoring.cell
    for link in range(np.uint64(rules.first[site]), np.uint64(rules.first[site + np.uint64(1)])):
        worth += scoring.links[link] * (1 - 2 * np.int64(filled[rules.neighbours[link]]))
    return worth
