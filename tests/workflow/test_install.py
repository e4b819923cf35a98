import shutil
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import vbd
from examples import small
from running import REPOSITORY, call
from vbd.pipeline.config import json_schema

PROJECT = tomllib.loads((REPOSITORY / "pyproject.toml").read_text())["project"]


def test_dependency_lists_agree():
    *conda, pip = yaml.safe_load((REPOSITORY / "environment.yml").read_text())["dependencies"]
    expected = {*PROJECT["dependencies"], f"python{PROJECT['requires-python']}", "pip", "-e ."}
    assert {*conda, *pip["pip"]} == expected
    jobs = yaml.safe_load((REPOSITORY / "workflow/envs/jobs.yaml").read_text())["dependencies"]
    assert set(jobs) == {line for line in conda if not line.startswith(("pip", "rich"))}
    lines = (REPOSITORY / "requirements.lock").read_text().splitlines()
    pins = [Requirement(line) for line in lines]
    assert not any(pin.url for pin in pins)
    extras = [line for extra in PROJECT["optional-dependencies"].values() for line in extra]
    for wanted in map(Requirement, PROJECT["dependencies"] + extras):
        versions = [str(p.specifier)[2:] for p in pins if p.name == canonicalize_name(wanted.name)]
        assert versions and all(version in wanted.specifier for version in versions), wanted


def test_generated_and_repeated_facts_are_current():
    assert (REPOSITORY / "workflow/schemas/config.schema.json").read_text() == json_schema()
    assert yaml.safe_load((REPOSITORY / "CITATION.cff").read_text())["version"] == vbd.__version__


def test_make_refuses_an_old_python_and_resumes_a_set_up(tmp_path):
    for name in ("Makefile", "pyproject.toml", "requirements.lock"):
        shutil.copy(REPOSITORY / name, tmp_path)

    def make(script, ok):
        (tmp_path / "python").write_text(f"#!/bin/sh\n{script}\n")
        (tmp_path / "python").chmod(0o755)
        return call(["make", "setup", "PYTHON=./python", "PY=./python"], tmp_path, ok)

    output = make('[ "$1" = -V ] && echo Python 3.9.2', ok=False)
    assert "needs Python 3.11 or later" in output and "Python 3.9.2" in output
    make('[ "$2" != pip ] || { touch .venv/half; exit 1; }', ok=False)
    assert "pip install" in make("true", ok=True)
    assert not (tmp_path / ".venv/half").exists()
    assert "pip install" not in make("false", ok=True)


def files_in(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {p.relative_to(folder): p.read_bytes() for p in found if "__pycache__" not in p.parts}


@pytest.mark.thorough
def test_a_wheel_and_a_git_url_install_all_that_the_stages_need(tmp_path):
    """The other tests run every stage from these same files, so one run will do here."""
    clone, home = tmp_path / "clone", tmp_path / "dossier d'été"
    ignored = shutil.ignore_patterns(".*", "results", "__pycache__", "dist", "tests", "docs")
    shutil.copytree(REPOSITORY, clone, symlinks=True, ignore=ignored)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
        call(["git", *words], clone)
    pip, from_git = [sys.executable, "-m", "pip"], tmp_path / "from-git"
    call([*pip, "install", "--no-deps", "--target", from_git, f"git+{clone.as_uri()}"], tmp_path)
    call([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, clone], tmp_path)
    call([sys.executable, "-m", "venv", "--without-pip", home / "env"], tmp_path)
    install = ["install", "--no-compile", "--constraint", REPOSITORY / "requirements.lock"]
    call([*pip, "--python", home / "env/bin/python", *install, *tmp_path.glob("*.whl")], tmp_path)

    (from_wheel,) = home.glob("env/lib/*/site-packages")
    (clone / "workflow/lib").rename(expected := tmp_path / "expected")
    (bundle := expected / "vbd/bundle").mkdir()
    for part in ("Snakefile", "config", "scripts", "workflow"):
        (clone / part).rename(bundle / part)
    for package in expected.iterdir():
        for installed in (from_wheel, from_git):
            assert files_in(installed / package.name) == files_in(package)

    # It has only the declared dependencies, none of those of the tests.
    every = "import pkgutil, vbd; [__import__(m.name) for m in pkgutil.walk_packages("
    every += "vbd.__path__, 'vbd.') if m.name != 'vbd.__main__']"
    call([home / "env/bin/python", "-c", every], home)
    command = home / "env/bin/vbd"
    call([command, "init"], home)
    (home / "small.yaml").write_text(yaml.safe_dump(small("sweep.yaml") | {"methods": []}))
    call([command, "run", "small.yaml"], home)
    (page,) = home.glob("results/*/report.html")
    assert "<figure>" in page.read_text()
    cluster = ["--workflow-profile", "slurm", "--executor", "local", "--cores", "1", "-n"]
    assert "bundle/workflow/profiles/slurm" in call([command, "run", "sweep.yaml", *cluster], home)
