"""The fit_clones stage and its power, from a config to the report."""

import numpy as np
import pytest

from planning import Computed
from running import REPOSITORY
from vbd import InputError
from vbd.pipeline.config import read
from vbd.pipeline.plan import Plan

EXAMPLE = dict(read([REPOSITORY / "config/fit_clones.yaml"])) | {"figures": {"dpi": 50}}
TRUTH = {"model": "drift", "N": 5, "rate": 0.1, "times": [4, 10, 21], "parts": 8}


@pytest.mark.thorough
def test_the_example(tmp_path):
    power = {"clones": [20, 3000], "replicates": 10, "rivals": "moran"}
    done = Computed(tmp_path, EXAMPLE | {"power": power})
    fits = done.table("fit_clones", "clone_fit").set_index(["group", "model"])
    control, mutant = fits.loc["control", "drift"], fits.loc["mutant", "drift"]
    assert len(fits) == 5 and control.delta_aic == mutant.delta_aic == 0
    assert control.N_low <= 6 <= control.N_high and 0.5 < mutant.bias_low < 0.7 < mutant.bias_high
    assert "do not support vBD" in control.verdict and "15 animals" in mutant.verdict
    curves = done.table("fit_clones", "clone_fit_curves")
    np.testing.assert_allclose(curves.groupby(["group", "model", "time"]).probability.sum(), 1)
    heights = (curves.clones * np.log(curves.probability)).groupby([curves.group, curves.model])
    np.testing.assert_allclose(heights.sum(), fits.log_likelihood)
    weak, strong = done.table("power", "clone_power").power
    assert weak < 0.5 < strong
    assert "3,000 clones to tell drift from Moran" in done.findings("power", "clone_power")
    page = done.finish()
    assert page.count("<figure>") == 4 and "against control" in page and "3,000 clones</th>" in page


def test_cells_with_a_tail_an_impossible_mutant_and_awkward_labels(tmp_path):
    rows = [f"<b>$a^$,{day},{m},{n}" for day in (2, 6) for m, n in ((1, 9), (2, 60), (3, 90 * day))]
    (path := tmp_path / "c.csv").write_text("\n".join(["g,day,cells,clones", *rows, "big,2,9+,5"]))
    section = {"file": str(path), "group": "g", "reference": "<B>$A^$", "min_size": 2}
    section["fixed"] = {"lag": 0.1, "shape": 4, "rate": 1}
    done = Computed(tmp_path, {"fit_clones": section, "figures": {"dpi": 50}})
    fits = done.table("fit_clones", "clone_fit")
    assert (
        len(fits) == 8 and fits.query("group == 'big' and model != 'progenitor'").aic.isna().all()
    )
    trends = done.table("fit_clones", "clone_fit_trends").query("model == 'drift' and time == 6")
    assert trends.fixed_share.item() == pytest.approx(trends.mean_size.item() - 2)
    rates = fits.query("group != 'big'").set_index("model").rate
    assert rates["progenitor"] == 1 != rates["critical"]
    scaled = done.table("fit_clones", "clone_fit_scaled").query("group != 'big' and time == 2")
    np.testing.assert_allclose(scaled.scaled_size, scaled["size"] / 2.75)
    np.testing.assert_allclose(scaled.observed_at_least, np.where(scaled["size"] == 2, 1, 0.75))
    page = done.finish()
    assert "impossible under drift" in page and "<b>$" not in page


def test_sizes_that_could_be_parts_support_no_model_until_they_are_named(tmp_path):
    section = {"file": str(REPOSITORY / "tests/data/cases/eighths_called_vbd.csv")}
    section |= {"models": ["drift", "vbd"], "bootstrap": 0}
    unsaid, said = (
        Computed(tmp_path / name, {"fit_clones": section | keys})
        .table("fit_clones", "clone_fit")
        .verdict[0]
        for name, keys in (("a", {}), ("b", {"cells": True}))
    )
    assert "support no model" in unsaid and "best" not in unsaid and "favours" not in unsaid
    assert "Under " in said and "support no model" not in said and "taken as cells" in said


def test_a_mutants_largest_clones_are_pooled_for_all_its_models():
    section = {"file": str(REPOSITORY / "tests/data/cases/one_big_mutant_clone.csv")}
    plan = Plan({"fit_clones": section | {"group": "genotype", "reference": "control"}})
    work = plan.works["fit_clones"]
    assert "pooled the 1 largest clone(s) into the class 100+" in " ".join(work.notes)
    widths = {case.candidate.label: case.data.width for case in work.shares[1] if case.reference}
    assert widths == {"drift": 100, "moran": 100, "progenitor": 100}


def test_power_of_a_planned_experiment_with_progenitors(tmp_path):
    truth = {"model": "progenitor", "rate": 3, "r": 0.1, "rho": 0.5, "shape": 8, "times": [1, 4]}
    power = {"truth": truth, "rivals": ["critical"], "clones": [3000], "replicates": 2}
    assert Computed(tmp_path, {"power": power}).table("power", "clone_power").power.item() == 1


def test_power_of_a_planned_experiment_in_cells(tmp_path):
    truth = {"model": "critical", "rate": 0.2, "times": [4, 21]}
    power = {"truth": truth, "rivals": ["drift"], "clones": [1, 300], "replicates": 5}
    assert Computed(tmp_path, {"power": power}).table("power", "clone_power").power.tolist() == [
        0,
        1,
    ]


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"reference": "contrl"}, "did you mean 'control'"),
        ({"group": None}, "needs a column of groups"),
        ({"models": "vbd"}, "a bias needs drift or moran"),
        ({"models": ["drift", "critical"]}, "fit_clones.models: critical has no niche"),
        ({"parts": 4}, "more than the 4 parts"),
    ],
)
def test_bad_settings_stop_the_plan(keys, message):
    with pytest.raises(InputError, match=message):
        Plan({"fit_clones": EXAMPLE["fit_clones"] | keys})


@pytest.mark.parametrize(
    ("power", "message"),
    [
        ({"clones": 100}, "power.truth: missing"),
        ({"truth": TRUTH | {"N": None}}, "power.truth.N: missing"),
        ({"truth": TRUTH | {"phi_star": 0.5}}, "not a parameter of drift"),
        ({"truth": TRUTH | {"delay": 5}}, "power.truth.delay: 5"),
        ({"truth": TRUTH, "rivals": "drift"}, "is the true model"),
    ],
)
def test_bad_power_stops_the_plan(power, message):
    with pytest.raises(InputError, match=message):
        Plan({"power": power})
