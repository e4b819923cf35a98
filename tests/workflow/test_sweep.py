import json
import shutil
import sys

import numpy as np
import pyarrow.parquet as pq
import pytest

import vbd
from running import REPOSITORY, SNAKEMAKE, assert_tables_of, call, run, shards, table

GRID = {"N": [2, 9, 20, 40, 41, 100], "phi_star": {"start": -0.1, "stop": 0.9, "step": 0.05}}


def test_snakemake_with_configfile_and_directory(tmp_path):
    config, work = tmp_path / "my config.yaml", tmp_path / "résultats ici"
    config.write_text(json.dumps({"grid": GRID, "store": {"spectrum": 5, "distributions": True}}))
    words = [*SNAKEMAKE, "tables", "--cores", "2", "--configfile", config, "--directory", work]
    assert "126 points in 1 shard(s), estimated CPU time" in call(words, REPOSITORY)
    assert_tables_of(work, GRID)

    s = vbd.solve(20, 0.35)
    spectra, distributions = table(work, "spectra"), table(work, "distributions")
    at = "N == 20 and phi_star == 0.35"
    np.testing.assert_array_equal(spectra.query(at).log10_rate, s.log10_spectrum(5))
    assert spectra.query("N == 2").k.max() == 2
    for method, rows in distributions.query(at).groupby("method"):
        expected = s.qsd if method == "exact" else s.approximation(method)
        np.testing.assert_array_equal(rows.probability, expected)
    assert distributions.equals(distributions.sort_values(["N", "phi_star", "method", "n"]))

    stored = pq.read_table(work / "results/sweep/tables/approximations.parquet")
    assert stored["hellinger"].null_count == 6 * 3 * 3
    assert not np.isnan(stored["hellinger"].drop_null()).any()
    metadata = stored.schema.metadata
    assert metadata[b"vbd.format_version"] == b"1"
    assert metadata[b"vbd.package_version"].decode() == vbd.__version__
    assert json.loads(metadata[b"vbd.config"])["alpha"] == 0.01
    assert "Nothing to be done" in call(words, REPOSITORY)


def test_cores_and_shards_do_not_change_the_values(tmp_path):
    run(tmp_path, {"grid": GRID, "shards": {"seconds": 0.0004}}, "tables", "--cores", "2")
    assert len(shards(tmp_path)) > 6
    assert_tables_of(tmp_path, GRID)


def test_changed_config_reuses_shards_and_drops_stale_results(tmp_path):
    config = {"grid": GRID, "shards": {"seconds": 0.003}, "store": {"spectrum": 2}}
    run(tmp_path, config, "tables")
    before = shards(tmp_path)
    more = GRID | {"N": [*GRID["N"], 3]}
    run(tmp_path, config | {"grid": more}, "tables")
    after = shards(tmp_path)
    assert len(before) > 1 and before.items() <= after.items() and len(after) == len(before) + 1
    assert_tables_of(tmp_path, more)

    # Back again, with Snakemake's memory gone: every shard is older than the wrong tables.
    shutil.rmtree(tmp_path / ".snakemake")
    run(tmp_path, config, "tables")
    assert shards(tmp_path) == after
    assert_tables_of(tmp_path, GRID)

    run(tmp_path, {"grid": GRID}, "tables", "--config", "methods=[QSS]", "alpha=1e-1")
    assert_tables_of(tmp_path, GRID, methods=["qss"], alpha=0.1)
    assert not (tmp_path / "results/sweep/tables/spectra.parquet").exists()
    assert (tmp_path / "results/sweep/superseded/tables/spectra.parquet").exists()


@pytest.mark.parametrize("plain", [True, False])
def test_bad_input_is_one_line_before_any_job(tmp_path, plain):
    config = tmp_path / "bad.yaml"
    config.write_text("grid: {N: 10.5, phi_star: 0.5}")
    words = [*SNAKEMAKE, "-s", REPOSITORY / "Snakefile", "--configfile", config]
    output = call(
        words if plain else [sys.executable, "-m", "vbd", "run", config], tmp_path, ok=False
    )
    assert "vbd: grid.N: 10.5 is not allowed" in output and len(output.splitlines()) <= 2
    assert not (tmp_path / "results").exists()


def test_dry_run_of_a_hundred_million_points_has_few_jobs(tmp_path):
    axes = {
        "N": {"start": 2, "stop": 10001, "step": 1},
        "phi_star": {"start": 0, "stop": 0.9, "num": 1e4},
    }
    output = run(tmp_path, {"grid": axes}, "-n")
    assert "100,000,000 points" in output and 50 < output.count("Computing ") < 600
    assert not (tmp_path / "results").exists()


def test_no_methods_gives_the_exact_results_alone(tmp_path):
    config = {"grid": GRID, "methods": [], "figures": {"dpi": 50}}
    (tmp_path / "my.yml").write_text(json.dumps(config), encoding="utf-16")
    call([sys.executable, "-m", "vbd", "run", "--cores", "2", "my.yml"], tmp_path)
    assert table(tmp_path, "approximations").empty
    assert table(tmp_path, "points").best_method.isna().all()
    assert (tmp_path / "results/sweep/report.html").exists()
