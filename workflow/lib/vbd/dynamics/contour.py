"""A step of the master equation of any length in O(N), by inverting its Laplace transform.

The quadrature is the trapezoid rule on the cotangent contour of Trefethen, Weideman and
Schmelzer (BIT 46, 2006). Each resolvent is solved in flux form, which never adds the shift to a
diagonal entry, so decay rates far below rounding are kept. The rule fails while a narrow
distribution is travelling, so two rules are compared and a step can be refused.
"""

import math

import numpy as np

from vbd.support.arrays import Array, Floats
from vbd.support.jit import kernel


def _rule(count: int) -> tuple[Array, Array]:
    """Nodes and weights on the upper half of the contour."""
    angle = np.pi * np.arange(1, count, 2) / count
    cot = 1 / np.tan(0.6407 * angle)
    nodes = count * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = 0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j
    return nodes, -2j * np.exp(nodes) * slope


_RULES = _rule(24), _rule(28)


def contour_step(
    birth: Floats, death: Floats, p: Floats, duration: float, shift: float
) -> tuple[Floats, float] | None:
    """exp(shift * duration) times `p` after `duration`, and for shift = 0 the mass absorbed."""
    rough, result = np.zeros((2, len(p)))
    _sum_resolvents(birth, death, p, duration, shift, *_RULES[0], rough)
    absorbed = _sum_resolvents(birth, death, p, duration, shift, *_RULES[1], result)
    with np.errstate(all="ignore"):
        tolerance = 2e-13 * (1 + math.sqrt(len(p)) / 10) * result.sum()
        if not abs(result - rough).sum() < tolerance:
            return None
    return np.maximum(result, 0.0), max(absorbed, 0.0)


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
    # The resolvent is of the order of the duration, which may be 1e300: split the division.
    scale = 1.0 / math.sqrt(duration)
    absorbed = 0.0
    for j in range(len(nodes)):
        z = nodes[j] * (1.0 / duration) - shift
        leak, carried = 0.0j, 0.0j
        for i in range(len(p) - 1, -1, -1):
            s = z + birth[i] * leak
            pivot = death[i] + s
            inverse[i] = pivot.conjugate() * (1.0 / (pivot.real**2 + pivot.imag**2))
            source[i] = p[i] * scale + carried
            leak, carried = s * inverse[i], death[i] * inverse[i] * source[i]
        absorbed += (weights[j] / nodes[j] * carried).real / scale
        inflow = 0.0j
        for i in range(len(p)):
            value = (source[i] + inflow) * inverse[i]
            result[i] += (weights[j] * value).real * scale
            inflow = birth[i] * value
    return absorbed
