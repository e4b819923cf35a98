"""Exact and approximate solutions of birth-death chains with volume exclusion."""

from typing import TYPE_CHECKING, Any

from vbd.support.errors import InputError
from vbd.support.lazy import locate
from vbd.support.version import VERSION as __version__

if TYPE_CHECKING:
    from vbd.api import solve, sweep
    from vbd.fitting.result import fit
    from vbd.models.model import Model

__all__ = ["InputError", "Model", "__version__", "fit", "solve", "sweep"]

# Imported on first use: the command line and each job load only what they need.
_HOMES = {"solve": "api", "sweep": "api", "fit": "fitting.result", "Model": "models.model"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vbd' has no attribute {name!r}")
    return locate(f"vbd.{_HOMES[name]}.{name}")


def __dir__() -> list[str]:
    return __all__
