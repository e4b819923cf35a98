"""Compilation with numba, into a cache that all processes share."""

import fcntl
import sys
from collections.abc import Callable, Sequence
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from llvmlite import ir
from llvmlite.binding import get_host_cpu_name
from numba.extending import register_jitable

from vbd.support.errors import announce
from vbd.support.locations import cache_root
from vbd.support.sources import file_digest, reached
from vbd.support.version import digest

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    # Inlined, a kernel is the same code whether fresh or cached, down to the last digit.
    "forceinline": True,
    "no_cfunc_wrapper": True,
}
_ORDERED, _SUMMING = {"contract"}, {"contract", "reassoc", "nsz"}


@cache
def cache_directory(module: str) -> Path | None:
    """Where the kernels of `module` are kept, if anywhere can be written.

    numba does not notice a change to a function that a kernel calls in another file, so the
    folder is named after everything that the module imports.
    """
    if (root := cache_root()) is None:
        return None
    code = digest([(str(file), file_digest(file)) for file in sorted(reached([module]))])
    tools = f"{sys.implementation.cache_tag}-{numba.__version__}-{get_host_cpu_name()}"
    folder = root / tools / f"{module}-{code}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:  # a full disk
        return None
    return folder


def kernel(function: F) -> F:
    """Compile and cache, keeping the order of operations."""
    return _cached(function, _nrt=True)


def lean_kernel(function: F) -> F:
    """A kernel that makes no array. Its slices then need no slow counting of references."""
    return _cached(function, _nrt=False)


def _cached(function: F, **options: bool) -> F:
    folder = cache_directory(function.__module__)
    config: Any = numba.config
    previous, config.CACHE_DIR = config.CACHE_DIR, str(folder or "")
    try:
        options |= {"cache": folder is not None}
        return cast(F, cast(Any, numba.njit)(fastmath=_ORDERED, **_OPTIONS, **options)(function))
    finally:
        config.CACHE_DIR = previous


def step(function: F) -> F:
    """A part of kernels, which makes no array. With no entry from Python it compiles faster."""
    return cast(F, register_jitable(fastmath=_ORDERED, _nrt=False, **_OPTIONS)(function))


def summing_step(function: F) -> F:
    """A step whose sums may be reordered into vector lanes."""
    return cast(F, register_jitable(fastmath=_SUMMING, _nrt=False, **_OPTIONS)(function))


def compile_once(name: str, exercises: Sequence[Callable[[], object]]) -> None:
    """Compile by running `exercises`. Jobs that start together share them out, and wait."""
    folder = cache_directory("vbd.sweeps.evaluation")
    if folder is None:
        return
    parts = {folder / f"{name}-{index}": exercise for index, exercise in enumerate(exercises)}
    for wait in (False, True):
        for part, exercise in parts.items():
            if not part.with_suffix(".done").exists():
                _compile_part(part, exercise, wait, first=exercise is exercises[0])


def _compile_part(part: Path, exercise: Callable[[], object], wait: bool, first: bool) -> None:
    with open(part.with_suffix(".lock"), "w") as lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
        except BlockingIOError:
            return
        except OSError:
            pass  # without locks each job compiles, which is slower and still right
        if not (done := part.with_suffix(".done")).exists():
            if first:
                announce("compiling the solvers, which is needed once after an install...")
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
