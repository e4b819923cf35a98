"""The Laplace transforms of a chain's transition probabilities, for many pairs of states at once.

The transform from m to n is that of the first passage, a product over the states between, times
that of being at n from n. One pass up the chain and one down give these for every pair. As in the
solver, z is never added to a diagonal entry, so the rates keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from vbd.exact.wide import LOG_2, lowered, power_of_two, split
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import step

NODES = 40  # values of z that are taken side by side

# Quantities lie one after another in a row, each with an entry for every node. At fixed offsets
# they compile faster than separate arrays do.
# In `nodes`: z, a transform, a weight for the caller's use, and a pass's running values.
Z_RE, Z_IM, RE, IM, WEIGHT_RE, WEIGHT_IM, _LOST_RE, _LOST_IM = range(0, 8 * NODES, NODES)
# In `passages`. The transform from m to n is source(m) * target(n). The leak is the rate of
# leaving the other way, times the transform of not being back.
_SOURCE_RE, _SOURCE_IM, _TARGET_RE, _TARGET_IM, _LEAK_RE, _LEAK_IM = range(0, 6 * NODES, NODES)
_UP, _DOWN = 0, 1


class Resolvent(NamedTuple):
    nodes: Floats
    passages: Floats  # by direction and marked state
    power: Ints  # likewise: a target is in units of 2^power, and a source in their inverse

    @classmethod
    def empty(cls, marks: int) -> "Resolvent":
        power = np.empty((2, marks + 1, NODES), np.int64)  # the last row is a pass's running one
        return cls(np.empty(8 * NODES), np.empty((2, marks, 6 * NODES)), power)


@step
def fill(birth: Floats, death: Floats, marks: Ints, out: Resolvent) -> None:
    """For the rising states `marks`. What leaves the chain at either end is lost."""
    for way in range(2):
        onward, back = (birth, death) if way == _UP else (death, birth)
        _pass(onward, back, marks, way, out)
    nodes = out.nodes
    for mark in range(len(marks)):
        up, down = out.passages[_UP, mark], out.passages[_DOWN, mark]
        for j in range(NODES):  # the transform of being at this state, from it
            re = nodes[Z_RE + j] + up[_LEAK_RE + j] + down[_LEAK_RE + j]
            im = nodes[Z_IM + j] + up[_LEAK_IM + j] + down[_LEAK_IM + j]
            norm = 1.0 / (re * re + im * im)
            _finish(up, j, re * norm, -im * norm)
            _finish(down, j, re * norm, -im * norm)


@step
def _pass(onward: Floats, back: Floats, marks: Ints, way: int, out: Resolvent) -> None:
    """Leaves in each mark's target the product of the passages up to it."""
    nodes, power = out.nodes, out.power[way, len(marks)]
    for j in range(NODES):
        nodes[_LOST_RE + j] = nodes[RE + j] = 1.0
        nodes[_LOST_IM + j] = nodes[IM + j] = power[j] = 0
    state, mark, stride = (0, 0, 1) if way == _UP else (len(onward) - 1, len(marks) - 1, -1)
    while 0 <= mark < len(marks):
        ahead, behind = onward[state], back[state]
        if state == marks[mark]:
            own = out.passages[way, mark]
            for j in range(NODES):
                own[_LEAK_RE + j] = behind * nodes[_LOST_RE + j]
                own[_LEAK_IM + j] = behind * nodes[_LOST_IM + j]
                own[_TARGET_RE + j], own[_TARGET_IM + j] = nodes[RE + j], nodes[IM + j]
                out.power[way, mark, j] = power[j]
            mark += stride
        # No step crosses a rate of 0, so any factor will do there.
        numerator = ahead if ahead > 0.0 else 1.0
        for j in range(NODES):
            s_re = nodes[Z_RE + j] + behind * nodes[_LOST_RE + j]
            s_im = nodes[Z_IM + j] + behind * nodes[_LOST_IM + j]
            norm = 1.0 / ((ahead + s_re) * (ahead + s_re) + s_im * s_im)
            a, b = (ahead + s_re) * norm, -s_im * norm
            nodes[_LOST_RE + j], nodes[_LOST_IM + j] = s_re * a - s_im * b, s_re * b + s_im * a
            re, im = nodes[RE + j], nodes[IM + j]
            re, im = numerator * (re * a - im * b), numerator * (re * b + im * a)
            shift = split(abs(re) + abs(im) + 1e-300, 0)[1]
            scale = power_of_two(-shift)
            nodes[RE + j], nodes[IM + j], power[j] = re * scale, im * scale, power[j] + shift
        state += stride


@step
def _finish(own: Floats, j: int, stay_re: float, stay_im: float) -> None:
    re, im = own[_TARGET_RE + j], own[_TARGET_IM + j]
    norm = 1.0 / (re * re + im * im)
    own[_SOURCE_RE + j], own[_SOURCE_IM + j] = re * norm, -im * norm
    own[_TARGET_RE + j] = re * stay_re - im * stay_im
    own[_TARGET_IM + j] = re * stay_im + im * stay_re


@step
def transform(resolvent: Resolvent, first: int, last: int) -> int:
    """From the mark `first` to `last`, into RE and IM, in units of 2^(what it returns)."""
    nodes, passages, power = resolvent
    way = _UP if last >= first else _DOWN
    source, target = passages[way, first], passages[way, last]
    top = power[way, last, 0] - power[way, first, 0]
    for j in range(NODES):
        top = max(top, power[way, last, j] - power[way, first, j])
    for j in range(NODES):
        scale = lowered(1.0, top + power[way, first, j] - power[way, last, j])
        a, b = source[_SOURCE_RE + j] * scale, source[_SOURCE_IM + j] * scale
        re, im = target[_TARGET_RE + j], target[_TARGET_IM + j]
        nodes[RE + j], nodes[IM + j] = a * re - b * im, a * im + b * re
    return top


@step
def log_transform(resolvent: Resolvent, first: int, last: int, j: int) -> float:
    """Its logarithm at one real node."""
    _, passages, power = resolvent
    way = _UP if last >= first else _DOWN
    mantissa = passages[way, first, _SOURCE_RE + j] * passages[way, last, _TARGET_RE + j]
    return np.log(mantissa) + (power[way, last, j] - power[way, first, j]) * LOG_2
