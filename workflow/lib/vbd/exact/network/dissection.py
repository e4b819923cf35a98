"""The order in which to eliminate states: nested dissection (George, 1973).

A slab of states cuts the others into two parts with no transition between them. Each part is cut
again, and a slab is eliminated after both of its parts. Its states and their later neighbours
make one dense matrix, a front.
"""

from typing import NamedTuple

import numpy as np

from vbd.support.arrays import Array, Ints
from vbd.support.jit import kernel, step

_LEAF = 14  # states that are not cut further


class Fronts(NamedTuple):
    """Fronts in their order of elimination. States are numbered by their place in `order`."""

    order: Ints
    pivots: Ints  # of each front: the states that it eliminates, which are its first members
    parts: Ints  # of each front: 0, or 2 if it takes over what the two parts left
    first_member: Ints
    members: Ints
    first_link: Ints
    links: Ints  # the transitions, grouped by the front that takes them in
    sources: Ints
    targets: Ints
    waiting: int  # the most entries that wait for their front at one time

    @property
    def widths(self) -> Ints:
        return np.diff(self.first_member)

    @property
    def entries(self) -> int:
        """Of each of the two triangular factors."""
        return int(self.pivots @ (2 * self.widths - self.pivots - 1)) // 2

    @property
    def products(self) -> float:
        """The multiplications in one elimination."""
        widths = self.widths.astype(float)
        return float((widths**3 - (widths - self.pivots) ** 3).sum()) / 3

    @property
    def megabytes(self) -> float:
        return 16e-6 * (2 * self.entries + self.waiting + int(self.widths.max()) ** 2)


def dissect(sources: Array, targets: Array, coordinates: Ints) -> Fronts:
    """`coordinates` has a row for each direction to cut in, and a column for each state."""
    coordinates = np.ascontiguousarray(coordinates)
    reach = np.array([abs(row[sources] - row[targets]).max(initial=0) for row in coordinates])
    order, pivots, parts = _cut(coordinates, reach, np.empty(coordinates.max() + 1, np.int64))
    place = np.empty_like(order)
    place[order] = np.arange(len(order))
    sources, targets = place[sources], place[targets]
    owners = np.repeat(np.arange(len(pivots)), pivots)[np.minimum(sources, targets)]
    first_link = np.append(0, np.cumsum(np.bincount(owners, minlength=len(pivots))))
    links = _grouped(owners, first_link.copy())
    first_member, members, waiting = _members(
        pivots, parts, first_link, np.maximum(sources, targets)[links], len(order)
    )
    return Fronts(
        order, pivots, parts, first_member, members, first_link, links, sources, targets, waiting
    )


@kernel
def _cut(coordinates: Ints, reach: Ints, tally: Ints) -> tuple[Ints, Ints, Ints]:
    size = coordinates.shape[1]
    order, spare = np.arange(size), np.empty(size, np.int64)
    pivots, parts = np.empty(2 * size, np.int64), np.empty(2 * size, np.int64)
    pending, front = [(0, size)], 2 * size  # fronts are found last to first
    while pending:
        start, stop = pending.pop()
        states, best, axis, level = order[start:stop], np.inf, -1, 0
        for row in range(len(reach) if len(states) > _LEAF else 0):
            cost, at = _thinnest(coordinates[row], states, reach[row], tally)
            if cost < best:
                best, axis, level = cost, row, at
        below, above = 0, 0
        if axis >= 0:
            below, above = _arrange(coordinates[axis], states, level, level + reach[axis], spare)
            pending.append((start, start + below))
            pending.append((start + below, start + below + above))
        front -= 1
        pivots[front], parts[front] = len(states) - below - above, 2 * (axis >= 0)
    return order, pivots[front:], parts[front:]


@step
def _thinnest(values: Ints, states: Ints, reach: int, tally: Ints) -> tuple[float, int]:
    """The cost and the first level of the slab that is smallest beside the parts that it makes."""
    low, high = values[states[0]], values[states[0]]
    for state in states:
        low, high = min(low, values[state]), max(high, values[state])
    for level in range(low, high + 1):
        tally[level] = 0
    for state in states:
        tally[values[state]] += 1
    for level in range(low, high):
        tally[level + 1] += tally[level]
    best, at = np.inf, 0
    for level in range(low + 1, high - reach + 1):
        below, above = tally[level - 1], len(states) - tally[level - 1 + reach]
        cost = (len(states) - below - above + 0.5) / (below * above)
        if cost < best:
            best, at = cost, level
    return best, at


@step
def _arrange(values: Ints, states: Ints, low: int, high: int, spare: Ints) -> tuple[int, int]:
    """Put the states below the slab first, then those above it. Returns their numbers."""
    below, above = 0, 0
    for i, state in enumerate(states):
        below, above = below + (values[state] < low), above + (values[state] >= high)
        spare[i] = state
    first, second, third = 0, below, below + above
    for state in spare[: len(states)]:
        under, over = values[state] < low, values[state] >= high
        states[first if under else second if over else third] = state
        first, second, third = first + under, second + over, third + (under == over)
    return below, above


@kernel
def _grouped(owners: Ints, free: Ints) -> Ints:
    links = np.empty(len(owners), np.int64)
    for link, owner in enumerate(owners):
        links[free[owner]] = link
        free[owner] += 1
    return links


@kernel
def _members(
    pivots: Ints, parts: Ints, first_link: Ints, later_ends: Ints, size: int
) -> tuple[Ints, Ints, int]:
    first, members = np.zeros(len(pivots) + 1, np.int64), np.empty(8 * size, np.int64)
    seen, stack = np.zeros(size, np.int64), np.empty(len(pivots), np.int64)
    done, depth, waiting, most = 0, 0, 0, 0
    for front in range(len(pivots)):
        end = first[front]
        if end + size > len(members):
            members = np.concatenate((members, members))
        for state in range(done, done + pivots[front]):
            members[end], seen[state], end = state, front + 1, end + 1
        done += pivots[front]
        for part in stack[depth - parts[front] : depth]:
            left = members[first[part] + pivots[part] : first[part + 1]]
            end = _admit(left, members, end, seen, front + 1)
            waiting -= len(left) * (len(left) + 1)
        linked = later_ends[first_link[front] : first_link[front + 1]]
        first[front + 1] = _admit(linked, members, end, seen, front + 1)
        depth += 1 - parts[front]
        stack[depth - 1] = front
        rest = first[front + 1] - first[front] - pivots[front]
        waiting += rest * (rest + 1)
        most = max(most, waiting)
    return first, members[: first[-1]], most


@step
def _admit(states: Ints, members: Ints, end: int, seen: Ints, mark: int) -> int:
    for state in states:
        if seen[state] != mark:
            members[end], seen[state], end = state, mark, end + 1
    return end
