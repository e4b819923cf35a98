"""Profile-likelihood intervals: the one way in which every fit gets them.

A parameter's profile is the greatest log-likelihood at each of its values. Its 95% interval is
where that is within DROP of the peak.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from vbd.fitting.optimizer import ROUGH, Slices, Surface, best_whole, maximize, pinned
from vbd.fitting.parameters import (
    Derived,
    Estimate,
    Interval,
    LogLikelihood,
    Parameter,
    Scale,
    Values,
)
from vbd.fitting.roots import crossing, root
from vbd.support.limits import DROP

_MOST_RESTARTS = 6
_MOST_DEAR = 4  # slices that prove nothing, as their search could not go where it would
_ON_THE_SLOPE = 0.05  # in log-likelihood; an end that misses its level by more is at a cliff
_CLEARLY_INSIDE = 0.1  # likewise above that level
_LOST = 10.0  # likewise for the next whole number, which may truly be a good deal worse
_DRAWN_DEPTH, _DRAWN_SLICES = 3.5, 16  # below the peak, and added for a figure
_HELD_BACK = 0.3  # in log-likelihood: what half the way to a bound may cost if it holds nothing
_WIDE = 90  # the ratio of bounds that only end a search, and mean nothing themselves


class _OutOfSight(Exception):
    """A profile runs on to values that cannot be afforded, so no end is known."""


class Sizes(NamedTuple):
    """For a fit in which each N is taken apart: some likely N, and the maximum at any N."""

    rungs: Sequence[int]
    at: Callable[[int], Estimate]


class Region:
    """The values whose log-likelihood is within `drop` of the `best`.

    `free` gives the parameters that are searched for at some values; with `sizes`, without N.
    Each N may then have an island of its own, and an interval spans them all.
    """

    def __init__(
        self,
        likelihood: LogLikelihood,
        free: Callable[[Values], Sequence[Parameter]],
        best: Estimate,
        tolerance: float,
        drop: float = DROP,
        sizes: Sizes | None = None,
    ) -> None:
        self._likelihood, self._free, self._sizes = likelihood, free, sizes
        self._tolerance, self._drop = tolerance, drop
        self._precision = 10 * tolerance  # of an end, as a share of its distance from the peak
        # On the same footing as the slices, which may be computed on a coarser grid.
        self._best = Estimate(pinned(likelihood, best.values, tolerance)(best.values), best.values)
        self._floor = self._best.log_likelihood - drop
        self._slices: dict[tuple[str, float], Slices] = {}
        self._ends: dict[tuple[str, float, int], float] = {}

    def interval(self, target: Parameter | Derived) -> Interval:
        """Where the data set no limit, an end is that of the parameter's range."""
        return self.end(target, -1), self.end(target, 1)

    def end(self, target: Parameter | Derived, side: int) -> float:
        """The lower end for side -1, and the upper for 1."""
        if self._sizes is None:
            return self._end(self._best, target, side, -math.inf)
        (rungs, at), record = self._sizes, -math.inf

        @cache
        def reach(size: int) -> float:
            nonlocal record
            if record == math.inf or not at(size).log_likelihood >= self._floor:
                return -math.inf
            found = side * self._end(at(size), target, side, record)
            record = max(record, found)
            return found

        # From the outermost island in, since an inner one is searched only if it reaches further.
        for size in sorted(rungs, key=lambda n: -side * _value_of(target, at(n).values)):
            reach(size)
        best_whole(reach, rungs)
        return side * record

    def complete(self) -> None:
        """Find every parameter's ends, and go on from any likely point that lies beyond one.

        One profile can lose a bent ridge that another follows.
        """
        free = self._free(self._best.values) if self._sizes is None else ()
        ends = {(p, side): self.end(p, side) for p in free for side in (-1, 1)}
        for (p, side), end in ends.items():
            likely = [e.values for e in self.points if e[0] > _CLEARLY_INSIDE - self._drop]
            start = max(likely, key=lambda values: side * values[p.name], default=None)
            if (
                start is None
                or side * (value := p.nearest(p.coordinate(start[p.name]))) <= side * end
            ):
                continue
            slices = self._slices_of(self._best, p)
            # Those that lost the ridge would mislead their neighbours.
            slices.found = {v: e for v, e in slices.found.items() if side * v < side * end}
            others = [other for other in free if other is not p]
            slices.found[value] = maximize(
                self._likelihood, others, start | {p.name: value}, self._tolerance
            )
            if slices.height(value) > self._floor:
                self._ends[p.name, self._best.values.get("N", 0), side] = self._end_from(
                    slices, p, value, side
                )

    @property
    def points(self) -> list[Estimate]:
        """All that were visited, with their log-likelihoods less the best's."""
        visited = (each for slices in self._slices.values() for each in slices.found.values())
        peak = self._best.log_likelihood
        return [each._replace(log_likelihood=each.log_likelihood - peak) for each in visited]

    def curve(self, parameter: Parameter) -> list[Estimate]:
        """Slices in order, enough to draw the profile to past its ends, with heights as above."""
        ends = self.interval(parameter)
        known, peak = self._slices_of(self._best, parameter), self._best.log_likelihood
        tolerance = max(self._tolerance, 3 * ROUGH)
        free = self._free(self._best.values)
        slices = Slices(self._likelihood, free, parameter, self._best.values, tolerance)
        slices.found = dict(known.found)

        def depth(value: float) -> float:
            return min(max(peak - slices.height(value), 0), _DRAWN_DEPTH)

        for end in (min(slices.found), max(slices.found)):
            if self._drop / 2 < depth(end) < _DRAWN_DEPTH:
                slices.at(_between(parameter, self._best.values[parameter.name], end, 1.35))
        for _ in range(_DRAWN_SLICES if self._tolerance < ROUGH else _DRAWN_SLICES // 8):
            # Even steps in the root of the depth are even steps along a parabola.
            rises = {
                middle: abs(math.sqrt(depth(a)) - math.sqrt(depth(b)))
                for a, b in pairwise(sorted(slices.found))
                if a < (middle := _between(parameter, a, b, 0.5)) < b
            }
            if max(rises.values(), default=0) < 0.25:
                break
            slices.at(max(rises, key=rises.__getitem__))
        # A fall beyond an open end only shows where the search for another parameter stops.
        inside = [value for value in slices.found if depth(value) < self._drop / 2]
        inside.append(self._best.values[parameter.name])
        first, last = (
            outermost if end == parameter.open_end(side) else side * math.inf
            for end, side, outermost in zip(ends, (-1, 1), (min(inside), max(inside)), strict=True)
        )
        shown = (
            v
            for v in sorted(slices.found)
            if first <= v <= last or depth(v) < self._drop - _ON_THE_SLOPE
        )
        found = (slices.found[value] for value in shown)
        return [each._replace(log_likelihood=each.log_likelihood - peak) for each in found]

    def _slices_of(self, centre: Estimate, parameter: Parameter) -> Slices:
        key = parameter.name, centre.values.get("N", 0)
        if key not in self._slices:
            free = self._free(centre.values)
            slices = Slices(self._likelihood, free, parameter, centre.values, self._tolerance)
            slices.found[centre.values[parameter.name]] = centre
            self._slices[key] = slices
        return self._slices[key]

    def _end(
        self, centre: Estimate, target: Parameter | Derived, side: int, record: float
    ) -> float:
        """Of one island. It may be left short if `side` times it is not above `record`."""
        if isinstance(target, Derived):
            return self._derived_end(centre, target, side, record)
        key = target.name, centre.values.get("N", 0), side
        if key not in self._ends:
            own = next(p for p in self._free(centre.values) if p.name == target.name)
            slices, start = self._slices_of(centre, own), centre.values[own.name]
            if side * start < record:
                start = own.clip(side * record)
                if not slices.height(start) > self._floor:
                    return centre.values[own.name]
            self._ends[key] = self._end_from(slices, own, start, side)
        return self._ends[key]

    def _end_from(self, slices: Slices, own: Parameter, start: float, side: int) -> float:
        try:
            end = self._crossing(slices, own, start, side)
        except _OutOfSight:
            end = own.bound(side)
        is_open = end == own.bound(side) or self._is_cut_short(slices, own, end, side)
        return own.open_end(side) if is_open and _can_open(own, end, side) else end

    def _derived_end(self, centre: Estimate, target: Derived, side: int, record: float) -> float:
        """The quantity takes the place of its parameter `via`, and is profiled like one."""
        free = self._free(centre.values)
        via = next((parameter for parameter in free if parameter.name == target.via), None)
        if via is None:
            return side * max(side * target.function(v) for v in self.spokes(centre, 40))
        if target.rises is None:
            here = via.coordinate(centre.values[via.name])
            less, more = (
                target.function(centre.values | {via.name: via.value(here + d)})
                for d in (-0.01, 0.01)
            )
            target = target._replace(rises=more >= less)
        way = side if target.rises else -side
        if target.alone or len(free) == 1:
            end = self._end(centre, via, way, -math.inf)
            if via.clip(end) != end:
                return target.ceiling if side > 0 else target.floor
            return target.function(centre.values | {via.name: end})

        def likelihood(values: Values) -> float:
            solved = _solved(target, via, values)
            return -math.inf if solved is None else self._likelihood(solved)

        middle = target.function(centre.values)
        # Far enough to count as no limit.
        box = (middle / 1e6, middle * 1e6) if target.floor == 0 else (-1e9, 1e9)
        scale = Scale.LOG if target.floor == 0 else Scale.SIGNED
        stand_in = Parameter(target.name, *box, scale, floor=target.floor, ceiling=target.ceiling)
        others = [stand_in, *(parameter for parameter in free if parameter is not via)]
        start = centre._replace(values=centre.values | {target.name: middle})
        inner = Region(likelihood, lambda _: others, start, self._tolerance)
        inner._floor, inner._drop = self._floor, inner._best.log_likelihood - self._floor
        end = inner._end(start, stand_in, side, record)
        last = _solved(target, via, inner._slices_of(start, stand_in).at(stand_in.clip(end)).values)
        # An end at the bound of `via` is that of the search, and not of the data.
        gap = abs(via.coordinate(last[via.name]) - via.span[way > 0]) if last else 0.0
        is_open = end != middle and gap < 0.05 and via.open_end(way) != via.bound(way)
        return stand_in.open_end(side) if is_open else end

    def spokes(self, centre: Estimate, steps: int) -> list[Values]:
        """Points on the lines from an island's centre to the ends of each of its profiles."""
        points = [centre.values]
        for p in self._free(centre.values):
            for side in (-1, 1):
                end = self._slices_of(centre, p).at(p.clip(self._end(centre, p, side, -math.inf)))
                for share in np.linspace(0, 1, steps + 1)[1:].tolist():
                    moved = {n: v + share * (end.values[n] - v) for n, v in centre.values.items()}
                    points.append(moved)
        return points

    def _crossing(self, slices: Slices, parameter: Parameter, inside: float, side: int) -> float:
        """One at a cliff is tried again from its edge, in shorter strides.

        A long stride can lose the ridge, and the slices that start from that one then fail too.
        """
        bound, peak = parameter.bound(side), self._floor + self._drop
        dear: list[float] = []

        def height(value: float) -> float:
            is_new, found = value not in slices.found, slices.at(value)
            if is_new and self._is_dear(found.values):
                dear.append(value)
                if found.log_likelihood > self._floor or len(dear) == _MOST_DEAR:
                    raise _OutOfSight
            return found.log_likelihood

        def is_wild(value: float) -> bool:
            """As R0 is, a tenth off, if each individual is replaced hundreds of times a step."""
            moved = slices.at(inside).values | {parameter.name: value}
            return self._likelihood(moved) == -math.inf

        for attempt in range(_MOST_RESTARTS):
            end = crossing(
                height, parameter, inside, bound, peak, self._drop, self._precision, is_wild
            )
            if end in dear:
                raise _OutOfSight
            if end in (bound, inside) or (attempt and abs(end - inside) < 1e-6 * abs(end)):
                break
            if parameter.whole:
                is_cliff = slices.height(_next_tried(slices, end, side)) < self._floor - _LOST
            else:
                missed = abs(slices.height(end) - self._floor)
                is_cliff = missed > _ON_THE_SLOPE + 2 * self._precision * self._drop
            if not is_cliff:
                break
            for value in [v for v in slices.found if side * (v - end) >= 0]:
                if not slices.height(value) > self._floor:
                    del slices.found[value]
            inside = max(slices.found, key=lambda value: side * value)
        return end

    def _is_dear(self, values: Values) -> bool:
        return isinstance(self._likelihood, Surface) and self._likelihood.is_dear(values)

    def _is_cut_short(self, slices: Slices, parameter: Parameter, end: float, side: int) -> bool:
        """Whether an interval ends only because what lies beyond could not be computed."""
        beyond = _next_tried(slices, end, side)
        well_inside = slices.height(end) > self._floor + self._drop / 2
        is_lost = well_inside and slices.height(beyond) == -math.inf
        is_lost &= isinstance(self._likelihood, Surface) and self._likelihood.has_blind_spots
        if parameter.whole:  # the next N was tried, but perhaps not freely
            is_lost = beyond != end and self._is_dear(slices.at(beyond).values)
        return is_lost or self._held_back(parameter, slices.at(end))

    def _held_back(self, held: Parameter, edge: Estimate) -> bool:
        """Whether an interval ends only because the search for another parameter does."""
        others = [other for other in self._free(edge.values) if other.name != held.name]
        for other in (other for other in others if other.high > _WIDE * other.low > 0):
            value = edge.values[other.name]
            if other.ceiling == math.inf and value > other.high / 3:
                nearer = round(value / 2) if other.whole else value / 2
            elif other.floor == 0 and value < 3 * other.low:
                nearer = 2 * value
            else:
                continue
            rest = [parameter for parameter in others if parameter != other]
            moved = maximize(self._likelihood, rest, edge.values | {other.name: nearer}, ROUGH)
            if moved.log_likelihood < edge.log_likelihood - _HELD_BACK:
                return True
        return False


def _next_tried(slices: Slices, value: float, side: int) -> float:
    further = (other for other in slices.found if side * (other - value) > 0)
    return min(further, key=lambda other: side * other, default=value)


def _can_open(parameter: Parameter, end: float, side: int) -> bool:
    """An end that another parameter's search holds back stays, if its own bound is a true one."""
    return end == parameter.bound(side) or parameter.open_end(side) != parameter.bound(side)


def _value_of(target: Parameter | Derived, values: Values) -> float:
    return target.function(values) if isinstance(target, Derived) else values[target.name]


def _solved(target: Derived, via: Parameter, values: Values) -> Values | None:
    """With `via` moved so that the quantity has the value that stands under its name."""
    squash = math.log if target.floor == 0 else math.asinh

    @cache
    def miss(place: float) -> float:
        found = max(target.function(values | {via.name: via.value(place)}), target.floor + 1e-300)
        return (squash(found) - squash(values[target.name])) * (1 if target.rises else -1)

    here, stride = via.coordinate(values[via.name]), 0.1
    while miss(here):
        there = min(max(here - math.copysign(stride, miss(here)), via.span[0]), via.span[1])
        if there == here or math.isnan(miss(there)):
            return None
        if miss(there) * miss(here) <= 0:
            here = root(miss, here, there, 1e-12)
            break
        here, stride = there, 4 * stride
    return {n: v for n, v in values.items() if n != target.name} | {via.name: via.value(here)}


def _between(parameter: Parameter, first: float, second: float, share: float) -> float:
    ends = parameter.coordinate(first), parameter.coordinate(second)
    return parameter.nearest((1 - share) * ends[0] + share * ends[1])
