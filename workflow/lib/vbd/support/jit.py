"""Compilation with numba, into a cache that all processes share."""

import fcntl
import os
import tempfile
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from llvmlite.binding import get_host_cpu_name

from vbd.support.version import numerics_version, source_digest

F = TypeVar("F", bound=Callable[..., Any])


@cache
def cache_directory() -> Path | None:
    """The first writable place for compiled code. It is never inside the install.

    numba does not notice a change to a function that a kernel calls in another file, so the
    folder is named after all the sources.
    """
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    roots = [
        os.environ.get("NUMBA_CACHE_DIR"),
        os.path.join(home, "vbd-sweep"),
        ".snakemake/vbd-cache" if os.path.isdir(".snakemake") else None,  # a read-only home
        os.path.join(tempfile.gettempdir(), f"vbd-sweep-{os.getuid()}"),
    ]
    sources = numerics_version() + source_digest("dynamics")
    name = f"{sources}-{numba.__version__}-{get_host_cpu_name()}"
    for root in filter(None, roots):
        with suppress(OSError):
            Path(root).mkdir(mode=0o700, parents=True, exist_ok=True)
            folder = Path(root, name).absolute()
            # The cache holds code, so a folder that someone else made will not do.
            if root != roots[0] and Path(root).stat().st_uid != os.getuid():
                continue
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
            return folder
    return None


def _compile(function: F, flags: set[str]) -> F:
    folder = cache_directory()
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        # Inlined, a kernel is the same code whether fresh or cached, down to the last digit.
        options = {"cache": folder is not None, "error_model": "numpy", "forceinline": True}
        return cast(F, cast(Any, numba.njit)(fastmath=flags, **options)(function))
    finally:
        config.CACHE_DIR = previous


def kernel(function: F) -> F:
    """Compile, keeping the order of operations."""
    return _compile(function, {"contract"})


def summing_kernel(function: F) -> F:
    """Compile, letting sums be reordered into vector lanes."""
    return _compile(function, {"contract", "reassoc", "nsz"})


def compile_once(exercise: Callable[[], object]) -> None:
    """Have one of many simultaneous jobs compile, by running `exercise`, while the rest wait."""
    folder = cache_directory()
    if folder is None or (done := folder / "done").exists():
        return
    with open(folder / "lock", "w") as lock:
        # Without locks each job compiles, which is slower and still right.
        with suppress(OSError):
            fcntl.flock(lock, fcntl.LOCK_EX)
        if not done.exists():
            exercise()
            done.touch()


def _fused(context: Any, a: Any, b: Any, c: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = arguments[0].type
        kind = ir.FunctionType(double, [double] * 3)
        return builder.call(
            builder.module.declare_intrinsic("llvm.fmuladd", [double], kind), arguments
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), emit


# a * b + c as one instruction where there is one. Left to itself, the compiler may fuse the other
# product of a sum and lengthen a recurrence's critical path by half.
fused: Callable[[float, float, float], float] = numba.extending.intrinsic(_fused)
