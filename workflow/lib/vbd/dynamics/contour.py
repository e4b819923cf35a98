"""A step of the master equation of any length in O(N), by inverting its Laplace transform.

The quadrature is the trapezoid rule on the cotangent contour of Trefethen, Weideman and
Schmelzer (BIT 46, 2006). Each resolvent is solved in flux form, which never adds the shift to a
diagonal entry, so decay rates far below rounding are kept. The rule fails while a narrow
distribution is travelling, and its error can swamp a rare state that later holds all survivors. So
two rules are compared state by state, and a step can be refused.
"""

import math

import numpy as np

from vbd.support.arrays import Array, Floats
from vbd.support.jit import kernel, step


def _rule(count: int) -> tuple[Array, Array]:
    """Nodes and weights on the upper half of the contour."""
    angle = np.pi * np.arange(1, count, 2) / count
    cot = 1 / np.tan(0.6407 * angle)
    nodes = count * (0.5017 * angle * cot - 0.6122 + 0.2645j * angle)
    slope = 0.5017 * (cot - 0.6407 * angle * (1 + cot**2)) + 0.2645j
    return nodes, -2j * np.exp(nodes) * slope


_RULES = _rule(24), _rule(28)
_RELATIVE = 1e-8  # between the rules; the finer is about a hundred times closer to the truth


def contour_step(
    birth: Floats, death: Floats, p: Floats, duration: float, shift: float, slack: Floats
) -> tuple[Floats, float] | None:
    """exp(shift * duration) times `p` after `duration`, and for shift = 0 the mass absorbed.

    None unless each state is right relatively, or to its `slack` as a share of the total.
    """
    rough, result = np.zeros((2, len(p)))
    rough_loss = _sum_resolvents(birth, death, p, duration, shift, *_RULES[0], rough)
    absorbed = _sum_resolvents(birth, death, p, duration, shift, *_RULES[1], result)
    with np.errstate(all="ignore"):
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
