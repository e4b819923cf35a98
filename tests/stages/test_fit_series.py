import numpy as np
import pandas as pd
import pytest

import vbd
from planning import Computed
from running import REPOSITORY, VBD, call, table
from vbd.pipeline.plan import Plan
from vbd.support.limits import DROP

EXAMPLE = REPOSITORY / "config/synthetic_series.csv"
EXACT = {"counting": "exact", "environment": False, "bootstrap": 0}


def test_the_example_gives_the_fit_of_the_library_and_recovers_its_truth(tmp_path):
    section = {"file": str(EXAMPLE), "models": ["vbd", "linear"], "horizon": 30} | EXACT
    done = Computed(tmp_path, {"fit_series": section, "figures": {"dpi": 50}})
    data = pd.read_csv(EXAMPLE, comment="#")
    r = vbd.fit_series(data.day, data.cells, data.niche, bootstrap=0)
    row = done.table("fit_series", "series_fit").set_index("model").loc["vbd"]
    assert row.delta_aic == 0 and "Growth depends on the count" in row.verdict
    for name, truth in {"N": 30, "phi_star": 0.45, "rate": 0.3}.items():
        assert (row[f"{name}_low"], row[f"{name}_high"]) == pytest.approx(r.intervals[name])
        assert row[f"{name}_low"] <= truth <= row[f"{name}_high"]

    last = done.table("fit_series", "series_forecast").query("model == 'vbd'").iloc[-1]
    expected = r.forecast(30).iloc[0]
    assert last.time == 58 and last["median"] == expected["median"]
    assert last.extinction_probability == pytest.approx(expected.extinction_probability)
    law = done.table("fit_series", "series_distribution").query("model == 'vbd'")
    assert law.probability.sum() == pytest.approx(1, abs=1e-6)

    curve = done.table("fit_series", "series_profiles").query("model == 'vbd'")
    curve = curve[curve.parameter == "rate"]
    ends = np.interp(r.intervals["rate"], curve.value, curve.delta_log_likelihood)
    assert ends == pytest.approx(-DROP, abs=1e-3)
    assert (curve.delta_log_likelihood.iloc[[0, -1]] < -DROP - 0.5).all()
    page = done.finish()
    assert "Counts over time" in page and "so a missed visit" in page and "<figure>" in page


def test_a_model_that_cannot_make_the_counts_has_no_forecast(tmp_path):
    (tmp_path / "s.csv").write_text("day,count\n0,3\n1,5\n2,4\n3,9\n4,12\n5,10\n")
    models = ["ricker", {"name": "dying", "birth": "0*n", "death": "n"}]
    section = {"file": str(tmp_path / "s.csv"), "models": models} | EXACT
    done = Computed(tmp_path, {"fit_series": section, "figures": {"dpi": 50}})
    assert set(done.table("fit_series", "series_forecast").model) == {"ricker"}
    assert done.finish().count("at N = 1,000") == 2  # in the verdict and in the table


def test_groups_and_models_are_jobs_of_their_own(tmp_path):
    rows = (f"{site},{day},{5 + day % 3}" for site in "ab" for day in range(5))
    (tmp_path / "s.csv").write_text("\n".join(["site,day,count", *rows]))
    plan = Plan({"fit_series": {"file": str(tmp_path / "s.csv"), "group": "site"}})
    assert sum(job.rule == "fit_series_model" for job in plan.computing) == 2 * 3 * 3  # and noises


@pytest.mark.thorough
def test_the_command_with_dates_a_typed_model_and_a_held_value(tmp_path):
    counts = [4, 6, 5, 0, 2, 3, 7, 6]
    rows = (f"{day + 1:02}.03.2024;{count}" for day, count in enumerate(counts))
    (tmp_path / "ponds.csv").write_text("\n".join(["date;newts", *rows]))
    command = [*VBD, "fit-series", "ponds.csv", "--horizon", "5", "--bootstrap", "0"]
    command += ["--counting", "exact", "--environment", "no"]
    refusal = call(command, tmp_path, ok=False)
    assert "row 6" in refusal and "rises from 0" in refusal and "Traceback" not in refusal
    output = call([*command, "--birth", "a", "--death", "d*n", "--fixed", "d=1"], tmp_path)
    assert "counts days from 2024-03-01" in output and "Forecast from 6" in output
    (row,) = table(tmp_path, "series_fit", "fit-series-ponds").itertuples()
    expected = vbd.fit_series(range(8), counts, model=vbd.Model("a", "d*n"), fixed={"d": 1})
    assert (row.d, row.a) == (1, pytest.approx(expected.estimates["a"]))
