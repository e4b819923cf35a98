"""Every shipped config runs to its report, and the manual's examples run."""

import os
import re
import runpy
import shutil

import numpy as np
import pytest
import yaml

import vbd
from examples import small
from planning import Computed
from running import REPOSITORY, SNAKEMAKE, VBD, call, run, table
from vbd.config import load
from vbd.models.built_in import BUILT_IN
from vbd.pipeline.config import anchored, read
from vbd.pipeline.plan import Plan
from vbd.stages import STAGES

# config.yaml has its own test.
EXAMPLES = sorted({path.name for path in REPOSITORY.glob("config/*.yaml")} - {"config.yaml"})
PAGES = [
    REPOSITORY / "README.md",
    REPOSITORY / "config/README.md",
    *sorted(REPOSITORY.glob("docs/*.md")),
]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


def test_the_examples_leave_out_no_stage_and_no_kind():
    plans = [Plan(read([REPOSITORY / "config" / name])) for name in ("config.yaml", *EXAMPLES)]
    assert {key for plan in plans for key in plan.works} == set(STAGES)
    assert {plan.config.model.kind for plan in plans} == {m.kind for m in BUILT_IN.values()}


@pytest.mark.thorough
@pytest.mark.parametrize("name", EXAMPLES)
def test_shipped_config(tmp_path, name):
    Plan(read([REPOSITORY / "config" / name]))
    config = small(name)
    assert "<figure>" in Computed(tmp_path, load.anchored(config, REPOSITORY / "config")).finish()
    if "fit" in config:
        fits = table(tmp_path, "fit", config["name"]).query("model == 'vbd'")
        assert list(fits.conclusion) == ["crowded", "not_crowded"]
        power = table(tmp_path, "power", config["name"]).query(
            "group == 'crowded' and rival == 'poisson'"
        )
        assert power.power.iloc[0] < 0.5 < power.power.iloc[1]
    if "clones" in config:
        clones = table(tmp_path, "clones", config["name"])
        np.testing.assert_allclose(clones.groupby(["process", "time"]).probability.sum(), 1)


@pytest.mark.thorough
@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual_page(tmp_path, monkeypatch, page):
    shutil.copytree(REPOSITORY / "config", tmp_path, dirs_exist_ok=True)
    (tmp_path / "results").mkdir()
    (tmp_path / "results/my-sweep").symlink_to(REPOSITORY / "tests/data/format-1")
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "yaml"):
        config = yaml.safe_load(text)
        if "model" not in config:
            config = {"grid": {"N": 50, "phi_star": 0.5}} | config
        Plan(anchored(config))
    if code := "\n".join(blocks(page, "python")):
        (script := tmp_path / "page.py").write_text(code)
        runpy.run_path(str(script))


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor:
            headings = re.findall(r"(?m)^#+ (.*)", target.read_text().lower())
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
    for name in re.findall(r"\bconfig/\w+\.yaml", page.read_text()):
        assert (REPOSITORY / name).exists(), name


@pytest.mark.thorough
def test_the_manuals_new_stage(tmp_path):
    page, library = REPOSITORY / "docs/architecture.md", tmp_path / "clone/workflow/lib"
    ignored = shutil.ignore_patterns(".*", "results", "tests", "__pycache__")
    shutil.copytree(REPOSITORY, tmp_path / "clone", ignore=ignored)
    (library / "vbd/stages/lifetime.py").write_text(blocks(page, "python")[0])
    line = re.search(r"Add `(.*)` to `STAGES`", page.read_text())[1]
    stages = library / "vbd/stages/__init__.py"
    stages.write_text(stages.read_text().replace("STAGES = {", f"STAGES = {{{line}"))
    environment = os.environ | {"PYTHONPATH": str(library)}
    output = run(tmp_path, {"lifetime": {"sizes": [10, 100]}}, env=environment)
    expected = [vbd.solve(size, 0.5).log10_extinction_time for size in (10, 100)]
    np.testing.assert_allclose(table(tmp_path, "lifetime").log10_time, expected)
    found = f"The longest lifetime is 10^{expected[1]:.1f}."
    assert found in output and found in (tmp_path / "results/sweep/report.html").read_text()


@pytest.mark.thorough
def test_the_manuals_module(tmp_path):
    (tmp_path / "vbd-sweep").symlink_to(REPOSITORY)
    (tmp_path / "Snakefile").write_text(*blocks(REPOSITORY / "docs/cluster.md", "snakemake"))
    call([*SNAKEMAKE, "--cores", "2", "vbd_tables"], tmp_path)
    assert list(table(tmp_path / "niche", "points", "mine").N) == [20, 20, 50, 50]


def test_init_keeps_existing_files(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert "kept" in call([*VBD, "init"], tmp_path)
    assert (tmp_path / "config.yaml").read_text() == "mine"


def test_init_lists_every_example_by_its_question_and_writes_one_with_its_data(tmp_path):
    listed = call([*VBD, "init", "--list"], tmp_path)
    assert listed.split()[6] == "sweep.yaml" and not list(tmp_path.iterdir())
    assert all(re.search(rf" {name} +\d+ (s|min)  \w.*\?", listed) for name in EXAMPLES)
    assert "vbd run fit_series.yaml" in call([*VBD, "init", "--example", "fit-series"], tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {"fit_series.yaml", "synthetic_series.csv"}
    assert "did you mean 'ring'?" in call([*VBD, "init", "--example", "rings"], tmp_path, ok=False)
