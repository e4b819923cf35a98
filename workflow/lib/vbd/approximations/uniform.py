"""One formula for all three regimes: detailed balance times 1 - exp(-kappa n).

The second factor stands for the right eigenvector. Far above threshold that is the survival
probability of a branching process, and far below it is proportional to n.
"""

import math

import numpy as np

from vbd.approximations.balance import detailed_balance
from vbd.approximations.weights import Chains, Weights
from vbd.models.expression import evaluate
from vbd.models.scaling import X
from vbd.models.taylor import Taylor
from vbd.support.arrays import Floats
from vbd.support.jit import lean_kernel

# Calibrated against the exact distribution across the critical window, not derived.
_SHIFT, _WIDTH = 0.5, 4.0


def uniform(chains: Chains, out: Weights) -> None:
    # The factor can lift a state by as much as N.
    detailed_balance(chains, out._replace(depth=out.depth + np.log(chains.sizes)))
    _multiply_by_survival(_kappa(chains), out)


def _kappa(chains: Chains) -> Floats:
    """From log(birth / death) = k - s^2 n + ... near n = 0. NaN where there is no such form."""
    shape = (1, 2, chains.count)
    values = chains.parameters | {X: Taylor.variable(0.0, shape, 1)}
    (birth, birth_slope), (death, death_slope) = (
        Taylor.of(evaluate(tree, values), shape).terms[0] for tree in chains.fixed_point.limit
    )
    with np.errstate(all="ignore"):
        k, s2 = np.log(birth / death), (death_slope / death - birth_slope / birth) / chains.sizes
        shifted = k - _SHIFT * np.sqrt(s2)
        root = np.sqrt(shifted**2 + _WIDTH * s2)
        # The second form is the first without its cancellation.
        kappa = np.where(shifted > 0, shifted + root, _WIDTH * s2 / (root - shifted)) / 2
    return np.where(np.isfinite(k + s2) & ((s2 > 0) | (k < 0)), kappa, np.nan)


@lean_kernel
def _multiply_by_survival(kappa: Floats, out: Weights) -> None:
    """By (1 - exp(-kappa n)) / (1 - exp(-kappa)), which is 1 at n = 1 and n at kappa = 0."""
    for p in range(len(kappa)):
        if math.isnan(kappa[p]):
            out.stop[p] = out.start[p]
        factor, n = out.factor[p, out.start[p] : out.stop[p]], out.start[p] + 1.0
        survival = math.expm1(-kappa[p] * n) / math.expm1(-kappa[p]) if kappa[p] > 0.0 else n
        decay = math.exp(-kappa[p])
        for i in range(len(factor)):
            factor[i] *= survival
            survival = 1.0 + decay * survival
