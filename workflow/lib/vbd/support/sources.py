"""The package's own source: what each module imports, and digests of what it computes."""

import ast
import hashlib
import json
import sys
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from importlib.util import resolve_name
from pathlib import Path
from typing import NamedTuple

from vbd.support.locations import PACKAGE, cache_root
from vbd.support.version import digest


class _Outline(NamedTuple):
    statements: list[str]  # a digest of each one that can change a result
    names: list[str]  # dotted, of whatever it may import


def reached(names: Iterable[str]) -> set[Path]:
    """The files that these dotted names are in, and all that those import in turn.

    A name that ends in a dot stands for a whole folder. Names outside the package are left out.
    """
    found: set[Path] = set()
    waiting = [file for name in names for file in _files_of(name)]
    while waiting:
        if (file := waiting.pop()) not in found:
            found.add(file)
            waiting += (other for name in _outline(file).names for other in _files_of(name))
    return found


@cache
def code_digest(names: frozenset[str]) -> str:
    """Of all that `names` reach, without comments, annotations, imports or where code stands."""
    return digest(*sorted(line for file in reached(names) for line in _outline(file).statements))


def numerics_version() -> str:
    """Changes with the code that computes a sweep, so nobody has to remember to raise it."""
    return code_digest(frozenset({"vbd.sweeps.evaluation"}))[:12]


@cache
def file_digest(file: Path) -> str:
    return hashlib.sha256(file.read_bytes()).hexdigest()


@cache
def _files_of(name: str) -> list[Path]:
    package, *parts = name.split(".")
    if package != PACKAGE.name or not "".join(["_", *parts]).isidentifier():
        return []
    path = PACKAGE
    for part in parts:
        if not part:
            return sorted(path.rglob("*.py"))
        if (path / f"{part}.py").is_file():
            return [path / f"{part}.py"]
        if not (path / part / "__init__.py").is_file():
            break
        path /= part
    return [path / "__init__.py"]


@cache
def _outline(file: Path) -> _Outline:
    """Kept on disk, since parsing would add a second to every run."""
    package = ".".join(file.relative_to(PACKAGE.parent).parent.parts)
    key = digest(package, file_digest(file), file_digest(Path(__file__)), sys.version)
    root = cache_root()
    kept = root / "outlines" / key if root else None
    if kept:
        with suppress(OSError, ValueError):  # not there, or half written
            return _Outline(*json.loads(kept.read_bytes()))
    module = ast.parse(file.read_bytes())
    names = sorted(set(_imported(module, package)))
    _strip(module)
    outline = _Outline([digest(ast.unparse(statement)) for statement in module.body], names)
    if kept:
        with suppress(OSError):
            kept.parent.mkdir(exist_ok=True)
            kept.write_text(json.dumps(outline))
    return outline


def _imported(module: ast.Module, package: str) -> Iterator[str]:
    """Also inside functions. A module that imports by name may import any name that it spells."""
    running = [statement for statement in module.body if not _is_for_types(statement)]
    spelt, imports_by_name = [], False
    for node in (node for statement in running for node in ast.walk(statement)):
        match node:
            case ast.Import(aliases):
                yield from (alias.name for alias in aliases)
            case ast.ImportFrom(source, aliases, level):
                source = resolve_name("." * level + (source or ""), package)
                yield from (f"{source}.{alias.name}" for alias in aliases)
            case ast.Call(ast.Name("locate" | "import_module")):
                imports_by_name = True
            case ast.Constant(str(text)) if text.startswith(f"{PACKAGE.name}."):
                spelt.append(text)
    if imports_by_name:
        yield from spelt


def _strip(node: ast.AST) -> None:
    """Take out of `node` whatever cannot change a result."""
    if isinstance(node, ast.FunctionDef):
        node.returns = None
        for argument in (*node.args.args, *node.args.kwonlyargs):
            argument.annotation = None
    if isinstance(body := getattr(node, "body", None), list):
        body[:] = [statement for statement in body if not _is_inert(statement)]
        for statement in body:
            _strip(statement)


def _is_inert(statement: ast.stmt) -> bool:
    match statement:
        case ast.Import() | ast.ImportFrom() | ast.Expr(ast.Constant()):
            return True
        case ast.Assign([ast.Name("VERSION")]):  # or every release would start all tables afresh
            return True
    return _is_for_types(statement)


def _is_for_types(statement: ast.stmt) -> bool:
    return isinstance(statement, ast.If) and ast.unparse(statement.test) == "TYPE_CHECKING"
