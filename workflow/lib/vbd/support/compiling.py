"""Compiles each kernel once, when it is first called, and keeps the other cores busy meanwhile.

Processes that need the same kernel take turns, so all but the first find it in the cache. Which
kernels a task will need is only learnt by running it. So a scout, a forked copy of the process,
runs the same task and throws its results away. Where a kernel is already being compiled, the
scout goes through it as plain Python, and so reaches the next one early. A task that is small
enough is done in plain Python altogether.
"""

import fcntl
import os
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, TypeVar

from vbd.support.errors import announce
from vbd.support.locations import cache_root

T = TypeVar("T")

_MOST_SCOUTS = 4  # on the machine; with more, the largest kernel is all that is left to wait for
# The CPU seconds after which a scout gives up: without a new kernel, and inside a plain one.
_PATIENCE, _PLAIN_PATIENCE = 2.0, 10.0


@dataclass
class _State:
    task: Callable[[], object] | None = None  # for scouts to run
    scouts: dict[Path, int] = field(default_factory=dict)  # process ids, by their places
    place: ExitStack = field(default_factory=ExitStack)  # holds this process's own
    sender: int | None = None  # in a scout, the process that it works for
    trying: object = None  # the kernel that is wanted from the cache alone
    depth: int = 0  # of kernels that are being compiled for each other
    plain: bool = False  # whether kernels that are not in the cache run as plain Python
    announced: bool = False
    notice: Path | None = None


_state = _State()
_one_thread = threading.RLock()  # at a time may use `_state`, or hold a kernel's lock


class _NotCached(Exception):
    pass


class _NeedsCompiling(BaseException):
    """Python raises where compiled code goes on with inf or NaN. No task may catch this."""


def before_compiling(kernel: Any) -> None:
    """numba has not found `kernel`, or one of its steps, in the cache."""
    if kernel is _state.trying:
        raise _NotCached
    if kernel.py_func.__module__.startswith("vbd."):
        _announce()


def share_notice(path: Path) -> None:
    """Of the processes that share this file, one says that it compiles. Each kernel touches it."""
    _state.notice = path


def pass_on_notice(path: Path) -> None:
    """If this process has said that it compiles, those that will share the file need not."""
    if _state.announced:
        path.touch()


def _announce() -> None:
    first, _state.announced = not _state.announced, True
    if _state.notice:
        with suppress(OSError):
            try:
                _state.notice.touch(exist_ok=False)
            except FileExistsError:
                first = False
                _state.notice.touch()
    if first:
        announce("compiling the solvers that this needs, which happens once after an install...")


def take_turns(kernel: Any, lock: Path) -> None:
    """Should a later numba not call `compile`, each process compiles for itself."""
    compile_now = kernel.compile

    def compile_in_turn(signature: object) -> object:
        with _one_thread, _off_the_clock():
            return load_or_compile(signature)

    def load_or_compile(signature: object) -> object:
        _state.trying = kernel
        try:
            return compile_now(signature)
        except _NotCached:
            pass
        finally:
            _state.trying = None
        if _state.plain:
            return _unless_it_fails(kernel.py_func)
        _announce()
        with _locked(lock, wait=False) as ours:
            if ours:
                _send_scouts()
                return compile_and_keep(signature)
        if _state.sender and not _state.depth:
            return _as_plain_python(kernel.py_func)
        _state.place.close()  # its core is free while it waits
        _send_scouts()
        with _locked(lock, wait=True):
            return compile_and_keep(signature)

    def compile_and_keep(signature: object) -> object:
        _give_up_in(0)
        _state.depth += 1
        try:
            return compile_now(signature)
        except OSError:  # a full disk: it has been compiled, but could not be kept
            return compile_now(signature)
        finally:
            _state.depth -= 1
            _announce()
            _give_up_in(0 if _state.depth else _PATIENCE)

    kernel.compile = compile_in_turn


def without_compiling(task: Callable[[], T]) -> T:
    """For a task that takes less time than compiling would. Its last digits may differ."""
    _state.plain = True
    try:
        with suppress(_NeedsCompiling):
            return task()
    finally:
        _state.plain = False
    return task()


def _unless_it_fails(function: Callable[..., object]) -> Callable[..., object]:
    def run(*arguments: object) -> object:
        try:
            with warnings.catch_warnings(action="ignore", category=RuntimeWarning):
                return function(*arguments)
        except Exception:
            raise _NeedsCompiling from None

    return run


@contextmanager
def _off_the_clock() -> Iterator[None]:
    """A fit's `time_limit` runs on this timer. A first run must get as far as any later one."""
    timer = signal.setitimer(signal.ITIMER_PROF, 0)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, *timer)


@contextmanager
def scouting(task: Callable[[], object] | None) -> Iterator[None]:
    """If the block has to compile, scouts run `task`, which does the same but changes no file."""
    # Elsewhere, a forked process cannot safely use the system's libraries.
    _state.task = task if sys.platform == "linux" else None
    try:
        for place in _places() if _state.task else ():
            if _state.place.enter_context(_locked(place, wait=False)):
                break
            _state.place.close()
        yield
    finally:
        _state.place.close()
        for scout in _state.scouts.values():
            with suppress(OSError):
                os.kill(scout, signal.SIGKILL)
                os.waitpid(scout, 0)
        _state.task, _state.scouts = None, {}


def _places() -> list[Path]:
    """A file for each core, which a task or a scout locks while it works."""
    root = cache_root()
    return [root / f"core-{core}.lock" for core in sorted(os.sched_getaffinity(0))] if root else []


def _send_scouts() -> None:
    """Only to cores that are free, or a scout would hold up those who need its kernel."""
    if (task := _state.task) is None or _state.depth:
        return
    for place in set(_places()[-_MOST_SCOUTS:]) - set(_state.scouts):
        with _locked(place, wait=False) as free:
            pass
        with suppress(OSError):
            if free:
                _state.scouts[place] = os.fork() or _scout(task, place)


def _scout(task: Callable[[], object], place: Path) -> NoReturn:
    try:
        _state.task, _state.sender = None, os.getppid()
        _senders_place = _state.place.pop_all()  # kept, as only the sender may give it up
        nowhere = os.open(os.devnull, os.O_WRONLY)
        for stream in (1, 2):
            os.dup2(nowhere, stream)
        sys.stdout = sys.stderr = open(nowhere, "w")  # noqa: SIM115 (until the process ends)
        os.nice(19)  # it may be working in vain, so it takes only the time that is left over
        _give_up_in(_PATIENCE)
        with _locked(place, wait=False) as free:
            if free:
                task()
    finally:
        os._exit(0)


def _give_up_in(seconds: float) -> None:
    """For a scout, which the timer's signal ends. With 0 it never gives up."""
    if _state.sender:
        if os.getppid() != _state.sender:
            os._exit(0)
        signal.setitimer(signal.ITIMER_VIRTUAL, seconds)


def _as_plain_python(function: Callable[..., object]) -> Callable[..., object]:
    def run(*arguments: object) -> object:
        _give_up_in(_PLAIN_PATIENCE)
        result = function(*arguments)
        _give_up_in(_PATIENCE)
        return result

    return run


@contextmanager
def _locked(path: Path, wait: bool) -> Iterator[bool]:
    """Whether to go ahead. Where there are no locks all do, which is slower and still right."""
    with ExitStack() as files:
        ours = True
        try:
            file = files.enter_context(open(path, "w"))
            fcntl.flock(file, fcntl.LOCK_EX | (0 if wait else fcntl.LOCK_NB))
            files.callback(fcntl.flock, file, fcntl.LOCK_UN)  # a scout may have the file open too
        except OSError as error:
            ours = not isinstance(error, BlockingIOError)
        yield ours
