import pytest

from vbd.config.load import validate
from vbd.figures.dynamics import transients
from vbd.figures.render import Source
from vbd.pipeline.plan import Plan
from vbd.stages.run import run_stage


def test_each_point_gets_its_own_figure_at_any_time_scale(tmp_path):
    points = [{"N": 900, "phi_star": 0.9}, {"N": 9, "phi_star": 0.5}]
    config = validate({"transients": {"points": [*points, points[1] | {"initial": 1}]}})
    files = {name: str(tmp_path / name) for name in Plan(config).stages["transients"].files}
    run_stage("transients", config, {}, files, {})
    source = Source(files, config, None)
    for index, start in enumerate([810, 5, 1]):
        figure = transients(source, index)
        figure.savefig(tmp_path / f"{index}.png")
        assert figure.get_suptitle().endswith(f"from n = {start}")


def test_moments_are_those_of_the_distribution(tmp_path):
    section = {"points": {"N": 30, "phi_star": 0.2}, "times": [2], "snapshots": [2]}
    config = validate({"transients": section})
    files = {name: str(tmp_path / name) for name in ("transients", "transient_distributions")}
    run_stage("transients", config, {}, files, {})
    curve, rows = map(Source(files, config, None).table, files)
    for prefix in ("", "survivor_"):
        p = rows[f"{prefix}probability"].fillna(0)
        mean, variance = p @ rows.n, p @ rows.n**2 - (p @ rows.n) ** 2
        found = curve[[prefix + name for name in ("mean", "variance", "fano")]].iloc[0]
        assert list(found) == pytest.approx([mean, variance, variance / mean], rel=1e-12)
