import os
import shutil
import sys
import tomllib

import pytest
import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

import vbd
from examples import ONE_OF_EACH, small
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


@pytest.mark.skipif(not os.environ.get("CI"), reason="downloads every dependency; set CI=true")
@pytest.mark.parametrize("source", ["wheel", "git"])
def test_install_into_a_new_environment(tmp_path, source):
    clone, home = tmp_path / "clone", tmp_path / "dossier d'été"
    ignored = shutil.ignore_patterns(".*", "results", "__pycache__", "dist")
    shutil.copytree(REPOSITORY, clone, symlinks=True, ignore=ignored)
    pip = [sys.executable, "-m", "pip"]
    if source == "wheel":
        call([*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, clone], tmp_path)
        (package,) = tmp_path.glob("*.whl")
    else:
        identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
        for words in (["init"], ["add", "."], [*identity, "commit", "-m", "Test"]):
            call(["git", *words], clone)
        package = f"git+{clone.as_uri()}"
    call([sys.executable, "-m", "venv", "--without-pip", home / "env"], tmp_path)
    install = ["install", "--no-compile", "--constraint", REPOSITORY / "requirements.lock", package]
    call([*pip, "--python", home / "env/bin/python", *install], tmp_path)
    shutil.rmtree(clone)

    command = home / "env/bin/vbd"
    call([command, "init"], home)
    for name in ONE_OF_EACH:
        (home / "small.yaml").write_text(yaml.safe_dump(config := small(name)))
        call([command, "run", "small.yaml"], home)
        assert "<figure>" in (home / "results" / config["name"] / "report.html").read_text()
    for made in ("tables/points.parquet", "figures/phase_diagram.pdf", "report.html"):
        assert (home / "results/paper" / made).stat().st_size > 1000
    cluster = ["--workflow-profile", "slurm", "--executor", "local", "--cores", "1", "-n"]
    assert "bundle/workflow/profiles/slurm" in call([command, "run", "sweep.yaml", *cluster], home)
