"""Ordinary series that are easy to get wrong, from the file to the verdict."""

import pytest

import vbd
from planning import Computed
from running import REPOSITORY
from vbd.fitting.series.analysis import SeriesAnalysis

CASES = REPOSITORY / "tests/data/cases"
EXACT = {"counting": "exact", "environment": False}


def run(folder, name, **keys):
    section = {"file": str(CASES / f"{name}.csv"), "bootstrap": 0} | keys
    return Computed(folder, {"fit_series": section, "figures": {"dpi": 50}})


def claims(done):
    return done.table("fit_series", "series_summary").set_index("quantity").fillna({"high": 1e99})


@pytest.mark.thorough
def test_missed_cells_leave_intervals_that_hold_the_truth(tmp_path):
    done = run(tmp_path, "one_in_five_missed", models="vbd", environment=False, threshold=3)
    for name, truth in {"N": 40, "phi_star": 0.4, "rate": 0.1}.items():
        assert claims(done).low[name] <= truth <= claims(done).high[name]
    exact = done.table("fit_series", "series_fit").set_index("model").loc["vbd"]
    assert exact.N_high < 25 and exact.rate_low > 0.3
    assert "and of falling to 3" in done.findings("fit_series", "series_fit")
    assert (
        "True number"
        in done.figure("fit_series", "fit_series").axes[0].get_legend_handles_labels()[1]
    )


@pytest.mark.thorough
def test_a_constant_population_partly_seen_is_not_crowded(tmp_path):
    done = run(tmp_path, "constant_40_partly_seen", models="vbd", environment=False)
    words = done.findings("fit_series", "series_fit")
    assert "Crowding is not identified" in words and "counting error explains" in words
    assert "Not identified: the share that is seen" in words and "Counting twice" in words
    assert claims(done).low["extinction_probability"] < 1e-6


@pytest.mark.thorough
@pytest.mark.parametrize(
    ("name", "models", "note"),
    [
        ("missed_once", {"linear+detection", "linear+error"}, "rises from 0"),
        ("estimates", {"linear+error"}, "no whole number"),
        ("one_count_over_limit", {"linear", "linear+error"}, "left to the models with error"),
    ],
)
def test_zeros_decimals_and_large_counts_are_fitted(tmp_path, name, models, note):
    done = run(tmp_path, name, models="linear", environment=False)
    fits = done.table("fit_series", "series_fit")
    assert set(fits.model) == models and fits.aic.notna().all() and fits.null_reason.isna().all()
    assert note in " ".join(done.plan.works["fit_series"].notes)


@pytest.mark.thorough
def test_foxes_and_hares_are_not_one_population(tmp_path):
    done = run(tmp_path, "two_species", models="linear", horizon=12, **EXACT)
    risks = done.table("fit_series", "series_summary").query("quantity == 'extinction_probability'")
    alone = vbd.fit_series(CASES / "two_species.csv", column="foxes", model="linear")
    assert risks.set_index("group").estimate.to_dict() == {
        "foxes": pytest.approx(alone.forecast(12).extinction_probability[0]),
        "hares": pytest.approx(0, abs=1e-9),
    }
    words = done.findings("fit_series", "series_fit")
    assert "do not share their rates" in words and "Forecast from 2 in foxes, 12 years" in words
    assert done.finish().count("<figure>") == 3


def test_an_absurd_jump_is_rejected(tmp_path):
    done = run(tmp_path, "one_absurd_jump", models="vbd", bootstrap=199, horizon=0, **EXACT)
    assert done.table("fit_series", "series_fit").p_value.item() == 0.005


@pytest.mark.thorough
def test_a_slow_rival_that_is_far_behind_gets_its_estimates_alone(tmp_path):
    done = run(tmp_path, "one_absurd_jump", models="vbd", bootstrap=0, horizon=0, environment=False)
    fits = done.table("fit_series", "series_fit").set_index("model")
    missed = fits.loc["vbd+detection"]
    assert "vbd+error fits far better" in missed.null_reason and not missed.likely
    assert missed.log_likelihood < fits.log_likelihood["vbd+error"] - 5 and missed.detection > 0
    assert fits.rate_low.isna().tolist() == (fits.index == "vbd+detection").tolist()


def test_a_model_that_fails_or_is_slow_costs_the_others_nothing(tmp_path, monkeypatch):
    forecasts = SeriesAnalysis._forecasts

    def troubled(self):
        while self.candidate.label == "sis":
            pass
        return 1 / 0 if self.candidate.label == "ricker" else forecasts(self)

    monkeypatch.setattr(SeriesAnalysis, "_forecasts", troubled)
    models = ["linear", "ricker", "sis", {"name": "dying", "birth": "0*n", "death": "d*n"}]
    fixed = {"N": 30, "c": 1, "R0": 1.1}
    done = run(tmp_path, "calm_by_chance", models=models, fixed=fixed, time_limit=4, **EXACT)
    reasons = done.table("fit_series", "series_fit").set_index("model").null_reason
    assert "time_limit of 4 s" in reasons.sis and "ZeroDivisionError" in reasons.ricker
    assert "there is no fit: no values" in reasons.dying
    assert set(done.table("fit_series", "series_forecast").model) == {"linear"}
    assert "For sis, the time_limit" in done.finish()
