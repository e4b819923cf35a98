"""A chain's transition probabilities over ever longer times, by squaring a dense matrix.

Every term is positive, and the cost grows only with the logarithm of the time. Each row is the law
of one state's survivors, and the chance of survival is kept apart. So rounding never acts as a
false rate of loss, and a true one may be far below rounding.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.exact.uniformization import NEGLIGIBLE, Sparse, advance_line
from vbd.support.arrays import Floats

MOST_STATES = 6000  # the matrices then take 2 GB
_SQUARINGS = 4  # between two rungs: to keep every square would take too much memory
RATIO = 2.0**_SQUARINGS
KEPT = 5  # rungs in memory, from the top
_FIRST_JUMPS = 64  # of a one-step chain's first matrix: up to here, jumps cost less than squares
_MOST_REPEATS = 12  # of a matrix; more would cost as much as a new one
_ROWS = 512  # multiplied at a time
_LIFT = 1e290  # keeps products of small entries out of the subnormal range, which is slow


class Leap(NamedTuple):
    """Over one length of time, with a row for each start."""

    survivors: Floats
    log_survival: Floats

    def of(self, starts: Floats) -> "Leap":
        """From each of the distributions `starts`, in place of each state."""
        with np.errstate(divide="ignore"):
            unit = (np.log(starts) + self.log_survival).max(axis=1, keepdims=True)
        weights = starts * np.exp(np.minimum(self.log_survival - unit, 700.0))
        later = (_flushed(weights) * _LIFT) @ self.survivors
        alive, lost = later.sum(axis=1), starts @ -np.expm1(self.log_survival)
        log_survival = _log_survival(np.log(alive / _LIFT) + unit[:, 0], lost)
        return Leap(_flushed(later / alive[:, None]), log_survival)


class Ladder:
    """Rung k is the leap over RATIO^(k + 1) jumps."""

    def __init__(self, chain: Sparse) -> None:
        self._chain, self._size = chain, len(chain.stay)
        self._rungs: dict[int, Leap] = {}

    def duration(self, rung: int) -> float:
        return float(np.ldexp(1 / self._chain.rate, _SQUARINGS * (rung + 1)))

    def rung_within(self, time: float) -> int:
        """The highest rung that is no longer than `time`; negative if there is none."""
        return int((np.log2(max(time, NEGLIGIBLE)) + np.log2(self._chain.rate)) // _SQUARINGS) - 1

    def work(self, rung: int) -> float:
        """To build it, in links of a sparse jump. One takes as long as 20 dense products."""
        return self._size * (100 * self._chain.work + _SQUARINGS * rung * self._size**2 / 20)

    def __getitem__(self, rung: int) -> Leap:
        if not self._rungs or rung < min(self._rungs):
            self._rungs = {0: self._first()}
        for below in range(max(self._rungs), rung):
            leap = self._rungs[below]
            self._rungs.pop(below + 1 - KEPT, None)
            for _ in range(_SQUARINGS):
                leap = _squared(leap)
            self._rungs[below + 1] = leap
        return self._rungs[rung]

    def _first(self) -> Leap:
        rows, lost = np.eye(self._size), np.empty(self._size)
        for state, row in enumerate(rows):
            row[:], lost[state] = self._chain.advance(row, self.duration(0), least=1e-40)
        alive = rows.sum(axis=1)
        return Leap(rows / alive[:, None], _log_survival(np.log(alive), lost))


def line_transitions(birth: Floats, death: Floats, time: float, least: float) -> Floats:
    """Of a one-step chain, from row to column. What leaves at either end is lost.

    Errors are about `least`.
    """
    size, squarings = len(birth), _squarings(float((birth + death).max()) * time)
    # What is lost waits in a last state, so that each row can be held to a sum of 1.
    matrix, rates = np.eye(size + 1), (np.append(birth, 0.0), np.append(death, 0.0), birth[:0])
    time, least = time / 2.0**squarings, max(least / 2.0**squarings, NEGLIGIBLE)
    for row in matrix[:size]:
        lost = advance_line(*rates, row, time, least)
        row[size] += lost
    for _ in range(squarings):
        matrix /= matrix.sum(axis=1, keepdims=True)
        matrix[matrix < NEGLIGIBLE] = 0.0
        matrix = (matrix * _LIFT) @ matrix
    return (matrix / matrix.sum(axis=1, keepdims=True))[:size, :size]


def line_leaps(birth: Floats, death: Floats, times: Floats, least: float) -> list[Floats]:
    """`line_transitions` for each of some rising, positive times."""
    leaps: list[Floats] = []
    for time, repeats in zip(times.tolist(), _repeats(times), strict=True):
        matrix = leaps[-1] if repeats else line_transitions(birth, death, time, least)
        for _ in range(repeats):
            matrix = (_flushed(matrix) * _LIFT) @ _flushed(leaps[0]) / _LIFT
        leaps.append(matrix)
    return leaps


def line_work(size: int, rate: float, times: Floats) -> float:
    """Of `line_leaps`, in uniformized jumps of one state. Fitted to a benchmark."""
    pairs = zip(times.tolist(), _repeats(times), strict=True)
    products = sum(repeats or _squarings(rate * time) + 1 for time, repeats in pairs)
    return products * (size**3 / 15 + 4 * size**2 + 2e4) + _repeats(times).count(0) * 3e4 * size


def _repeats(times: Floats) -> list[int]:
    """How often the first time fits between each and the one before, as with missed visits.

    It is 0 unless that is a small whole number.
    """
    ratios = (np.diff(times) / times[:1]).tolist()
    whole = [round(r) if r <= _MOST_REPEATS and abs(r - round(r)) < 1e-12 else 0 for r in ratios]
    return [0, *whole][: len(times)]


def _squarings(jumps: float) -> int:
    return math.ceil(math.log2(max(jumps / _FIRST_JUMPS, 1.0)))


def _squared(leap: Leap) -> Leap:
    square = Leap(np.empty_like(leap.survivors), leap.log_survival.copy())
    for first in range(0, len(leap.survivors), _ROWS):
        rows = slice(first, first + _ROWS)
        square.survivors[rows], log_survival = leap.of(leap.survivors[rows])
        square.log_survival[rows] += log_survival
    return square


def _log_survival(log_alive: Floats, lost: Floats) -> Floats:
    """From whichever of the two is the smaller, since that has the digits."""
    return np.where(lost < 0.5, np.log1p(-np.minimum(lost, 0.5)), log_alive)


def _flushed(values: Floats) -> Floats:
    return values * (values > NEGLIGIBLE)
