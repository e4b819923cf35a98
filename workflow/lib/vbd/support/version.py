"""Versions of the package and of its numerics."""

import hashlib
from functools import cache
from pathlib import Path

VERSION = "1.0.0"
_NUMERICS = ("models", "exact", "approximations", "support/jit.py", "sweeps")


@cache
def source_digest(*parts: str) -> str:
    """A digest of the named modules and subpackages."""
    digest = hashlib.sha256()
    for part in parts:
        path = Path(__file__).parents[1] / part
        for file in sorted(path.rglob("*.py")) if path.is_dir() else [path]:
            digest.update(file.read_bytes())
    return digest.hexdigest()[:12]


def numerics_version() -> str:
    """Changes with the code that computes, so nobody has to remember to raise it."""
    return source_digest(*_NUMERICS)
