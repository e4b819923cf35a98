"""Methods that are given by the ratios of neighbouring weights."""

import math

import numpy as np

from vbd.approximations.weights import Chains, Weights
from vbd.exact.product import running_product
from vbd.support.arrays import Floats
from vbd.support.jit import lean_kernel


def qss(chains: Chains, out: Weights) -> None:
    """Detailed balance, with the flow into 0 sent to state 2."""
    first = (chains.birth[:, 0] + chains.death[:, 0]) / chains.death[:, 1]
    _balance(chains.birth, chains.death, first, out, np.zeros(chains.width))


def detailed_balance(chains: Chains, out: Weights) -> None:
    _balance(
        chains.birth,
        chains.death,
        chains.birth[:, 0] / chains.death[:, 1],
        out,
        np.zeros(chains.width),
    )


@lean_kernel
def _balance(births: Floats, deaths: Floats, first: Floats, out: Weights, ratio: Floats) -> None:
    """Weights with the ratios birth(n) / death(n + 1), but `first` at n = 1. `ratio` is scratch."""
    for p in range(len(out.sizes)):
        size = out.sizes[p]
        birth, death = births[p % len(births)], deaths[p % len(deaths), 1:size]
        for i in range(len(death)):
            ratio[i] = birth[i] / death[i]
        ratio[0] = first[p % len(first)]
        out.start[p], out.stop[p] = running_product(
            ratio[:size], out.depth[p], out.factor[p], out.exponent[p]
        )


def continued_fraction(chains: Chains, out: Weights) -> None:
    """The exact distribution: the continued fraction gives the solver's own ratios."""
    from_ratios(chains.exact.ratio, out)


@lean_kernel
def from_ratios(ratio: Floats, out: Weights) -> None:
    for p in range(len(out.depth)):
        out.start[p], out.stop[p] = running_product(
            ratio[p % len(ratio), : out.sizes[p]], out.depth[p], out.factor[p], out.exponent[p]
        )


def qss_modes(size: int, phi_star: float) -> tuple[float, float] | None:
    """The minimum and the maximum of vBD's `qss` weights, as real numbers, if they exist."""
    centre, product = size * phi_star / 2, size * (1 - phi_star)
    # The roots of w(n+1) = w(n), which is n^2 - N phi* n + N (1 - phi*) = 0.
    if phi_star <= 0 or centre**2 < product:
        return None
    upper = centre + math.sqrt(centre**2 - product)
    return product / upper, upper
