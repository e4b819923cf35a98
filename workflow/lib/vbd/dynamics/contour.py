"""A step of a one-step chain's master equation in O(N), as a rational function of its generator.

Each resolvent is solved in flux form, which never adds the shift to a diagonal entry, so decay
rates far below rounding are kept. There are two kinds of rule:

- The trapezoid rule on the cotangent contour of Trefethen, Weideman and Schmelzer (BIT 46, 2006)
  leaps over any time, but fails while mass is still drifting along the chain.
- A Padé approximant has all its poles on the right, so drift does it no harm. Its step is as long
  as the time in which a probability changes a few thousandfold, however fast the rates are.

An error can swamp a rare state that later holds all survivors. So a rough and a fine rule are
compared state by state, and a step can be refused.
"""

import math
from typing import NamedTuple

import numpy as np

from vbd.support.arrays import Array, Floats
from vbd.support.jit import kernel, step

_RELATIVE = 1e-8  # between the rules; the finer is at least a hundred times closer to the truth


class _Factor(NamedTuple):
    """The function constant + sum(weights / (nodes - x)).real. A rule for exp(x) is a product."""

    constant: float
    nodes: Array
    weights: Array


def _contour(count: int) -> list[_Factor]:
    """With the nodes on its upper half."""
    angle = np.pi * np.arange(1, count, 2) / count
    cot = 1 / np.tan(0.6407 * angle)
    nodes = count * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = 0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j
    return [_Factor(0.0, nodes, -2j * np.exp(nodes) * slope)]


def _pade(degree: int) -> list[_Factor]:
    """With a factor for each pair of poles, since one sum over them all would cancel."""

    def upper_roots(own: int) -> Array:
        terms = [math.comb(own, k) / math.perm(2 * degree - 2, k) for k in range(own, -1, -1)]
        roots = np.roots(terms)
        return np.sort_complex(roots[roots.imag > 0])

    factors, zeros = [], [*upper_roots(degree - 2), math.inf]
    for pole, zero in zip(-upper_roots(degree), zeros, strict=True):
        above = (1 - pole / zero) * (1 - pole / zero.conjugate())
        weight = 1j * abs(pole) ** 2 * above / pole.imag
        factors.append(_Factor(abs(pole / zero) ** 2, np.array([pole]), np.array([weight])))
    return factors


_LEAPS, _STEPS = (_contour(24), _contour(28)), (_pade(14), _pade(16))


def rational_step(
    birth: Floats,
    death: Floats,
    p: Floats,
    duration: float,
    shift: float,
    slack: Floats,
    leap: bool,
) -> tuple[Floats, float] | None:
    """exp(shift * duration) times `p` after `duration`, and for shift = 0 the mass absorbed.

    None unless each state is right relatively, or to its `slack` as a share of the total.
    """

    def by(rule: list[_Factor]) -> tuple[Floats, float]:
        result, absorbed = p, 0.0
        for constant, nodes, weights in rule:
            given, result = result, constant * result
            absorbed += _sum_resolvents(
                birth, death, given, duration, shift, nodes, weights, result
            )
        return result, absorbed

    with np.errstate(all="ignore"):
        (rough, rough_loss), (result, absorbed) = map(by, _LEAPS if leap else _STEPS)
        error, total = abs(result - rough), result.sum()
        right = (
            error.sum() < 2e-13 * (1 + math.sqrt(len(p)) / 10) * total
            and (error <= _RELATIVE * result + slack * total).all()
            and (shift or abs(absorbed - rough_loss) <= _RELATIVE * absorbed + slack[0])
        )
    return (np.maximum(result, 0.0), max(absorbed, 0.0)) if right else None


@kernel
def _sum_resolvents(
    birth: Floats,
    death: Floats,
    p: Floats,
    duration: float,
    shift: float,
    nodes: Array,
    weights: Array,
    result: Floats,
) -> float:
    inverse, source = np.empty(len(p), np.complex128), np.empty(len(p), np.complex128)
    # The resolvent is of the order of the duration, which may be 1e-50 or 1e300.
    scale = min(max(1.0, 1.0 / duration), 1e200 / duration)
    unscale = 1.0 / (duration * scale)
    absorbed = 0.0
    for j in range(len(nodes)):
        z = nodes[j] * (1.0 / duration) - shift
        leak, carried = 0.0j, 0.0j
        for i in range(len(p) - 1, -1, -1):
            s = z + birth[i] * leak
            pivot = death[i] + s
            inverse[i] = pivot.conjugate() * (1.0 / (pivot.real**2 + pivot.imag**2))
            source[i] = _flushed(p[i] * scale + carried)
            leak, carried = s * inverse[i], death[i] * inverse[i] * source[i]
        absorbed += (weights[j] / nodes[j] * carried).real / scale
        inflow = 0.0j
        for i in range(len(p)):
            value = _flushed((source[i] + inflow) * inverse[i])
            result[i] += (weights[j] * value).real * unscale
            inflow = birth[i] * value
    return absorbed


@step
def _flushed(value: complex) -> complex:
    """A tail that sinks into the subnormal numbers would stay there, and they are slow."""
    return value if abs(value.real) + abs(value.imag) > 1e-302 else 0.0j
