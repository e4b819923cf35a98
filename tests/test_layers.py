"""Imports point one way. docs/architecture.md describes the layers."""

import ast
from pathlib import Path

import vbd

LAYERS = [
    "errors arrays lazy version locations",
    "limits jit",
    "values",
    "wording exact",
    "models",
    "approximations dynamics grid",
    "block tables inputs",
    "task solution fitting config",
    "evaluation view",
    "api",
    "stages pipeline figures",
    "report",
    "cli",
    "__init__ __main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def imports():
    root = Path(vbd.__file__).parent
    for path in root.rglob("*.py"):
        owner = path.relative_to(root).parts[0].removesuffix(".py")
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.ImportFrom) and node.module.split(".")[0] == "vbd":
                for alias in node.names:
                    yield owner, f"{node.module}.{alias.name}".split(".")[1]


def test_imports_point_back():
    assert not {(a, b) for a, b in imports() if a != b and RANK[a] <= RANK[b]}


def test_solvers_know_no_model_and_figures_know_no_solver():
    assert {b for a, b in imports() if a == "exact"} == {"exact", "arrays", "jit"}
    assert not {b for a, b in imports() if a == "figures"} & {"exact", "block", "solution", "api"}
