"""The outcomes stage, and models that last, from a config to the report."""

import json
import re

import numpy as np
import pyarrow.parquet as pq
import pytest

import vbd
from planning import Computed
from vbd.cli import main
from vbd.pipeline.plan import Plan
from vbd.stages.outcomes.layers import column_at

GRID = {"N": [10, 20, 50, 100], "phi_star": [0.1, 0.3, 0.5, 0.9]}
RECOVERY = {"initial": "0.1*N*phi_star", "until": {"recovered": "n >= N*phi_star"}}
SMALL = {"figures": {"dpi": 50}, "methods": []}


def test_shards_give_the_rows_of_single_points(tmp_path):
    outcomes = RECOVERY | {"quantiles": [0.5], "formula": {"recovered": "1 - (1 - phi_star)^n"}}
    run = Computed(
        tmp_path, {"grid": GRID, "outcomes": outcomes, "shards": {"seconds": 0.05}} | SMALL
    )
    assert len(run.plan.works["outcomes"].jobs) > 3 and "is empty at some" in run.plan.notes[0]
    table, medians = (run.table("outcomes", name) for name in ("outcomes", "outcome_quantiles"))
    assert table.equals(table.sort_values(["N", "phi_star", "outcome"]))
    for (size, phi), rows in table.assign(median=medians.log10_time).groupby(["N", "phi_star"]):
        one = vbd.solve(size, phi).outcomes(RECOVERY["until"], RECOVERY["initial"], [0.5])
        one = one.replace(-np.inf, np.nan).loc[rows.outcome]
        np.testing.assert_allclose(rows.probability, one.probability, 1e-13)
        np.testing.assert_allclose(rows["median"], one["log10_time_0.5"], 1e-13)
    assert table.formula.iloc[-1] == pytest.approx(1 - 0.1**9)

    shown, path = run.plan.works["grid"].shares, run.files("outcomes")["outcomes"]
    pq.write_table(pq.read_table(path), tmp_path / "cut", row_group_size=3)
    expected = table.query("outcome == 'recovered'").probability
    np.testing.assert_array_equal(
        column_at(tmp_path / "cut", shown, "recovered", "probability"), expected
    )
    figure = run.figure("outcomes", "outcome_recovered_time")
    assert "Quasi-steady edge" in [text.get_text() for text in figure.legends[0].get_texts()]
    data = json.loads(re.search(r'id="data">(.*?)</script>', run.finish())[1])
    assert [layer["name"] for layer in data["layers"]][:2] == [
        "Probability of “recovered”",
        "Mean time until “recovered”",
    ]


@pytest.mark.thorough
def test_names_stay_text(tmp_path):
    outcomes = {"initial": {"W": 3, "M": 1}, "until": {"../$<b>$": "W == 0", "_lost": "M == 0"}}
    grid = {"N": 6, "phi_star": [0.3, 0.6], "advantage": 0.1}
    run = Computed(tmp_path, {"model": "mutant", "grid": grid, "outcomes": outcomes} | SMALL)
    assert "outcome_1_probability" in run.plan.works["outcomes"].figures
    assert "$<b>" not in run.finish() and "extinct" not in run.findings("outcomes", "outcomes")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"until": {"a": "n > N"}}, r"until\.a: 'n > N' can never hold"),
        ({"until": {"a": "n >= 3", "b": "n >= 4"}, "initial": 1}, r"until\.b: .* can never hold"),
        ({"until": {"a": "n >= 1"}, "initial": 2}, "holds at the start"),
        ({"until": {"a": "n >= 9", "b": "n >= 1"}, "initial": 2}, r"until\.b: .*at the start"),
        ({"until": {"a": "phi_star > 0.5"}}, "names no type"),
        ({"until": {"a": "S > 2"}}, "'S' has no value"),
        ({"initial": "N + 1"}, r"initial.*(11|101)"),
        ({"formula": {"recoverd": 1}}, "did you mean 'recovered'"),
    ],
)
@pytest.mark.parametrize("model", [{}, {"stages": 1}], ids=["line", "network"])
def test_clear_answers_before_any_job(changes, message, model):
    config = {"model": "cycle" if model else "vbd", "grid": GRID | model}
    with pytest.raises(vbd.InputError, match=message):
        Plan(config | {"outcomes": RECOVERY | changes})


def test_a_condition_that_holds_at_one_point_only_is_found():
    grid = {"N": list(range(10, 40)), "phi_star": 0.5}
    plan = Plan({"grid": grid, "outcomes": {"initial": 1, "until": {"a": "n == 5 and N == 11"}}})
    assert not plan.notes


def test_large_lattices_and_missing_grids_are_refused():
    with pytest.raises(vbd.InputError, match="only simulated"):
        Plan({"model": "ring", "grid": {"N": [8, 30], "phi_star": 0.5}, "outcomes": RECOVERY})
    with pytest.raises(vbd.InputError, match="grid: missing"):
        Plan({"outcomes": RECOVERY})


def test_a_gene_gets_its_long_run_everywhere(tmp_path):
    reactions = {"Off -> On": "Off", "On -> Off": "On", "On -> On + P": "k*On", "P -> 0": "P"}
    config = {
        "model": {"reactions": reactions, "count": "P", "start": {"Off": 1}},
        "grid": {"N": [6, 40], "k": [2, 4]},
        "outcomes": {"initial": {"Off": 1}, "until": {"high": "P >= 5"}},
        "transients": {"points": [{"N": 30, "k": 2}]},
    }
    run = Computed(tmp_path, config | SMALL)
    assert list(run.plan.works["grid"].figures) == ["stationary_mean"]
    assert list(run.table("grid", "points").stationary_mean[2:]) == pytest.approx([1, 2])
    found = run.findings("grid", "points")
    assert "4 with no extinction" in found and "cut-off shapes the answer at 2 of 4" in found
    assert run.table("transients", "transients")["mean"].iloc[-1] == pytest.approx(1)
    assert "long-run means are Off 0.5" in run.finish()


def test_point_command(capsys):
    def point(*words):
        main(["point", *words])
        return capsys.readouterr().out

    plain = point("100", "0.4")
    assert plain.splitlines()[1].startswith("Mean time to extinction") and "log10" not in plain
    words = "20 0.7 advantage=0.2 --model mutant --until won:W==0 --until M==0".split()
    assert "won: probability 0.166, after a mean of 10.9" in point(*words, "--initial", "W=13,M=1")
    found = json.loads(point(*words, "--initial", "{W: N*phi_star - 1, M: 1}", "--json"))
    assert found["outcomes"]["won"]["log10_probability"] == pytest.approx(-0.7808157246)
