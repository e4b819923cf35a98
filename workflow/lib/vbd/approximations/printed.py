"""Two of the paper's formulas for vBD exactly as printed, to measure what the misprints cost."""

import numpy as np

from vbd.approximations.balance import from_ratios
from vbd.approximations.gaussian import gaussian_series
from vbd.approximations.weights import Chains, Weights


def qss_printed(chains: Chains, out: Weights) -> None:
    """Without the factor 1/n, and with the factor of n = 1 added to 1."""
    ratio = chains.birth / chains.death
    ratio[:, 0] /= 1 + ratio[:, 0] / (ratio[:, 0] + 1)
    from_ratios(ratio, out)


def sse_printed(chains: Chains, out: Weights) -> None:
    """With the printed coefficients, and the linear-noise variance that the print leaves out."""
    size = chains.sizes
    phi = np.where(chains.fixed_point.stable, chains.parameters["phi_star"], np.nan)
    q = 1 - phi
    a1 = phi - 1
    a3 = q**2 / (6 * phi) * ((2 - 3 * phi) * q - 2)
    a2 = (a1 * (3 * phi - 4) - 12 * a3 - q) / (4 * phi)
    a4 = q**2 / (2 * phi) * (3 * phi - 5 / 4) - q / 48 - phi
    a4 += (2 - phi) * (8 - 5 * phi) / (48 * phi * q)
    series = np.zeros((chains.count, 7))
    for power, term in {0: 1.0, 3: size * a3, 4: size * a4, 6: (size * q) ** 2 / 72}.items():
        series[:, power] = term
    gaussian_series(size * phi + a1, size * q + 2 * (a2 - a1**2), series, out)
