"""Compilation with numba, into a cache that all processes share."""

import sys
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast

import numba
from llvmlite.binding import get_host_cpu_name
from numba.core import event
from numba.extending import overload, register_jitable

from vbd.support import compiling
from vbd.support.errors import announce
from vbd.support.locations import cache_root
from vbd.support.sources import file_digest, reached
from vbd.support.steps import step_options
from vbd.support.version import digest

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS = {
    "error_model": "numpy",
    # Inlined, a kernel is the same code whether fresh or cached, down to the last digit.
    "forceinline": True,
    "no_cfunc_wrapper": True,
}
_STEP_OPTIONS = _OPTIONS | step_options() | {"_nrt": False}
_ORDERED, _SUMMING = {"contract"}, {"contract", "reassoc", "nsz"}


class _Listener(event.Listener):
    def on_start(self, happening: event.Event) -> None:
        compiling.before_compiling(happening.data["dispatcher"])

    def on_end(self, happening: event.Event) -> None:
        pass


event.register("numba:compile", _Listener())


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
        dispatcher = cast(Any, numba.njit)(fastmath=_ORDERED, **_OPTIONS, **options)(function)
    finally:
        config.CACHE_DIR = previous
    if folder and not config.DISABLE_JIT:
        compiling.take_turns(dispatcher, folder / f"{function.__qualname__}.lock")
    return cast(F, dispatcher)


def step(function: F) -> F:
    """A part of kernels, which makes no array. With no entry from Python it compiles faster."""
    return cast(F, register_jitable(fastmath=_ORDERED, **_STEP_OPTIONS)(function))


def summing_step(function: F) -> F:
    """A step whose sums may be reordered into vector lanes."""
    return cast(F, register_jitable(fastmath=_SUMMING, **_STEP_OPTIONS)(function))


def hand_written(plain: F) -> F:
    """A step for which kernels use the namesake in registers.py, if this numba can compile it."""

    @overload(plain, jit_options={"fastmath": _ORDERED, **_STEP_OPTIONS}, strict=False)
    def chosen(*types: object) -> Callable[..., object]:
        if (registers := _registers()) is None:
            return plain
        fast = getattr(registers, plain.__name__)

        def in_registers(*arguments: object) -> object:
            return fast(*arguments)

        return in_registers

    return plain


@cache
def _registers() -> ModuleType | None:
    with suppress(Exception):  # there is no telling how a later numba will fail
        from vbd.support import registers

        if registers.are_right():
            return registers
    announce(f"numba {numba.__version__} cannot build the vector code; using slower, plain code.")
    return None


@hand_written
def fused(a: float, b: float, c: float) -> float:
    """As one instruction where there is one.

    Left to itself, the compiler may fuse the other product of a sum, and lengthen a recurrence's
    critical path by half.
    """
    return a * b + c
