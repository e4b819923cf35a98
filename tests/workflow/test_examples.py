"""Every shipped config runs to its report, and the manual's examples run."""

import re
import sys

import numpy as np
import pytest
import yaml

from running import REPOSITORY, VBD, call, run, table
from vbd.pipeline.config import anchored, read
from vbd.pipeline.plan import Plan

# config.yaml has its own test.
EXAMPLES = sorted({path.name for path in REPOSITORY.glob("config/*.yaml")} - {"config.yaml"})
PAGES = [REPOSITORY / "README.md", *sorted(REPOSITORY.glob("docs/*.md"))]


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)


@pytest.mark.parametrize("name", EXAMPLES)
def test_shipped_config(tmp_path, name):
    call([*VBD, "init"], tmp_path)
    config = yaml.safe_load((tmp_path / name).read_text())
    Plan(read([tmp_path / name]))
    for axis, spec in config["grid"].items() if isinstance(config.get("grid"), dict) else ():
        if isinstance(spec, dict):
            config["grid"][axis] = {"start": spec["start"], "stop": spec["stop"], "num": 5}
    config |= {"methods": ["sse"], "figures": {"dpi": 50}}
    if "fit" in config:
        config |= {
            "fit": config["fit"] | {"bootstrap": 9},
            "power": {"niches": [10, 200], "replicates": 20},
        }
    run(tmp_path, config)
    assert "<figure>" in (tmp_path / "results" / config["name"] / "report.html").read_text()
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


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_manual_page(tmp_path, monkeypatch, page):
    call([*VBD, "init"], tmp_path)
    (tmp_path / "results").mkdir()
    (tmp_path / "results/my-sweep").symlink_to(REPOSITORY / "tests/data/format-1")
    monkeypatch.chdir(tmp_path)
    for text in blocks(page, "yaml"):
        config = yaml.safe_load(text)
        if "model" not in config:
            config = {"grid": {"N": 50, "phi_star": 0.5}} | config
        Plan(anchored(config))
    if code := "\n".join(blocks(page, "python")):
        call([sys.executable, "-c", code], tmp_path)
    for target in re.findall(r"\]\((?!http|#)([^)#]+)", page.read_text()):
        assert (page.parent / target).exists(), target


def test_init_keeps_existing_files(tmp_path):
    (tmp_path / "config.yaml").write_text("mine")
    assert "kept" in call([*VBD, "init"], tmp_path)
    assert (tmp_path / "config.yaml").read_text() == "mine"
