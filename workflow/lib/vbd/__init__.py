"""Exact and approximate solutions of birth-death chains with volume exclusion."""

from typing import TYPE_CHECKING, Any

from vbd.support.errors import InputError
from vbd.support.lazy import locate
from vbd.support.version import VERSION as __version__

if TYPE_CHECKING:
    from vbd.api import solve, sweep
    from vbd.models.model import Model
    from vbd.results.clones import CloneFit, fit_clones
    from vbd.results.series import SeriesFit, fit_series
    from vbd.results.snapshot import Fit, fit
    from vbd.solution import Solution

__all__ = [
    "CloneFit",
    "Fit",
    "InputError",
    "Model",
    "SeriesFit",
    "Solution",
    "__version__",
    "fit",
    "fit_clones",
    "fit_series",
    "solve",
    "sweep",
]

# Imported on first use: the command line and each job load only what they need.
_HOMES = {
    "Model": "models.model",
    "Solution": "solution",
    **dict.fromkeys(("solve", "sweep"), "api"),
    **dict.fromkeys(("SeriesFit", "fit_series"), "results.series"),
    **dict.fromkeys(("CloneFit", "fit_clones"), "results.clones"),
    **dict.fromkeys(("Fit", "fit"), "results.snapshot"),
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'vbd' has no attribute {name!r}")
    return locate(f"vbd.{_HOMES[name]}.{name}")


def __dir__() -> list[str]:
    return __all__
