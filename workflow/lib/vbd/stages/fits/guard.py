"""Keeps one model's failure, or its slowness, from costing anything but that part of its result."""

import signal
import threading
import traceback
from collections.abc import Callable
from typing import Any

from vbd.support.errors import InputError


class _OutOfTime(BaseException):
    """Not an Exception, so that nothing on the way out takes it for its own."""


def _ring(*_: object) -> None:
    raise _OutOfTime


class Guard:
    """Call it with the name of a piece of work and the work. `reasons` says what was left out."""

    def __init__(self, seconds: float) -> None:
        self._seconds = self._left = seconds
        self._late: list[str] = []
        self._failed: list[str] = []

    def __call__(self, name: str, work: Callable[[], Any]) -> Any:
        try:
            return self._in_time(work)
        except _OutOfTime:
            self._late.append(name)
        except InputError as error:
            self._failed.append(f"there is no {name}: {str(error).partition(': ')[2].rstrip('.')}")
        except Exception as error:
            traceback.print_exc()  # into the job's log
            self._failed.append(f"the {name} failed ({type(error).__name__}: {error})")
        return None

    def only(self, wanted: str) -> Callable[[str, Callable[[], Any]], Any]:
        """A guard that leaves out every other piece of work."""
        return lambda name, work: self(name, work) if name == wanted else None

    def _in_time(self, work: Callable[[], Any]) -> Any:
        if self._left <= 0:
            raise _OutOfTime
        if threading.current_thread() is not threading.main_thread():
            return work()
        before = signal.signal(signal.SIGPROF, _ring)
        signal.setitimer(signal.ITIMER_PROF, min(self._left, 1e8))
        try:
            return work()
        finally:
            self._left, _ = signal.setitimer(signal.ITIMER_PROF, 0)
            signal.signal(signal.SIGPROF, before)

    @property
    def reasons(self) -> str | None:
        late = ", ".join(dict.fromkeys(self._late))
        ran_out = f"the time_limit of {self._seconds:g} s ran out before the {late}"
        return "; ".join(dict.fromkeys(self._failed + [ran_out] * bool(late))) or None
