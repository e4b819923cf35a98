import re

import pytest
import yaml

from running import REPOSITORY, run, shards, table

pytestmark = pytest.mark.thorough

CONFIG = yaml.safe_load((REPOSITORY / "config/config.yaml").read_text())
CONFIG["grid"] = {"N": [2, 20, 50, 100], "phi_star": {"start": 0.05, "stop": 0.95, "step": 0.05}}
CONFIG["figures"] = {"dpi": 60}


def contents(folder):
    root = folder / "results/paper"
    paths = [*root.glob("tables/**/*.parquet"), *root.glob("figures/*"), root / "report.html"]
    return {path.relative_to(root): path.read_bytes() for path in paths}


def test_the_paper_is_regenerated_audited_and_reproducible(tmp_path):
    first, second = tmp_path / "a", tmp_path / "b"
    run(first, CONFIG)
    run(second, CONFIG, "--cores", "3")
    made = contents(first)
    assert made == contents(second)
    names = [
        *(f"figure{i}" for i in range(1, 6)),
        "expansion_order",
        "niche_lifetimes",
        "uniform_comparison",
    ]
    assert {f"figures/{n}.{kind}" for n in names for kind in ("pdf", "png")} <= set(map(str, made))

    claims = table(first, "claims", "paper").set_index("claim")
    assert float(claims.computed["gap_ratio"]) == pytest.approx(3.57, abs=0.005)
    assert (claims.computed["mode"], claims.computed["mode_root"]) == ("39", "38.44")
    assert list(claims.index[:4]) == ["gap_ratio", "gap_bound", "qss_formula", "mode_root"]
    verdicts = claims.groupby("verdict").groups
    assert set(verdicts["fails"]) == {"gap_ratio", "qss_formula", "sse_formula"}
    assert {"mode", "mode_root", "qss_beats_wkb", "best_method_bimodal"} < set(verdicts["holds"])
    ends = {f"{n}_time_{end}" for n in ("crypt", "blood") for end in ("shortest", "longest")}
    assert ends <= set(verdicts["holds in part"])
    low, high = re.search(
        r"6 cells at φ\* = (\S+) to ([\d.]+)", claims.holds_for.crypt_time_shortest
    ).groups()
    assert float(low) < 0.4 < float(high) and "no limit" in claims.computed.crypt_time_longest
    sample = table(first, "paper/sample_transients", "paper")
    error = (sample.simulated_mean - sample["mean"]).abs()
    assert (error <= 4.5 * (sample.variance / 20_000) ** 0.5 + 1e-12).all()

    assert "Nothing to be done" in run(first, CONFIG)
    run(first, CONFIG, "--report", "snakemake.html")
    assert "one colour scale" in (first / "snakemake.html").read_text()

    before = shards(first)
    output = run(first, CONFIG | {"figures": {"dpi": 50}})
    changed = {path.parts[0] for path, data in contents(first).items() if data != made[path]}
    assert shards(first) == before and "Computing" not in output
    assert changed == {"figures", "report.html"}
