"""The columns of every table. Format version 1.

Columns may be added. None is ever renamed, retyped or removed without a new version and a
migration in `vbd.tables.io`.
"""

from collections.abc import Sequence
from dataclasses import dataclass

FORMAT_VERSION = 1
# Stands for N and the model's parameters.
POINT = "<point>"


@dataclass(frozen=True)
class Schema:
    """Names separated by spaces. A column is a double unless INTEGERS, TEXTS or FLAGS lists it."""

    key: str
    values: str

    def key_columns(self, parameters: Sequence[str] = ()) -> list[str]:
        return self.key.replace(POINT, " ".join(["N", *parameters])).split()

    def columns(self, parameters: Sequence[str] = ()) -> dict[str, str]:
        """Arrow type names by column."""
        types = dict.fromkeys(INTEGERS, "int64") | dict.fromkeys(TEXTS, "string")
        types |= dict.fromkeys(FLAGS, "bool")
        if POINT in self.key:
            types |= dict.fromkeys(parameters, "double")
        names = self.key_columns(parameters) + self.values.split()
        return {name: types.get(name, "double") for name in names}


INTEGERS = (
    "N mode k n initial run size N_low N_high niches empty_cells zeros count observed "
    "replicates cells free_parameters"
).split()
TEXTS = (
    "regime best_method method null_reason claim printed computed verdict statement criterion "
    "group model process rival niche regimes_in_interval conclusion"
).split()
FLAGS = ["on_boundary", "N_identified"]

_SCORES = "hellinger clipped_mass log10_lambda1_flux log10_lambda1_passage null_reason"
SCHEMAS = {
    "points": Schema(
        POINT,
        "log10_lambda1 lambda2 log10_extinction_time regime mean variance skewness mode "
        "best_method log10_lambda2",
    ),
    "approximations": Schema(f"{POINT} method", _SCORES),
    "spectra": Schema(f"{POINT} k", "log10_rate"),
    "distributions": Schema(f"{POINT} method n", "probability"),
    "transients": Schema(
        f"{POINT} initial time",
        "survival log10_survival mean variance fano survivor_mean survivor_variance "
        "survivor_fano mean_field lna_variance simulated_mean",
    ),
    "transient_distributions": Schema(
        f"{POINT} initial time n", "probability survivor_probability two_mode_probability"
    ),
    "extinction_quantiles": Schema(f"{POINT} initial level", "log10_time"),
    "paths": Schema(f"{POINT} initial run time", "n"),
    "clones": Schema(
        f"{POINT} initial process time size", "probability survival mean_size scaled_size tail"
    ),
    "niches": Schema(
        "niche cells phi_star",
        "N regime log10_extinction_time log10_days_low log10_days_high log10_years_low "
        "log10_years_high",
    ),
    "claims": Schema("claim", "printed computed verdict statement criterion"),
    "fit": Schema(
        "group model",
        "log_likelihood aic delta_aic free_parameters p_value N N_low N_high phi_star "
        "phi_star_low phi_star_high mean mean_low mean_high dispersion dispersion_low "
        "dispersion_high regime regimes_in_interval log10_extinction_time "
        "log10_extinction_time_low log10_extinction_time_high log10_extinction_days "
        "log10_extinction_days_low log10_extinction_days_high on_boundary N_identified niches "
        "empty_cells zeros conclusion verdict",
    ),
    "fit_curves": Schema("group model count", "observed expected"),
    "fit_surface": Schema("group N phi_star", "delta_log_likelihood regime"),
    "power": Schema("group rival niches", "N phi_star power replicates"),
}
