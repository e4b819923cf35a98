"""Methods that are given by the ratios of neighbouring weights."""

import math

import numpy as np

from vbd.approximations.weights import Chains, Weights
from vbd.exact.product import running_product
from vbd.support.arrays import Floats
from vbd.support.jit import kernel


def qss(chains: Chains, out: Weights) -> None:
    """Detailed balance, with the flow into 0 sent to state 2."""
    ratio = np.zeros((max(len(chains.birth), len(chains.death)), chains.size))
    np.divide(chains.birth[:, :-1], chains.death[:, 1:], out=ratio[:, :-1])
    ratio[:, 0] = (chains.birth[:, 0] + chains.death[:, 0]) / chains.death[:, 1]
    from_ratios(ratio, out)


def continued_fraction(chains: Chains, out: Weights) -> None:
    """The exact distribution: the continued fraction gives the solver's own ratios."""
    from_ratios(chains.exact.ratio, out)


@kernel
def from_ratios(ratio: Floats, out: Weights) -> None:
    for p in range(len(out.depth)):
        row = ratio[p % len(ratio)]
        start, stop = running_product(row, out.depth[p], out.factor[p], out.exponent[p])
        out.window[p, 0], out.window[p, 1] = start, stop


def qss_modes(size: int, phi_star: float) -> tuple[float, float] | None:
    """The minimum and the maximum of vBD's `qss` weights, as real numbers, if they exist."""
    centre, product = size * phi_star / 2, size * (1 - phi_star)
    # The roots of w(n+1) = w(n), which is n^2 - N phi* n + N (1 - phi*) = 0.
    if phi_star <= 0 or centre**2 < product:
        return None
    upper = centre + math.sqrt(centre**2 - product)
    return product / upper, upper
