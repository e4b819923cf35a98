"""Elimination without subtraction (Grassmann, Taksar and Heyman, 1985), front by front.

A pivot is the sum of its state's remaining rates and its exit rate, so every term is positive and
every entry keeps its relative accuracy. Entries carry their own power of two. Most of the work
is still done by matrix products of doubles, on blocks that have been scaled to fit.
"""

from typing import NamedTuple

import numpy as np

from vbd.exact.network.dissection import Fronts
from vbd.exact.network.factors import Factors
from vbd.exact.network.scaled import Scaled
from vbd.exact.network.segments import add, add_multiple, copy_multiple, normalize, segment, total
from vbd.exact.wide import NOTHING, lowered, split
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, step

_PANEL, _WIDE_PANEL, _WIDE_FRONT = 24, 64, 600  # pivots at a time, and where that changes
_STRIP = 96  # rows of one matrix product
_SPAN = 490  # powers of two that a row of a block may span with no product underflowing


class _Scratch(NamedTuple):
    front: Scaled  # a row for each member; its last column holds the exit rates
    waiting: Scaled  # what earlier fronts left, as a stack
    rows: Scaled  # of the panel's pivots, as probabilities
    columns: Scaled  # of the panel's pivots, as rates
    left: Floats
    right: Floats
    product: Floats
    row_powers: Ints
    column_powers: Ints
    local: Ints  # each state's place in the front
    places: Ints
    stack: Ints


def eliminate(fronts: Fronts, rates: Scaled, exits: Scaled, reverse: bool = False) -> Factors:
    """With `reverse`, each rate leads from its transition's target to its source."""
    if reverse:
        fronts = fronts._replace(sources=fronts.targets, targets=fronts.sources)
    size, width = len(fronts.order), int(fronts.widths.max()) + 1
    factors = Factors(
        fronts, Scaled.empty(fronts.entries), Scaled.empty(size), Scaled.empty(fronts.entries)
    )
    panel = _WIDE_PANEL * width
    scratch = _Scratch(
        front=Scaled.empty(width**2),
        waiting=Scaled.empty(fronts.waiting),
        rows=Scaled.empty(panel),
        columns=Scaled.empty(panel),
        left=np.empty(panel),
        right=np.empty(panel),
        product=np.empty(_STRIP * width),
        row_powers=np.empty(width, np.int64),
        column_powers=np.empty(width, np.int64),
        local=np.empty(size, np.int64),
        places=np.empty(width, np.int64),
        stack=np.empty(len(fronts.pivots), np.int64),
    )
    _eliminate(factors, rates, exits.at(fronts.order), scratch)
    return factors


@kernel
def _eliminate(factors: Factors, rates: Scaled, exits: Scaled, s: _Scratch) -> None:
    fronts = factors.fronts
    depth, waiting, state, stored = 0, 0, 0, 0
    for front, pivots in enumerate(fronts.pivots):
        width = fronts.first_member[front + 1] - fronts.first_member[front]
        _assemble(fronts, front, rates, exits, s)
        for _ in range(fronts.parts[front]):
            depth -= 1
            waiting = _take_over(fronts, s.stack[depth], width, waiting, s)
        panel = _WIDE_PANEL if width > _WIDE_FRONT else _PANEL
        for start in range(0, pivots, panel):
            stop = min(start + panel, pivots)
            stored = _factor_panel(factors, state, stored, start, stop, width, s)
            _update(stop - start, stop, width, s)
        state += pivots
        waiting = _leave(pivots, width, waiting, s)
        s.stack[depth], depth = front, depth + 1


@step
def _assemble(fronts: Fronts, front: int, rates: Scaled, exits: Scaled, s: _Scratch) -> None:
    members = fronts.members[fronts.first_member[front] : fronts.first_member[front + 1]]
    stride = len(members) + 1
    for i in range(len(members) * stride):
        s.front.mantissa[i], s.front.power[i] = 0.0, NOTHING
    for i, state in enumerate(members):
        s.local[state] = i
    for i, state in enumerate(members[: fronts.pivots[front]]):
        add(s.front, (i + 1) * stride - 1, exits.mantissa[state], exits.power[state])
    for link in fronts.links[fronts.first_link[front] : fronts.first_link[front + 1]]:
        at = s.local[fronts.sources[link]] * stride + s.local[fronts.targets[link]]
        add(s.front, at, rates.mantissa[link], rates.power[link])


@step
def _take_over(fronts: Fronts, part: int, width: int, waiting: int, s: _Scratch) -> int:
    """Add what `part` left on top of the stack. Returns the stack's new height."""
    first = fronts.first_member[part] + fronts.pivots[part]
    rest = fronts.first_member[part + 1] - first
    for i in range(rest):
        s.places[i] = s.local[fronts.members[first + i]]
    s.places[rest] = width
    waiting -= rest * (rest + 1)
    for i in range(rest):
        row, at = segment(s.waiting, waiting + i * (rest + 1), rest + 1), s.places[i] * (width + 1)
        for j in range(rest + 1):
            add(s.front, at + s.places[j], row.mantissa[j], row.power[j])
    return waiting


@step
def _leave(pivots: int, width: int, waiting: int, s: _Scratch) -> int:
    length = width + 1 - pivots
    for i in range(pivots, width):
        row = segment(s.front, i * (width + 1) + pivots, length)
        copy_multiple(segment(s.waiting, waiting, length), row, 1.0, 0)
        waiting += length
    return waiting


@step
def _factor_panel(
    factors: Factors, state: int, stored: int, start: int, stop: int, width: int, s: _Scratch
) -> int:
    """Find the rows and columns of the pivots from `start` to `stop`, and store them."""
    stride = width + 1
    for k in range(start, stop):
        rest, at = width - k - 1, (k - start) * stride + k + 1
        row, column = segment(s.front, k * stride + k + 1, rest + 1), segment(s.columns, at, rest)
        for i in range(rest):
            below = np.uint64((k + 1 + i) * stride + k)
            column.mantissa[i], column.power[i] = s.front.mantissa[below], s.front.power[below]
        for earlier in range(k, at - 1, stride):
            rate = s.columns.mantissa[earlier], s.columns.power[earlier]
            chance = s.rows.mantissa[earlier], s.rows.power[earlier]
            add_multiple(row, segment(s.rows, earlier + 1, rest + 1), *rate)
            add_multiple(column, segment(s.columns, earlier + 1, rest), *chance)
        mantissa, power = total(row)
        factors.pivots.mantissa[state + k], factors.pivots.power[state + k] = mantissa, power
        copy_multiple(segment(s.rows, at, rest + 1), row, 1.0 / mantissa, -power)
        copy_multiple(segment(factors.upper, stored, rest), row, 1.0 / mantissa, -power)
        copy_multiple(segment(factors.lower, stored, rest), column, 1.0 / mantissa, -power)
        normalize(column)
        stored += rest
    return stored


@kernel
def _update(count: int, stop: int, width: int, s: _Scratch) -> None:
    """Add the paths through the panel's `count` pivots to the front from `stop` on."""
    rest, stride = width - stop, width + 1
    left = s.left[: count * rest].reshape(count, rest)
    right = s.right[: count * (rest + 1)].reshape(count, rest + 1)
    if not (
        _as_doubles(s.columns, stop, stride, left, s.row_powers)
        and _as_doubles(s.rows, stop, stride, right, s.column_powers)
    ):
        _update_term_by_term(count, stop, width, s)
        return
    for first in range(0, rest, _STRIP):
        strip = left if rest <= _STRIP else left[:, first : first + _STRIP].copy()
        product = s.product[: strip.shape[1] * (rest + 1)].reshape(strip.shape[1], rest + 1)
        np.dot(strip.T, right, product)
        _add_product(product, first, stop, stride, s)


@step
def _as_doubles(panel: Scaled, start: int, stride: int, block: Floats, tops: Ints) -> bool:
    """Fill `block`, each column in units of 2^top. False if a column spans too much for that."""
    count, length = block.shape
    for i in range(length):
        tops[i] = NOTHING
    for k in range(count):
        powers = panel.power[k * stride + start :]
        for i in range(length):
            tops[i] = max(tops[i], powers[i])
    too_deep = 0
    for k in range(count):
        line, out = segment(panel, k * stride + start, length), block[k]
        for i in range(length):
            out[i] = lowered(line.mantissa[i], tops[i] - line.power[i])
            too_deep += (tops[i] - line.power[i] > _SPAN) & (line.mantissa[i] > 0.0)
    return too_deep == 0


@step
def _add_product(product: Floats, first: int, stop: int, stride: int, s: _Scratch) -> None:
    for i in range(len(product)):
        values, power = product[i], s.row_powers[first + i]
        row = segment(s.front, (stop + first + i) * stride + stop, len(values))
        for j in range(len(values)):
            add(row, j, *split(values[j], power + s.column_powers[j]))


@step
def _update_term_by_term(count: int, stop: int, width: int, s: _Scratch) -> None:
    stride = width + 1
    for i in range(stop, width):
        row = segment(s.front, i * stride + stop, stride - stop)
        for at in range(0, count * stride, stride):
            rate = s.columns.mantissa[at + i], s.columns.power[at + i]
            add_multiple(row, segment(s.rows, at + stop, stride - stop), *rate)
