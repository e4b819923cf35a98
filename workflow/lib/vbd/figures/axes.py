"""The geometry of a grid's axes, for maps and for the report's explorer."""

import numpy as np

from vbd.arrays import Array, Floats


def is_logarithmic(values: Array) -> bool:
    """Whether `values` span decades and are spaced more evenly on a log scale."""
    if len(values) < 2 or values[0] <= 0 or values[-1] < 10 * values[0]:
        return False
    linear, logarithmic = np.diff(values), np.diff(np.log(values))
    return bool(logarithmic.max() / logarithmic.sum() < linear.max() / linear.sum())


def cell_edges(values: Array) -> Floats:
    """Halfway between neighbours, on the axis's own scale."""
    if len(values) == 1:
        return values[0] + np.array([-1, 1]) * (0.05 * abs(values[0]) or 0.05)
    logarithmic = is_logarithmic(values)
    centres = np.log(values) if logarithmic else values.astype(float)
    middles = (centres[1:] + centres[:-1]) / 2
    edges = np.concatenate(
        [[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]
    )
    return np.exp(edges) if logarithmic else edges
