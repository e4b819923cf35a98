import json

import pytest

from vbd import InputError
from vbd.pipeline.config import read
from vbd.pipeline.plan import Plan
from vbd.support.axes import axis_values

PLAIN = "grid:\n  N: [100, 10000]\n  phi_star: [0.01, 0.02, 0.03]\nmethods: [qss, sse]\n"


def plan(tmp_path, text, encoding="utf-8", assignments=()):
    (tmp_path / "c.yaml").write_bytes(text.encode(encoding))
    return Plan(read([tmp_path / "c.yaml"], assignments))


def points(planned):
    grid = planned.works["grid"].shares.view.grid
    return [tuple(point.values()) for block in grid.blocks() for point in block.each()]


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        (PLAIN, "utf-8-sig"),
        (PLAIN.replace("\n", "\r\n"), "utf-16"),
        (PLAIN, "utf-16-be"),
        ("# García\n" + PLAIN, "cp1252"),
        (PLAIN.replace("100, 10000", '1e4, "100", 100.0').replace("0.01", "1e-2"), "utf-8"),
        (PLAIN.replace("qss, sse", "SSE2, QSS, qss") + "alpha:\nstore:\n", "utf-8"),
        (PLAIN.replace("[0.01, 0.02, 0.03]", "{start: 0.03, stop: 0.01, step: -0.01}"), "utf-8"),
        (PLAIN.replace("[0.01, 0.02, 0.03]", "{start: 0.03, stop: 0.01, num: 3}"), "utf-8"),
        (
            json.dumps(
                {"methods": "sse, qss", "grid": {"phi_star": [0.03, 0.01, 0.02], "N": [100, 1e4]}},
                indent="\t",
            ),
            "utf-8",
        ),
    ],
)
def test_spellings_of_one_config(tmp_path, text, encoding):
    assert plan(tmp_path, text, encoding).tables == plan(tmp_path, PLAIN).tables


def grid(size="10", phi="0.5"):
    return f"grid:\n  N: {size}\n  phi_star: {phi}\n"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (grid("0"), "grid.N: 0 is not allowed; give a whole number from 2"),
        (grid("[4, 10.5, 20]"), "grid.N: 10.5 is not allowed"),
        (grid("1e8"), "grid.N: 100000000 is not allowed"),
        (grid(phi="1"), "grid.phi_star: 1 is too large; give a value below 1"),
        (grid(phi="1.0000000000000002"), "1.0000000000000002 is too large"),
        (grid("10.000000001"), "10.000000001 is not allowed"),
        (grid(phi="1/0"), "'1/0' is not finite"),
        (grid(phi="40"), "grid.phi_star: 40 is too large"),
        (grid(phi=".nan"), "grid.phi_star: '.nan' is not a number"),
        (grid(phi="[]"), "grid.phi_star: the axis is empty"),
        (grid(phi="{start: 0, stop: 0.5, step: 0}"), "grid.phi_star.step: 0 never"),
        (grid(phi="{start: 0, stop: 0.5, step: 1e-12}"), "grid.phi_star: 500,000,000,001 values"),
        (grid(phi="{start: 0, stop: 0.5, steps: 1}"), "did you mean 'step'"),
        (grid(phi="{start: 0, stop: 0.5, num: 3, scale: log}"), "one side of 0"),
        (grid(phi="0,5"), "grid.phi_star: '0,5' is ambiguous"),
        (grid(phi="[0,5]"), "line 3: '0,5' is ambiguous"),
        (grid(phi="[0,1, 0,2]"), "line 3: '0,1' is ambiguous"),
        (grid("[1,000]"), "line 2: '1,000' is ambiguous"),
        ("grid: {N: 10, phi_star: 0,5}", "line 1: '0,5' is ambiguous"),
        (grid() + "methods: [wbk]", "methods: 'wbk' is not a method; did you mean 'wkb'"),
        (grid() + "metods: [qss]", "^metods: unknown key; did you mean 'methods'"),
        (grid() + "store: {spectra: 3}", "store.spectra: unknown key; did you mean 'spectrum'"),
        (grid() + "store: {distributions: maybe}", "store.distributions: 'maybe'.*true or false"),
        (grid().replace("phi_star", "phistar"), "grid.phistar.*did you mean 'phi_star'"),
        (grid() + "  N: 20", "line 4: the key 'N' is given twice"),
        ('{"grid": 1,\n"grid": 2}', "line 1, 2: the key 'grid' is given twice"),
        (grid().replace("  ", "\t"), "line 2: YAML allows no tabs"),
        ("# nothing\n", "c.yaml: is empty"),
        ("name: x", "grid: missing"),
        ("a: &a [*a]", "nested without end"),
        (grid() + "name: ../up", "name: '../up' cannot name a folder"),
        (grid() + "name: /tmp", "name: '/tmp' cannot"),
        (grid() + "model: sir", "did you mean 'sis'"),
        (grid() + "alpha: -1", "alpha: -1 is not allowed"),
        (grid("1e6") + "store: {spectrum: all}", "store.spectrum: 1,000,000 decay rates"),
        (
            grid("1e7", "{start: 0, stop: 0.9, num: 99}") + "store: {distributions: yes}",
            "rows is over",
        ),
        (
            grid("{start: 2, stop: 1e6, step: 1}", "{start: 0, stop: 0.9, num: 1e6}"),
            "points is over",
        ),
        (grid() + "figures: {x: R0}", "figures.x: 'R0' is not an axis"),
        (grid() + "paper:\nmethods: [qss]", "figure 4 needs sse, wkb, lna"),
        ("transients: {points: {N: 9, phi_star: 0.5, initial: 10}}", r"points\[1\].initial: 10"),
        ("transients: {points: {N: 99, phi_star: 0.9}, times: 1e9, runs: 99}", "transients.runs"),
        ("clones: {points: {N: 1e5, phi_star: 0.5}}", r"clones.points\[1\].N"),
        ("clones: {points: {N: 5, phi_star: 0.9}, times: 1e6}", "clones.times: 1,000,000"),
        ("fit: {file: none.csv}", "none.csv: cannot be read"),
        ("fit: {file: x.csv, division_period: 24}", "fit.division_period: '24' is not a duration"),
        ("power: {N: 10}", "power.phi_star: missing"),
        (
            "model: {birth: 'r*n*(5 - n)', death: n}\ngrid: {N: [4, 9], r: 1}",
            r"n = 6 \(N = 9, r = 1",
        ),
        ("model: {birth: mean*n, death: n}\ngrid: {N: 4, mean: 1}", "'mean' is also a column"),
    ],
)
def test_one_clear_message(tmp_path, text, message):
    with pytest.raises(InputError, match=message) as error:
        plan(tmp_path, text)
    assert "\n" not in str(error.value)


@pytest.mark.parametrize("name", ["2024", "010", "no", "1.10", "2024-01-02", "my run é"])
def test_names_stay_as_typed(tmp_path, name):
    assert plan(tmp_path, f"{grid()}name: {name}").root == f"results/{name}"


def test_overrides_merge_into_the_file(tmp_path):
    text = grid(phi="{start: 0.1, stop: 0.5, step: 0.1}")
    merged = plan(tmp_path, text, assignments=["name=1.10", "grid={phi_star: {num: 2}}"])
    assert merged.root == "results/1.10" and points(merged) == [(10, 0.1), (10, 0.5)]


def test_ranges_give_the_decimals_that_people_expect():
    expected = [float(f"0.{5 * k:03d}") for k in range(1, 200)]
    assert list(axis_values("x", {"start": 0.005, "stop": 0.995, "step": 0.005})) == expected
    assert list(axis_values("x", {"start": 0.005, "stop": 0.995, "num": 199})) == expected
    logarithmic = {"start": 1e-3, "stop": 10, "num": 5, "scale": "log"}
    assert list(axis_values("x", logarithmic)) == [0.001, 0.01, 0.1, 1, 10]
    assert list(axis_values("N", logarithmic | {"start": 2, "num": 30}, True)) == list(range(2, 11))


def test_points_file_is_relative_to_the_config(tmp_path):
    (tmp_path / "p.csv").write_text("My points\nnote;Phi_Star;n\na;0,5;20\n\nb;0,25;10\nc;0,5;20\n")
    assert points(plan(tmp_path, "grid: p.csv")) == [(10, 0.25), (20, 0.5)]
    (tmp_path / "p.csv").write_text("N,phi_star\n10,0.5\n10,1.5\n")
    with pytest.raises(InputError, match=r"p.csv, row 3, column 'phi_star': 1.5 is too large"):
        plan(tmp_path, "grid: p.csv")
