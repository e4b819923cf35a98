"""What users of Snakemake expect of any workflow."""

import json
import os
import shutil
import sys

import pytest

from running import REPOSITORY, SNAKEMAKE, assert_tables_of, call, run, shards, table

pytestmark = pytest.mark.thorough

GRID = {"N": [10, 20], "phi_star": [0.2, 0.6]}
OTHER = GRID | {"N": [10, 30]}
SMALL = {"grid": GRID, "methods": ["qss"], "figures": {"dpi": 50}}


def state(folder):
    files = (path for path in (folder / "results").rglob("*") if path.is_file())
    return {path: (path.stat().st_mtime_ns, path.read_bytes()) for path in files}


def test_shards_survive_a_new_install_whose_code_was_only_moved_and_commented(tmp_path):
    run(tmp_path, {"grid": GRID}, "tables")
    before, clone = state(tmp_path), tmp_path / "clone"
    ignored = shutil.ignore_patterns(".*", "results", "tests", "__pycache__")
    shutil.copytree(REPOSITORY, clone, ignore=ignored, copy_function=shutil.copyfile)
    library = clone / "workflow/lib"
    (library / "vbd/exact/passage.py").rename(library / "vbd/exact/first_passage.py")
    solver = library / "vbd/exact/solver.py"
    text = solver.read_text().replace("exact.passage import", "exact.first_passage import")
    solver.write_text(text.replace("Everything exact", "All that is exact") + "# A comment.\n")
    options = {"env": os.environ | {"PYTHONPATH": str(library)}}
    assert "Nothing to be done" in run(tmp_path, {"grid": GRID}, "tables", **options)
    assert state(tmp_path) == before
    solver.write_text(text.replace("UNDERFLOW = 750.0", "UNDERFLOW = 75.0"))
    assert "Computing 4 points" in run(tmp_path, {"grid": GRID}, "tables", "-n", **options)


def test_a_changed_config_is_seen_whatever_the_triggers(tmp_path):
    for grid in (GRID, OTHER, GRID):
        run(tmp_path, {"grid": grid}, "tables", "--rerun-triggers", "mtime")
        assert_tables_of(tmp_path, grid)
    assert min(time for time, _ in state(tmp_path).values()) > 1e18


def test_commands_that_only_look_change_nothing_and_tell_the_truth(tmp_path):
    run(tmp_path, {"grid": GRID}, "tables")
    (shard,) = shards(tmp_path)
    shard.write_bytes(shard.read_bytes()[:-50])
    before = state(tmp_path)
    run(tmp_path, {"grid": OTHER}, "--rulegraph")
    assert "update pending" in run(tmp_path, {"grid": GRID}, "tables", "--summary")
    assert "Computing 4 points" in run(tmp_path, {"grid": GRID}, "tables", "-n")
    assert state(tmp_path) == before


def test_one_figure_by_its_path_and_then_the_rest(tmp_path):
    run(tmp_path, SMALL, "results/sweep/figures/best_method.png")
    drawn = {path: found for path, found in state(tmp_path).items() if "figures" in path.parts}
    assert {path.name for path in drawn} == {"best_method.png", "best_method.pdf"}
    run(tmp_path, SMALL)
    assert "Nothing to be done" in run(tmp_path, SMALL, "--cores", "1")


@pytest.mark.parametrize(("renamed", "prefix"), [("", ""), (" as vbd_*", "inner/")])
def test_as_a_module(tmp_path, renamed, prefix):
    mine = SMALL | {
        "name": "mine",
        "power": {"N": 5, "phi_star": 0.5, "niches": 10, "replicates": 2},
    }
    (tmp_path / "Snakefile").write_text(
        f"module niche:\n    snakefile: {str(REPOSITORY / 'Snakefile')!r}\n    config: {mine!r}\n"
        + (f"    prefix: {prefix!r}\n" if prefix else "")
        + f"\nuse rule * from niche{renamed}\n"
    )
    words = [*SNAKEMAKE, "vbd_all" if renamed else "all", "--cores", "2"]
    call(words, tmp_path)
    assert len(table(tmp_path / prefix, "points", "mine")) == 4
    assert "Power to tell" in (tmp_path / prefix / "results/mine/report.html").read_text()
    assert "Nothing to be done" in call(words, tmp_path)


def test_with_a_storage_provider(tmp_path):
    if not shutil.which("rsync"):
        pytest.skip("the fs storage plugin needs rsync")
    store = tmp_path / "store"
    words = ["--default-storage-provider", "fs", "--default-storage-prefix", str(store)]
    run(tmp_path, SMALL, *words)
    assert (store / "results/sweep/report.html").read_text().count("<figure>") == 4
    run(tmp_path, SMALL | {"grid": OTHER}, "tables", *words, "--rerun-triggers", "mtime")
    assert_tables_of(store, OTHER, methods=["qss"])


def test_plain_snakemake_keeps_a_name_as_it_was_typed(tmp_path):
    grid = f"grid={json.dumps(GRID)}"
    words = [*SNAKEMAKE, "-s", REPOSITORY / "Snakefile", "-n", "--config", "name=1.10", grid]
    assert "results/1.10\n" in call(words, tmp_path)
    assert "results/1.10\n" in run(tmp_path, {"grid": GRID}, "-n", "--config", "name=1.10")


STAND_IN = """#!/bin/sh
# Enough of conda for Snakemake. Its environments see this Python's packages, but not vbd.
case "$1 $2" in
--version*) echo "conda 25.1.0" ;;
info*) echo '{"conda_prefix": "%(home)s", "platform": "linux-64", "envs": []}' ;;
config*) echo '{"get": {"channel_priority": "strict"}}' ;;
"env create")
    while [ $# -gt 0 ]; do
        case $1 in --file) file=$2 ;; --prefix) prefix=$2 ;; esac
        shift
    done
    ! grep -q -e '- -e' "$file" || exit 1
    mkdir -p "$prefix/bin"
    printf '#!/bin/sh\\ntouch %(home)s/used\\nPYTHONPATH=%(packages)s exec %(python)s -S "$@"\\n' \\
        > "$prefix/bin/python"
    chmod +x "$prefix/bin/python" ;;
esac
"""


def test_jobs_run_in_a_conda_environment_that_holds_only_the_dependencies(tmp_path):
    import numpy

    home = tmp_path / "conda"
    (home / "bin").mkdir(parents=True)
    packages = os.path.dirname(os.path.dirname(numpy.__file__))
    names = {"home": home, "packages": packages, "python": sys.executable}
    (home / "bin/conda").write_text(STAND_IN % names)
    (home / "bin/conda").chmod(0o755)
    (home / "bin/activate").write_text('export PATH="$1/bin:$PATH"\n')
    environment = os.environ | {"PATH": f"{home / 'bin'}:{os.environ['PATH']}"}
    run(tmp_path, {"grid": GRID}, "tables", "--sdm", "conda", env=environment)
    assert (home / "used").exists()
    assert_tables_of(tmp_path, GRID)
