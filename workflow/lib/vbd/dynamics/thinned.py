"""A one-step chain of any size on a few hundred states, and the forward filter on it.

The states are the whole numbers until a fixed share of n, the spacing, exceeds 1. From there on
they are that share apart, and each has the two rates that match the chain's drift and variance.
Where the drift is more than any two rates can carry, the rest slides the distribution along.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vbd.exact.squaring import line_leaps, line_work
from vbd.exact.uniformization import Tridiagonal, advance_in
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import lean_kernel, step

# In one slide, neighbouring states may draw apart by this share, and n may change by this one.
_MOST_STRETCH, _MOST_GROWTH = 0.2, 0.5
_MOST_SLIDES = 300
_STIFF = 500  # jumps, from which a dense matrix may be the cheaper way
_HEAD_START = 2.0  # times their share of the work, which the first gaps may take
_SLIDING = 3.0  # on the price of leaps that have to take slides for jumps, and so are rougher
_GUARD = 7.0  # terms are kept to this much more than the depth, since thousands of them add up


def states_up_to(top: float, spacing: float) -> Floats:
    """From 0 to the first at or above `top`. With no spacing, they are all whole numbers."""
    states = _states(spacing, math.ceil(math.log2(top + 1)))
    return states[: states.searchsorted(top) + 1]


@lru_cache(64)
def _states(spacing: float, power: int) -> Floats:
    if spacing * 2**power <= 1:
        return np.arange(2.0**power + 1)
    knee = math.ceil(1 / spacing)
    count = max(math.ceil(math.log(2**power / knee) / math.log1p(spacing)), 0) + 1
    return np.append(np.arange(float(knee)), knee * (1 + spacing) ** np.arange(count))


class Thinned(NamedTuple):
    states: Floats
    up: Floats
    down: Floats
    slide: Floats  # in states per unit of time
    killing: Floats

    @classmethod
    def of(cls, states: Floats, birth: Floats, death: Floats) -> "Thinned":
        """From the true rates at the first of `states`."""
        states, (up, down, slide, killing) = states[: len(birth)], np.zeros((4, len(birth)))
        _match(states, birth, death, up, down, slide)
        return cls(states, up, down, slide, killing)

    def backward(self) -> "Thinned":
        """The chain whose steps take a function of the later state to one of the earlier."""
        up, down = np.append(self.down[1:], 0.0), np.append(0.0, self.up[:-1])
        return Thinned(self.states, up, down, -self.slide, self.up + self.down - up - down)

    def stopped(self, last: int) -> "Thinned":
        """In which the states up to `last` are never left."""
        moving = np.arange(len(self.states)) > last
        return Thinned(self.states, *(moving * rates for rates in self[1:]))

    def by_jumps(self) -> tuple[Floats, Floats]:
        """Births and deaths with the slide as further jumps, which widens the distribution."""
        return self.up + self.slide.clip(0), self.down - self.slide.clip(None, 0)


@lean_kernel
def _match(
    states: Floats, birth: Floats, death: Floats, up: Floats, down: Floats, slide: Floats
) -> None:
    for i in range(len(states)):
        below = states[i] - states[i - 1] if i else 1.0
        above = states[i + 1] - states[i] if i + 1 < len(states) else below
        if below == 1.0 and above == 1.0:
            up[i], down[i] = birth[i], death[i]
            continue
        variance, drift = birth[i] + death[i], birth[i] - death[i]
        carried = min(max(drift, -variance / below), variance / above)
        up[i] = max(variance + carried * below, 0.0) / (above * (above + below))
        down[i] = max(variance - carried * above, 0.0) / (below * (above + below))
        slide[i] = 2.0 * (drift - carried) / (above + below)


class Filtered(NamedTuple):
    known: Floats  # in the places of the chances: the law of the state, given the visits so far
    logs: Floats  # of each visit's mean chance, given the visits before it
    work: float  # in jumps times states; infinite if it was given up
    highest: int  # the last state that was used


class _Leaps(NamedTuple):
    """Transition matrices on the states from `low`, and which of them each step takes."""

    low: int
    matrices: Floats
    which: Ints


_NO_LEAPS = _Leaps(0, np.zeros((0, 0, 0)), np.zeros(0, np.int64))


def run(
    chain: Thinned,
    gaps: Floats,
    bands: tuple[Ints, Ints, Floats],
    depth: float,
    most_work: float,
    backward: bool = False,
    unseen: bool = False,
) -> Filtered:
    """The forward filter. A negative gap starts anew. Paths rarer than exp(-depth) are left out.

    `bands` are (first, offsets, chances): visit k has the chances from offsets[k] to
    offsets[k + 1], on the states from first[k]. It goes by jumps or by leaps, whichever costs less.
    `unseen` is for `follow`.
    """
    first, offsets, chances = bands
    way, size = chain.backward() if backward else chain, len(chain.states)

    def attempt(leaps: _Leaps, budget: Floats) -> Filtered:
        known, logs = chances.copy(), np.full(len(gaps), -math.inf)
        room = Tridiagonal.empty(size, math.exp(-depth - _GUARD)), np.zeros(size)
        spent = _run(way, *room, leaps, gaps, first, offsets, known, unseen, depth, budget, logs)
        return Filtered(known, logs, *spent)

    longest = gaps[1:].sum() if unseen else gaps.max()
    if chain.up.max() * longest < _STIFF:
        return attempt(_NO_LEAPS, np.full(len(gaps), most_work))
    if unseen:
        held = chances[:size].nonzero()[0]
        low, high = _window(chain, held.min(initial=size), held.max(initial=0) + 1, longest, depth)
    else:
        last = int((first + offsets[1:] - offsets[:-1]).max())
        low, high = _window(chain, int(first.min()), last, longest / 2, depth / 2)
    if (price := _price(chain, low, high, gaps)) > most_work:
        return attempt(_NO_LEAPS, np.full(len(gaps), most_work))
    # Jumps come first, and are given up as soon as they plainly outrun that price.
    allowed = min(price * (_SLIDING if chain.slide[low:high].any() else 1.0), most_work)
    shares = np.minimum(_HEAD_START * np.arange(2, len(gaps) + 2) / len(gaps), 1.0)
    if (found := attempt(_NO_LEAPS, allowed * shares)).work <= allowed:
        return found
    leaps = _leaps(chain, low, high, gaps, depth, backward)
    return attempt(leaps, np.full(len(gaps), math.inf))._replace(work=price)


def follow(
    chain: Thinned, p: Floats, gaps: Floats, depth: float, most_work: float = math.inf
) -> tuple[Floats, float]:
    """`p` at the end of each gap, and the work. What passes the last state is lost."""
    # This is the filter of visits at which nothing is seen.
    weights, visits = np.ones((len(gaps) + 1, len(p))), np.arange(len(gaps) + 2)
    weights[0] = p
    bands = 0 * visits[1:], len(p) * visits, weights.ravel()
    found = run(chain, np.append(-1.0, gaps), bands, depth, most_work, unseen=True)
    rows = found.known.reshape(weights.shape)[1:]
    rows *= np.exp(found.logs.cumsum())[1:, None]
    return rows, found.work


def _price(chain: Thinned, low: int, high: int, gaps: Floats) -> float:
    """Of `_leaps`, which unlike that of jumps hardly grows with the rates."""
    rate = float((chain.up[low:high] + chain.down[low:high]).max(initial=0))
    return line_work(high - low, rate, np.unique(gaps[gaps > 0]))


def _leaps(
    chain: Thinned, low: int, high: int, gaps: Floats, depth: float, backward: bool = False
) -> _Leaps:
    """So fast a chain stays near its equilibria, where nothing slides."""
    birth, death = (rates[low:high] for rates in chain.by_jumps())
    distinct, which = np.unique(gaps.clip(0), return_inverse=True)
    standing = [np.eye(high - low)] * int(distinct[0] == 0)
    moving = line_leaps(birth, death, distinct[distinct > 0], math.exp(-depth - 2 * _GUARD))
    matrices = np.array([*standing, *moving])
    return _Leaps(low, matrices.transpose(0, 2, 1).copy() if backward else matrices, which)


@lean_kernel
def _window(chain: Thinned, low: int, high: int, time: float, depth: float) -> tuple[int, int]:
    """The states that paths from low..high can get to."""
    high = min(high, len(chain.states))
    low = min(low, high - 1)
    return _reach(chain, low, -1, time, depth), _reach(chain, high - 1, 1, time, depth) + 1


@lean_kernel
def _run(
    chain: Thinned,
    room: Tridiagonal,
    p: Floats,
    leaps: _Leaps,
    gaps: Floats,
    first: Ints,
    offsets: Ints,
    weights: Floats,
    unseen: bool,
    depth: float,
    budget: Floats,
    logs: Floats,
) -> tuple[float, int]:
    """Turns `weights` into the laws. Returns the work, and the last state that was used.

    The first row of `room` is free between calls of `advance_in`.
    """
    size, low, high, work, highest = len(p), 0, 0, 0.0, 0
    for k in range(len(gaps)):
        own = weights[offsets[k] : offsets[k + 1]]
        start, stop = min(first[k], size), min(first[k] + len(own), size)
        if gaps[k] > 0.0 and len(leaps.matrices):
            matrix = leaps.matrices[leaps.which[k]]
            _leap(matrix, p[leaps.low :], low - leaps.low, high - leaps.low, room.rows[0])
            low, high = leaps.low, leaps.low + len(matrix)
        elif gaps[k] > 0.0 and start < stop:
            if not unseen:
                low, high = min(low, start), max(high, stop)
            # A path that strays must come back to be seen, so it gets half as far as one that
            # need not. That one may also have a head start from its first jumps.
            for turn in range(1 + unseen):
                share, deep = (0.25 + 0.75 * turn, depth) if unseen else (0.5, depth / 2)
                low, high = _window(chain, low, high, share * gaps[k], deep)
            work += _advance(chain, room, p, low, high, gaps[k], budget[k] - work)
        highest, total = max(highest, high), 0.0
        for i in range(len(own)):
            own[i] *= 0.0 if start + i >= stop else 1.0 if gaps[k] < 0.0 else p[start + i]
            total += own[i]
        if not (total > 0.0 and work <= budget[k]):
            break
        for i in range(low, high):
            p[i] = 0.0
        logs[k], low, high = math.log(total), stop, start
        for i in range(start, stop):
            own[i - start] /= total
            if own[i - start] > room.least:
                p[i], low, high = own[i - start], min(low, i), i + 1
    return work, highest


@step
def _leap(matrix: Floats, p: Floats, low: int, high: int, later: Floats) -> None:
    """Only the states from `low` to `high` hold mass."""
    for j in range(len(matrix)):
        later[j] = 0.0
    for i in range(low, high):
        mass = p[i]
        for j in range(len(matrix)):
            later[j] += mass * matrix[i, j]
    for j in range(len(matrix)):
        p[j] = later[j]


@step
def _reach(chain: Thinned, state: int, side: int, time: float, depth: float) -> int:
    """How far to one side a path gets in `time`, with the drift and then by chance."""
    left, distance, spare = time, 0.0, 1 + int(depth / 3)
    odds, most_odds = 1.0, math.exp(depth)  # against a climb so far
    while 0 <= state + side < len(chain.states):
        out, back = chain.up[state], chain.down[state]
        out, back = (out, back) if side > 0 else (back, out)
        speed = out - back + side * chain.slide[state]
        if out == 0.0 and speed <= 0.0:
            break
        if speed * left > 1.0:
            left -= 1.0 / speed
        elif distance * distance < 2.0 * depth and odds < most_odds * (1.0 + back * time):
            left, distance = 0.0, distance + 1.0 / math.sqrt((out + back) * time)
            odds = max(odds * ((back + 1e-300) / (out + 1e-300)), 1.0)
        elif (spare := spare - 1) < 0:  # a few jumps are likelier than a bell's tail says
            break
        state += side
    return state


@step
def _advance(
    chain: Thinned, room: Tridiagonal, p: Floats, low: int, high: int, time: float, most_work: float
) -> float:
    """Moves `p` on within those states. Returns the work, or infinity if that is too much."""
    rate, pace = 0.0, 0.0
    for i in range(low, high):
        rate = max(rate, chain.up[i] + chain.down[i] + chain.killing[i])
        if i > low and (chain.slide[i] or chain.slide[i - 1]):
            growth = abs(chain.slide[i]) * (1.0 - chain.states[i - 1] / chain.states[i])
            stretch = abs(chain.slide[i] - chain.slide[i - 1])
            pace = max(pace, max(growth / _MOST_GROWTH, stretch / _MOST_STRETCH))
    slides = int(min(math.ceil(pace * time), _MOST_SLIDES))
    work = (rate * time - (slides + 1) * math.log(room.least)) * (high - low)
    if not work <= most_work:
        return math.inf
    up, down, killing = chain.up[low:high], chain.down[low:high], chain.killing[low:high]
    inside = p[low:high]
    # Jumps and slides take turns, with half a turn of jumps at either end.
    for turn in range(slides + 1):
        share = 1.0 if not slides else (1.0 if 0 < turn < slides else 0.5) / slides
        advance_in(room, up, down, killing, inside, share * time)
        if turn < slides:
            _slide(chain.slide[low:high], inside, room.rows[0], time / slides)
    return work


@step
def _slide(speed: Floats, p: Floats, moved: Floats, time: float) -> None:
    """By the midpoint rule. What lands between two states is shared between them."""
    last = len(p) - 1
    for i in range(len(p) + 1):
        moved[i] = 0.0
    for i in range(len(p)):
        if p[i] > 0.0:
            middle = min(max(i + speed[i] * time / 2, 0.0), last - 1e-9)
            j = int(middle)
            place = max(i + (speed[j] + (middle - j) * (speed[j + 1] - speed[j])) * time, 0.0)
            if place <= last:
                j = int(place)
                moved[j] += p[i] * (1.0 - (place - j))
                moved[j + 1] += p[i] * (place - j)
    for i in range(len(p)):
        p[i] = moved[i]
