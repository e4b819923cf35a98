"""A job's fingerprint covers the code that it runs, and little else."""

import json
import os
import re
import shutil
import sys

import pytest

from running import REPOSITORY, call
from vbd.support.locations import PACKAGE
from vbd.support.sources import reached

PLAN = """
import json, sys
from vbd.pipeline.plan import Plan
from vbd.support.jit import cache_directory
plan = Plan({"grid": {"N": 9, "phi_star": 0.5}, "fit": {"file": sys.argv[1]}})
marks = {key: plan.works[key].jobs[0].fingerprint for key in ("grid", "fit")}
marks |= {"map": plan.drawing[0].fingerprint, "kernel": cache_directory("vbd.exact.solver").name}
print(json.dumps(marks))
"""


@pytest.fixture(scope="module")
def marks_after(tmp_path_factory):
    folder = tmp_path_factory.mktemp("copy")
    shutil.copytree(REPOSITORY / "workflow", folder / "workflow")
    (folder / "counts.csv").write_text("cells\n3\n4\n5\n4\n6\n")
    library = folder / "workflow/lib"

    def marks(pattern=None, replacement=""):
        texts = {path: path.read_text() for path in library.rglob("*.py")}
        changed = [path for path in texts if pattern and re.search(pattern, texts[path])]
        assert len(changed) == bool(pattern)
        for path in changed:
            path.write_text(re.sub(pattern, replacement, texts[path]))
        environment = os.environ | {"PYTHONPATH": str(library)}
        output = call([sys.executable, "-c", PLAN, "counts.csv"], folder, env=environment)
        for path in changed:
            path.write_text(texts[path])
        return json.loads(output.splitlines()[-1]).items()

    before = marks()
    return lambda *edit: {key for key, _ in marks(*edit) - before}


@pytest.mark.thorough
def test_a_constant_reaches_the_jobs_that_import_it(marks_after):
    assert "fit" in marks_after(r"(?m)^DROP = 1\.9", "DROP = 2.9")
    assert marks_after(r"(?m)^_STEP = 128 \* LOG_2", "_STEP = 0") >= {"grid", "map", "kernel"}


@pytest.mark.thorough
def test_a_new_version_or_colour_keeps_the_shards(marks_after):
    assert marks_after(r'(?m)^VERSION = "', 'VERSION = "9') <= {"kernel"}
    assert marks_after(r'"compress_level": ', '"compress_level": 1 + ') - {"fit"} == {"map"}


def test_a_sweep_loads_no_module_that_its_fingerprint_leaves_out(tmp_path):
    code = """
import sys
from vbd.sweeps.evaluation import evaluate_whole
from vbd.sweeps.grid import product_grid
from vbd.sweeps.task import Task
from vbd.models.built_in import VBD
evaluate_whole(Task(VBD, ("qss", "lna")), product_grid(VBD, {"N": 9, "phi_star": 0.5}))
print(*(module.__file__ for name, module in sys.modules.items() if name.startswith("vbd.")))
"""
    loaded = call([sys.executable, "-c", code], tmp_path).splitlines()[-1].split()
    covered = {str(file) for file in reached(["vbd.sweeps.evaluation"])}
    assert str(PACKAGE / "approximations/balance.py") in loaded  # it is imported by name
    assert {file for file in loaded if not file.endswith("__init__.py")} <= covered
