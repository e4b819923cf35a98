"""Functions named in tables, imported when first needed."""

from functools import cache
from importlib import import_module
from typing import Any


@cache
def locate(path: str) -> Any:
    module, _, name = path.rpartition(".")
    return getattr(import_module(module), name)
