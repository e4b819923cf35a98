"""`vbd.fit` and what it returns."""

import math
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from vbd.exact.solver import LOG_10
from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.snapshot import comparison, verdict
from vbd.fitting.snapshot.crowded import CrowdedFit, regimes_of
from vbd.fitting.snapshot.rivals import RIVALS, RivalFit
from vbd.fitting.snapshot.sample import Sample
from vbd.inputs.counts import Counts, from_values
from vbd.support import limits
from vbd.support.regimes import DEFAULT_ALPHA, REGIMES
from vbd.support.values import as_days, as_positive


def fit(
    counts: Iterable[Any],
    *,
    division_period: str | None = None,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
    alpha: float = DEFAULT_ALPHA,
) -> "Fit":
    """Test counts of cells per niche for crowding: fit vBD, and three rivals without feedback.

    Args:
        counts: One for each niche. Zeros and missing values are left out, and counted.
        division_period: Such as "24 h", for extinction times in days or years.
        bootstrap: Replicates of the test of fit, which runs when `p_values`, `conclusion` or
            `verdict` is first read. 0 skips it.
        seed: Of the bootstrap.
        alpha: The largest lambda1 of the quasi-steady regime.

    Returns:
        A `vbd.Fit`.

    Example:
        >>> r = vbd.fit([4] * 4 + [5] * 12 + [6] * 24, bootstrap=0)
        >>> r.N, round(r.phi_star, 2), r.conclusion
        (6, 0.93, 'crowded')
    """
    return Fit(from_values(counts), division_period, Bootstrap.checked(bootstrap, seed), alpha)


class Fit:
    """What `vbd.fit` returns. Intervals are 95% profile-likelihood intervals.

    Attributes:
        N, phi_star, log10_extinction_time: The estimates under vBD, each with an `..._interval`.
        log_likelihood, regime, regimes_in_interval: Likewise under vBD.
        boundaries: The edges of the search that the estimate lies on.
        N_identified: Whether the counts pin N down.
        aic: By model.
        niches, zeros, empty_cells: The counts that were used, and those left out.

    Example:
        >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24).N_interval
        (6, 6)
    """

    def __init__(
        self, counts: Counts, division_period: str | None, bootstrap: Bootstrap, alpha: float
    ) -> None:
        self._days = (
            None if division_period is None else as_days("division_period", division_period)
        )
        self._bootstrap, alpha = bootstrap, as_positive("alpha", alpha)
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
        self.regime = REGIMES[regimes_of(best.exact, alpha)[0]]
        touched = {self.regime, *(REGIMES[index] for index in best.regimes(alpha))}
        self.regimes_in_interval = tuple(name for name in REGIMES if name in touched)
        self.aic = {model.name: comparison.aic_of(model) for model in self._models}
        edges = {
            "phi_star = 0": best.phi_star == 0,
            "phi_star = 1": best.full,
            "N = largest count": best.smallest_size == best.N,
            "N = limit": best.N == limits.N,
        }
        self.boundaries = tuple(name for name, reached in edges.items() if reached)
        # If phi* may be 0, it is that bound and not the data that holds N down.
        low, high = self.N_interval
        narrow = self.phi_star_interval[0] > 0 and high <= min(3 * low, limits.N - 1)
        self.N_identified = narrow and self.niches >= verdict.FEWEST_NICHES

    def __repr__(self) -> str:
        edges = f", on the boundary {' and '.join(self.boundaries)}" if self.boundaries else ""
        return f"<Fit of {self.niches} niches: N = {self.N}, phi_star = {self.phi_star:.4g}{edges}>"

    @cached_property
    def p_values(self) -> dict[str, float]:
        """Each model's test of fit; NaN with bootstrap=0.

        Example:
            >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24, bootstrap=99).p_values["geometric"]
            0.01
        """
        return {model.name: comparison.p_value(model, self._bootstrap) for model in self._models}

    @property
    def conclusion(self) -> str:
        """One of crowded, not_crowded, undecided and none_fits.

        Example:
            >>> vbd.fit([100], bootstrap=0).conclusion
            'undecided'
        """
        return verdict.conclude(self.niches, self.aic, self.p_values)

    @property
    def verdict(self) -> str:
        """The conclusion and its caveats, in plain words.

        Example:
            >>> vbd.fit([100], bootstrap=0).verdict[:31]
            'The sample (n = 1) is too small'
        """
        return verdict.explain(self._rows[0], self._models, self.p_values, self.boundaries)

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
