"""What a result depends on, as one digest: its data, and the code that the data lead to."""

import dataclasses
import hashlib
from collections.abc import Mapping
from functools import partial

import numpy as np

from vbd.support.sources import code_digest
from vbd.support.version import digest


def fingerprint(*values: object) -> str:
    """The same in every process and every install.

    It covers the code of each function and each object's class among `values`, and of each dotted
    name such as "vbd.api.solve", with everything that they import.
    """
    names: set[str] = set()
    plain = _plain(values, names)
    return digest(plain, code_digest(frozenset(names)))


def _plain(value: object, names: set[str]) -> object:
    if isinstance(value, partial):
        return _plain((value.func, value.args, value.keywords), names)
    if callable(value) and hasattr(value, "__qualname__"):
        names.add(value.__module__)
        return value.__qualname__
    if isinstance(value, str) and value.startswith("vbd."):
        names.add(value)
    names.add(type(value).__module__)
    if isinstance(value, np.ndarray):
        return value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if dataclasses.is_dataclass(value):
        return [_plain(getattr(value, field.name), names) for field in dataclasses.fields(value)]
    if isinstance(value, Mapping):
        return [(key, _plain(item, names)) for key, item in value.items()]
    if isinstance(value, list | tuple):
        return [_plain(item, names) for item in value]
    return value.item() if isinstance(value, np.generic) else value
