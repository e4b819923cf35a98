"""The Laplace transforms of a chain's transition probabilities, for many pairs of states at once.

The transform from m to n is that of the first passage, a product over the states between, times
that of being at n from n. One pass up the chain and one down give these for every pair. As in the
solver, z is never added to a diagonal entry, so the rates keep their relative accuracy.
"""

from typing import NamedTuple

import numpy as np

from vbd.exact.wide import lowered, power_of_two, split
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import roomy_step, step

NODES = 40  # values of z that are taken side by side


class Complex(NamedTuple):
    """(re + i im) 2^power, by [marked state, node]."""

    re: Floats
    im: Floats
    power: Ints


class Passage(NamedTuple):
    """In one direction. The transform from m to n is source[m] * target[n]."""

    source: Complex
    target: Complex
    leak: Complex  # the rate of leaving the other way, times the transform of not being back


class Resolvent(NamedTuple):
    up: Passage
    down: Passage
    running: Floats  # scratch


@roomy_step
def empty_resolvent(marks: int) -> Resolvent:
    numbers, powers = np.empty((12, marks, NODES)), np.zeros((6, marks, NODES), np.int64)
    parts = [Complex(numbers[2 * i], numbers[2 * i + 1], powers[i]) for i in range(6)]
    up, down = Passage(parts[0], parts[1], parts[2]), Passage(parts[3], parts[4], parts[5])
    return Resolvent(up, down, np.empty((5, NODES)))


@step
def fill(
    birth: Floats, death: Floats, marks: Ints, z_re: Floats, z_im: Floats, out: Resolvent
) -> None:
    """For the rising states `marks`. What leaves the chain at either end is lost."""
    _pass(birth, death, marks, 1, z_re, z_im, out.up, out.running)
    _pass(death, birth, marks, -1, z_re, z_im, out.down, out.running)
    for mark in range(len(marks)):
        for j in range(NODES):
            re = z_re[j] + out.up.leak.re[mark, j] + out.down.leak.re[mark, j]
            im = z_im[j] + out.up.leak.im[mark, j] + out.down.leak.im[mark, j]
            norm = 1.0 / (re * re + im * im)
            _finish(out.up, mark, j, re * norm, -im * norm)
            _finish(out.down, mark, j, re * norm, -im * norm)


@step
def _pass(
    onward: Floats,
    back: Floats,
    marks: Ints,
    direction: int,
    z_re: Floats,
    z_im: Floats,
    out: Passage,
    running: Floats,
) -> None:
    """Leaves in `out.target` the product of the passages up to each mark."""
    lost_re, lost_im, re, im = running[0], running[1], running[2], running[3]
    power = running[4].view(np.int64)
    for j in range(NODES):
        lost_re[j], lost_im[j], re[j], im[j], power[j] = 1.0, 0.0, 1.0, 0.0, 0
    state, mark = (0, 0) if direction > 0 else (len(onward) - 1, len(marks) - 1)
    while 0 <= mark < len(marks):
        ahead, behind = onward[state], back[state]
        if state == marks[mark]:
            for j in range(NODES):
                out.leak.re[mark, j], out.leak.im[mark, j] = (
                    behind * lost_re[j],
                    behind * lost_im[j],
                )
                out.target.re[mark, j], out.target.im[mark, j] = re[j], im[j]
                out.target.power[mark, j] = power[j]
            mark += direction
        # No step crosses a rate of 0, so any factor will do there.
        numerator = ahead if ahead > 0.0 else 1.0
        for j in range(NODES):
            s_re, s_im = z_re[j] + behind * lost_re[j], z_im[j] + behind * lost_im[j]
            norm = 1.0 / ((ahead + s_re) ** 2 + s_im**2)
            a, b = (ahead + s_re) * norm, -s_im * norm
            lost_re[j], lost_im[j] = s_re * a - s_im * b, s_re * b + s_im * a
            a, b = numerator * (re[j] * a - im[j] * b), numerator * (re[j] * b + im[j] * a)
            shift = split(abs(a) + abs(b) + 1e-300, 0)[1]
            re[j], im[j] = a * power_of_two(-shift), b * power_of_two(-shift)
            power[j] += shift
        state += direction


@step
def _finish(passage: Passage, mark: int, j: int, stay_re: float, stay_im: float) -> None:
    source, target = passage.source, passage.target
    re, im = target.re[mark, j], target.im[mark, j]
    norm = 1.0 / (re * re + im * im)
    source.re[mark, j], source.im[mark, j] = re * norm, -im * norm
    source.power[mark, j] = -target.power[mark, j]
    target.re[mark, j], target.im[mark, j] = (
        re * stay_re - im * stay_im,
        re * stay_im + im * stay_re,
    )


@step
def transform(resolvent: Resolvent, first: int, last: int, re: Floats, im: Floats) -> int:
    """From the mark `first` to `last`, at each node, in units of 2^(what it returns)."""
    source, target, _ = resolvent.up if last >= first else resolvent.down
    top = source.power[first, 0] + target.power[last, 0]
    for j in range(NODES):
        top = max(top, source.power[first, j] + target.power[last, j])
    for j in range(NODES):
        scale = lowered(1.0, top - source.power[first, j] - target.power[last, j])
        a, b = source.re[first, j] * scale, source.im[first, j] * scale
        re[j] = a * target.re[last, j] - b * target.im[last, j]
        im[j] = a * target.im[last, j] + b * target.re[last, j]
    return top


@step
def log_transform(resolvent: Resolvent, first: int, last: int, j: int) -> float:
    """Its logarithm at one real node."""
    source, target, _ = resolvent.up if last >= first else resolvent.down
    power = source.power[first, j] + target.power[last, j]
    return np.log(source.re[first, j] * target.re[last, j]) + power * np.log(2.0)
