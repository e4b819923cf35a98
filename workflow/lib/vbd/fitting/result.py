"""`vbd.fit` and what it returns."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from vbd.approximations.methods import DEFAULT_ALPHA
from vbd.exact.solver import LOG_10, REGIMES
from vbd.fitting import comparison, verdict
from vbd.fitting.crowded import CrowdedFit
from vbd.fitting.rivals import RIVALS, RivalFit
from vbd.fitting.sample import Sample
from vbd.inputs.counts import Counts, from_values
from vbd.support import limits
from vbd.support.values import as_days, as_integer, as_positive


def fit(
    counts: Iterable[Any],
    *,
    division_period: str | None = None,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
    alpha: float = DEFAULT_ALPHA,
) -> "Fit":
    """Fit vBD and its rivals to the cells in each niche. Zeros and missing values are left out.

    The bootstrap runs when `p_values`, `conclusion` or `verdict` is first read.
    """
    return Fit(from_values(counts), division_period, bootstrap, seed, alpha)


class Fit:
    """Estimates under vBD with 95% profile-likelihood intervals, and the comparison of models."""

    def __init__(
        self, counts: Counts, division_period: str | None, bootstrap: int, seed: int, alpha: float
    ) -> None:
        self._days = (
            None if division_period is None else as_days("division_period", division_period)
        )
        self._bootstrap = as_integer("bootstrap", bootstrap, 0, 10**5)
        self._seed, alpha = as_integer("seed", seed, 0, 2**53), as_positive("alpha", alpha)
        sample = Sample.of(counts.niches)
        best = CrowdedFit(sample)
        self._rivals = [RivalFit(name, sample) for name in RIVALS]
        self._models: list[comparison.ModelFit] = [best, *self._rivals]

        self.niches, self.zeros, self.empty_cells = sample.size, counts.zeros, counts.empty_cells
        self.N, self.N_interval = best.N, best.size_interval
        self.phi_star, self.phi_star_interval = best.phi_star, best.phi_star_interval
        self.log_likelihood = best.log_likelihood
        self.log10_extinction_time = -float(best.exact.log_rates[0, 0]) / LOG_10
        self.log10_extinction_time_interval = best.log10_time_interval
        self.regime = REGIMES[best.exact.regime(alpha)[0]]
        touched = {self.regime, *(REGIMES[index] for index in best.regimes(alpha))}
        self.regimes_in_interval = tuple(name for name in REGIMES if name in touched)
        self.aic = {model.name: comparison.aic(model) for model in self._models}
        edges = {
            "phi_star = 0": best.phi_star == 0,
            "phi_star = 1": best.full,
            "N = largest count": best.smallest_size == best.N,
            "N = limit": best.N == limits.N,
        }
        self.boundaries = tuple(name for name, reached in edges.items() if reached)
        # If phi* may be 0, it is that bound and not the data that holds N down.
        low, high = self.N_interval
        self.N_identified = self.phi_star_interval[0] > 0 and high <= min(3 * low, limits.N - 1)

    def __repr__(self) -> str:
        edges = f", on the boundary {' and '.join(self.boundaries)}" if self.boundaries else ""
        return f"<Fit of {self.niches} niches: N = {self.N}, phi_star = {self.phi_star:.4g}{edges}>"

    @cached_property
    def p_values(self) -> dict[str, float]:
        """Each model's test of fit; NaN with bootstrap=0."""
        if not self._bootstrap:
            return dict.fromkeys(self.aic, math.nan)
        return {m.name: comparison.p_value(m, self._bootstrap, self._seed) for m in self._models}

    @property
    def conclusion(self) -> str:
        """One of crowded, not_crowded, undecided and none_fits."""
        return verdict.conclude(self.aic, self.p_values)

    @property
    def verdict(self) -> str:
        """The conclusion and its caveats, in plain words."""
        return verdict.explain(self._rows[0], self.aic, self.p_values, self.boundaries)

    @cached_property
    def _rows(self) -> list[dict[str, Any]]:
        """The rows of fit.parquet, vBD's first, without group and verdict."""
        times = (self.log10_extinction_time, *self.log10_extinction_time_interval)
        days = [time + math.log10(self._days) if self._days else math.nan for time in times]
        own = [
            _estimate("N", self.N, *self.N_interval)
            | _estimate("phi_star", self.phi_star, *self.phi_star_interval)
            | _estimate("log10_extinction_time", *times)
            | _estimate("log10_extinction_days", *days)
            | {
                "regime": self.regime,
                "regimes_in_interval": ",".join(self.regimes_in_interval),
                "on_boundary": bool(self.boundaries),
                "N_identified": self.N_identified,
            }
        ] + [
            _estimate("mean", rival.mean, *rival.mean_interval())
            | _estimate("dispersion", rival.dispersion, *rival.dispersion_interval())
            for rival in self._rivals
        ]
        shared = {
            name: getattr(self, name) for name in ("niches", "zeros", "empty_cells", "conclusion")
        }
        return [
            {
                "model": model.name,
                "log_likelihood": model.log_likelihood,
                "aic": self.aic[model.name],
                "delta_aic": self.aic[model.name] - min(self.aic.values()),
                "free_parameters": model.free_parameters,
                "p_value": self.p_values[model.name],
            }
            | estimates
            | shared
            for model, estimates in zip(self._models, own, strict=True)
        ]


def _estimate(name: str, value: float, low: float, high: float) -> dict[str, Any]:
    return {name: value, f"{name}_low": low, f"{name}_high": high}
