import numpy as np
import pytest
from PIL import Image

from vbd.config.load import validate
from vbd.figures.axes import Scale
from vbd.figures.maps import phase_diagram
from vbd.figures.render import Source, render
from vbd.pipeline.compute import write_shard
from vbd.pipeline.plan import Plan

RANGE = {"start": -0.1, "stop": 0.9, "step": 0.05}
CONFIGS = {
    "point": {"grid": {"N": 50, "phi_star": -0.2}},
    "one_n": {"grid": {"N": 100, "phi_star": RANGE}},
    "one_phi": {
        "grid": {"N": {"start": 2, "stop": 5000, "num": 30, "scale": "log"}, "phi_star": 0.15}
    },
    "irregular": {"grid": {"N": [2, 3, 50, 51, 900], "phi_star": [-5, 0, 0.01, 0.3, 0.999]}},
    "no_parameter": {"model": {"birth": "2*n*(1 - n/N)", "death": "n"}, "grid": {"N": [5, 50]}},
    "four_axes": {
        "model": {"birth": "b*n*(1 - n/N)", "death": "d*n + c*n^2/N"},
        "grid": {"N": [10, 30, 90], "b": [1, 2, 3], "d": [0.5, 1], "c": [0, 1, 2]},
        "figures": {"x": "c", "slice": {"b": 3}},
    },
}


def prepare(folder, config):
    plan = Plan(validate(config | {"methods": ["sse"]}))
    files = {table: str(folder / table) for table in plan.task.tables}
    (shard,) = plan.shards.values()
    write_shard(shard, files)
    return plan, Source(files, plan.config, plan.view)


@pytest.mark.parametrize("name", CONFIGS)
@pytest.mark.filterwarnings("error::UserWarning")
def test_any_grid_draws(tmp_path, name):
    plan, source = prepare(tmp_path, CONFIGS[name])
    for title, figure in plan.figures.items():
        pdf, png = tmp_path / f"{title}.pdf", tmp_path / f"{title}.png"
        render(figure.function, figure.arguments, source, pdf, png)
        assert np.asarray(Image.open(png).convert("L")).std() > 5
        assert pdf.read_bytes().startswith(b"%PDF")


def test_cells_are_where_their_points_are(tmp_path):
    _, source = prepare(tmp_path, {"grid": {"N": [10, 100], "phi_star": [0.03, 0.18, 0.4]}})
    mesh = phase_diagram(source).axes[0].collections[0]
    assert mesh.get_array().tolist() == [[0, 0, 1], [0, 1, 2]]


def test_scales():
    np.testing.assert_allclose(Scale(np.array([1, 100, 10_000])).edges, [0.1, 10, 1e3, 1e5])
    np.testing.assert_allclose(Scale(np.arange(2, 201)).edges, np.arange(1.5, 201))
    irregular = Scale(np.array([-5, 0, 0.01, 0.3]))
    assert list(irregular.edges) == [-0.5, 0.5, 1.5, 2.5, 3.5]
    assert irregular.ticks()[1] == ["-5", "0", "0.01", "0.3"]
