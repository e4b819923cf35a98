"""Imports point one way. docs/architecture.md describes the layers."""

import ast
import re
from pathlib import Path

import vbd
from running import REPOSITORY
from vbd.stages import STAGES

ROOT = Path(vbd.__file__).parent
LAYERS = [
    "support",
    "exact tables",
    "models",
    "approximations inputs",
    "dynamics",
    "sweeps fitting",
    "solution config",
    "api figures",
    "stages",
    "report pipeline",
    "cli",
    "__init__ __main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def imports():
    for path in ROOT.rglob("*.py"):
        owner = path.relative_to(ROOT).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "vbd":
                for alias in node.names:
                    yield owner, f"{node.module}.{alias.name}".split(".")[1]


def test_imports_point_back():
    assert not {(a, b) for a, b in imports() if a != b and RANK[a] <= RANK[b]}


def test_solvers_know_no_model_and_figures_know_no_solver():
    assert {b for a, b in imports() if a == "exact"} == {"exact", "support"}
    assert not {b for a, b in imports() if a == "figures"} & {"exact", "solution", "api"}


def test_the_machinery_names_no_stage():
    modules = [module.rpartition(".")[2] for module in STAGES.values()]
    names = "|".join(modules)
    named = re.compile(rf"""stages\.({names})\b|(["'])({names})\2""")
    files = [path for part in ("pipeline", "report", "cli") for path in (ROOT / part).glob("*.py")]
    files += [REPOSITORY / "Snakefile", *REPOSITORY.glob("workflow/r*/*")]
    assert len(files) > 20 and not [path.name for path in files if named.search(path.read_text())]
