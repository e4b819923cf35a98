"""The tables of the fit and power stages."""

from collections.abc import Iterator

import numpy as np

from vbd.config.sections import Fit as FitSection
from vbd.config.sections import Power
from vbd.exact.solver import REGIMES
from vbd.fitting.comparison import power
from vbd.fitting.crowded import log_likelihoods, solve_near
from vbd.fitting.result import Fit
from vbd.fitting.sample import Sample
from vbd.stages.output import Part, Tables, tabulate
from vbd.support import limits
from vbd.tables.io import read_table


def fit_tables(section: FitSection, alpha: float) -> Tables:
    rows, curves, surfaces = [], [], []
    for group, counts in section.counts().items():
        fit = Fit(counts, section.division_period, section.bootstrap, section.seed, alpha)
        sample, key = Sample.of(counts.niches), {"group": group}
        rows += [key | row | {"verdict": fit.verdict} for row in fit._rows]
        length = int(sample.cells[-1] + 0.2 * np.ptp(sample.cells)) + 2
        for model in fit._models:
            expected = np.pad(model.probabilities(), (0, length))[:length] * sample.size
            observed = {"count": np.arange(1, length + 1), "observed": sample.histogram(length)}
            curves.append(key | observed | {"model": model.name, "expected": expected})
        surfaces += [key | part for part in _surface(fit, sample, alpha)]
    return tabulate({"fit": rows, "fit_curves": curves, "fit_surface": surfaces})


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
            "regime": np.array(REGIMES)[exact.regime(alpha)],
        }


def power_tables(section: Power, fit_table: str | None) -> Tables:
    """At the config's N and phi*, or else at each group's estimates."""
    if section.N is None:
        assert fit_table
        fits = read_table(fit_table).query("model == 'vbd'")
        truths = list(zip(fits.group, fits.N.astype(int), fits.phi_star, strict=True))
    else:
        truths = [("planned", section.N, section.phi_star)]
    rows = []
    for group, size, phi in truths:
        qsd = solve_near(int(size), np.array([phi])).qsd[0]
        key = {"group": group, "N": size, "phi_star": phi, "replicates": section.replicates}
        for niches in section.niches:
            for rival, share in power(qsd, niches, section.replicates, section.seed).items():
                rows.append(key | {"rival": rival, "niches": niches, "power": share})
    return tabulate({"power": rows})
