"""Imports point one way. docs/architecture.md describes the layers."""

import ast
import re
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import vbd
from running import REPOSITORY
from vbd.stages import STAGES

ROOT = Path(vbd.__file__).parent
LAYERS = [
    "support",
    "exact tables inputs",
    "models",
    "approximations",
    "dynamics",
    "sweeps fitting",
    "figures config",
    "solution",
    "api results",
    "stages",
    "report pipeline",
    "cli",
    "__init__ __main__",
]
RANK = {name: rank for rank, layer in enumerate(LAYERS) for name in layer.split()}


def module_of(root, name):
    """The file, as a dotted name from the package's root, that holds the dotted `name`."""
    parts = name.split(".")[1:]
    while parts and not root.joinpath(*parts).with_suffix(".py").exists():
        if root.joinpath(*parts).is_dir():
            break
        parts.pop()
    return ".".join(parts) or "__init__"


@cache
def links(root=ROOT):
    return list(_links(root))


def _links(root):
    """Importer, imported, and whether that is by a name in text, as `locate` takes it.

    Imports inside functions and for type checkers count like any other.
    """
    for path in root.rglob("*.py"):
        owner = ".".join(path.relative_to(root).with_suffix("").parts).removesuffix(".__init__")
        nodes = list(ast.walk(ast.parse(path.read_text())))
        loads = any(getattr(node, "id", "") in ("locate", "import_module") for node in nodes)
        for node in nodes:
            match node:
                case ast.ImportFrom(module, aliases, level):
                    assert not level, f"{path} has a relative import"
                    names = [f"{module}.{alias.name}" for alias in aliases]
                case ast.Import(aliases):
                    names = [alias.name for alias in aliases]
                case ast.Constant(str(text)) if loads and re.fullmatch(r"vbd(\.\w+)+\.?", text):
                    names = [text.rstrip(".")]
                case _:
                    continue
            by_name = isinstance(node, ast.Constant)
            for name in names:
                target = module_of(root, name)
                # Text such as "vbd.key" names no module.
                if name.split(".")[0] == "vbd" and not (by_name and target == "__init__"):
                    yield owner, target, by_name


def imports(root=ROOT):
    return {(a.split(".")[0], b.split(".")[0]) for a, b, _ in links(root)}


def upward(root=ROOT):
    return {(a, b) for a, b in imports(root) if a != b and RANK[a] <= RANK[b]}


def require_no_cycle(root=ROOT):
    """A table may name the modules that fill it in, which import its base class in turn."""
    order = TopologicalSorter()
    for a, b, by_name in links(root):
        if a != b and not by_name:
            order.add(a, b)
    order.prepare()


def test_imports_point_back():
    assert not upward()


def test_no_files_import_each_other():
    require_no_cycle()


def test_these_checks_see_hidden_imports(tmp_path):
    files = {
        "models/a.py": "def f():\n    from vbd.models.b import g",
        "models/b.py": "if TYPE_CHECKING:\n    import vbd.models.a\nlocate('vbd.cli.c.main')",
        "cli/c.py": "",
    }
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    assert upward(tmp_path) == {("models", "cli")}
    with pytest.raises(CycleError):
        require_no_cycle(tmp_path)


def test_stages_use_no_private_member_of_a_solution():
    private = {name for name in vars(vbd.solve(2, 0.5)) | vars(vbd.Solution) if name[0] == "_"}
    used = re.compile(rf"(?<!self)\.({'|'.join(n for n in private if n[1] != '_')})\b")
    assert not [path for path in (ROOT / "stages").rglob("*.py") if used.search(path.read_text())]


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
