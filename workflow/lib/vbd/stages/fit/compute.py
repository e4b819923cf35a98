"""The tables of the fit stage."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.snapshot.crowded import log_likelihoods, regimes_of, solve_near
from vbd.fitting.snapshot.result import Fit
from vbd.fitting.snapshot.sample import Sample
from vbd.inputs.counts import Counts
from vbd.stages.definition import FINDINGS, Part
from vbd.stages.fits import ranking
from vbd.support import limits
from vbd.support.regimes import REGIMES


def fit_tables(
    groups: Mapping[str, Counts], period: str | None, replicates: int, seed: int, alpha: float
) -> Iterator[tuple[str, Any]]:
    for group, counts in groups.items():
        fit = Fit(counts, period, Bootstrap(replicates, seed), alpha)
        sample, key = Sample.of(counts.niches), {"group": group}
        yield "fit", [key | row | {"verdict": fit.verdict} for row in fit._rows]
        yield "fit_curves", [key | part for part in _curves(fit, sample)]
        yield "fit_surface", [key | part for part in _surface(fit, sample, alpha)]
        estimates = f"vBD estimates N = {fit.N}, phi* = {fit.phi_star:.4g}"
        yield (
            FINDINGS,
            ranking(f"{group}: {fit.niches:,} niches; {estimates}", fit._rows, fit.verdict),
        )


def _curves(fit: Fit, sample: Sample) -> Iterator[Part]:
    length = int(sample.cells[-1] + 0.2 * np.ptp(sample.cells)) + 2
    for model in fit._models:
        yield {
            "model": model.name,
            "count": np.arange(1, length + 1),
            "observed": sample.histogram(length),
            "expected": np.pad(model.probabilities(), (0, length))[:length] * sample.size,
        }


def _surface(fit: Fit, sample: Sample, alpha: float) -> Iterator[Part]:
    """The likelihood and the regime, over three times the width of the intervals."""
    (low, high), (left, right) = fit.N_interval, fit.phi_star_interval
    smallest, margin = max(2, int(sample.cells[-1])), high - low + 3
    near = np.geomspace(max(smallest, low - margin), min(high + margin, limits.N), 50)
    sizes = np.unique(np.rint(np.append(near, fit.N)).astype(int))
    around = np.linspace(max(2 * left - right, 0), min(2 * right - left, 0.9999), 70)
    for size in sizes.tolist():
        phi = np.unique(np.append(around, min(fit.phi_star, 0.9999)))
        exact = solve_near(size, phi, smallest)
        yield {
            "N": size,
            "phi_star": phi,
            "delta_log_likelihood": log_likelihoods(exact, sample) - fit.log_likelihood,
            "regime": np.array(REGIMES)[regimes_of(exact, alpha)],
        }
