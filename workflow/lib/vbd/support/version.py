"""Versions of the package and of what its code computes."""

import ast
import dataclasses
import hashlib
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

VERSION = "1.1.0"
PACKAGE = Path(__file__).resolve().parents[1]
_NUMERICS = (
    "models exact approximations support/regimes.py sweeps/evaluation.py sweeps/solvers "
    "dynamics/contact.py dynamics/batches.py"
).split()


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]


def content_digest(*values: object) -> str:
    """A digest of plain data, arrays and dataclasses, the same in every process."""
    return digest(_plain(values))


def _plain(value: Any) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, field.name)) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [(key, _plain(item)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    return value.item() if isinstance(value, np.generic) else value


def sources(part: str, pattern: str = "*.py") -> list[Path]:
    path = PACKAGE / part
    return sorted(path.rglob(pattern)) if path.is_dir() else [path]


def source_digest(*parts: str) -> str:
    """A digest of every byte of the named modules and folders."""
    files = [file for part in parts for file in sources(part, "*.*") if file.suffix != ".pyc"]
    return digest(*(file.read_bytes() for file in files))


@cache
def code_digest(*parts: str) -> str:
    """A digest that ignores comments, docstrings, annotations, imports and where code stands."""
    files = [file for part in parts for file in sources(part)]
    return digest(*sorted(statement for file in files for statement in _statements(file)))


def numerics_version() -> str:
    """Changes with the code that computes a sweep, so nobody has to remember to raise it."""
    return code_digest(*_NUMERICS)[:12]


@cache
def _statements(file: Path) -> list[str]:
    module = ast.parse(file.read_bytes())
    _strip(module)
    return [ast.unparse(statement) for statement in module.body]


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
        case ast.If(ast.Name("TYPE_CHECKING")):
            return True
    return False
