"""Forks a run's local jobs from one process that has already imported the libraries.

Most jobs would otherwise spend most of their time importing. Snakemake still starts a command for
each job, but that command only hands its order over and waits. Where there is no server, as on a
cluster's node, the command does the job itself.
"""

import atexit
import fcntl
import json
import os
import select
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from collections.abc import Iterable
from contextlib import suppress
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import NoReturn

from vbd.support.locations import JOB_SCRIPT

_ONE_THREAD = {f"{name}_NUM_THREADS": "1" for name in ("OMP", "OPENBLAS", "MKL", "NUMEXPR")}
# What nearly every run needs, imported while Snakemake is still starting.
_COMMON = ("vbd.pipeline.job", "vbd.tables.io", "vbd.pipeline.warm_numba")


class Server:
    """The run's end. The server leaves when its input closes, however the run has ended."""

    def __init__(self, folder: str) -> None:
        self.address = os.path.join(folder, "jobs")
        with socket.socket(socket.AF_UNIX) as listener:
            listener.bind(self.address)
            listener.listen(socket.SOMAXCONN)
            self._process = subprocess.Popen(
                [sys.executable, JOB_SCRIPT, "--serve", str(listener.fileno())],
                stdin=subprocess.PIPE,
                pass_fds=[listener.fileno()],
                env=os.environ | _ONE_THREAD,
                bufsize=0,
            )
        self.prepare(_COMMON)

    def prepare(self, names: Iterable[str]) -> None:
        """Have these modules, or the modules of these functions, imported between jobs."""
        assert self._process.stdin
        lines = "".join(f"{name}\n" for name in dict.fromkeys(names))
        with suppress(OSError):
            self._process.stdin.write(lines.encode())

    def stop(self) -> None:
        self._process.kill()
        self._process.wait()


@cache
def server() -> Server | None:
    """Started on first use. Only on Linux can a forked process use the system's libraries."""
    if sys.platform == "linux":
        with suppress(OSError):
            folder = tempfile.mkdtemp(prefix="vbd-")  # which only this user can enter
            atexit.register(shutil.rmtree, folder, ignore_errors=True)
            started = Server(folder)
            atexit.register(started.stop)
            return started
    return None


def hand_over(address: str, words: list[str]) -> int | None:
    """Have the server call `job.main(*words)`. Returns its status, or None without a server."""
    with socket.socket(socket.AF_UNIX) as line:
        try:
            line.connect(address)
            line.sendall(json.dumps([os.getcwd(), *words]).encode() + b"\n")
            if not line.recv(1):
                return None
        except OSError:
            return None
        status = line.recv(1)
    return status[0] if status else 128 + signal.SIGKILL


def serve(descriptor: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # it ends the commands, and so their jobs
    signal.signal(signal.SIGCHLD, _reap)
    listener, wanted = socket.socket(fileno=descriptor), list[str]()
    while True:
        ready, _, _ = select.select([0, descriptor], [], [], 0 if wanted else None)
        if 0 in ready:
            if not (names := os.read(0, 2**16)):
                break
            wanted += names.decode().split()
        elif ready:
            with listener.accept()[0] as line:
                if not os.fork():
                    listener.close()
                    _work(line)
        else:
            _import(wanted.pop(0))
    shutil.rmtree(Path(listener.getsockname()).parent, ignore_errors=True)


def _reap(*signal_arguments: object) -> None:
    """So that the jobs' time and memory count as the run's."""
    with suppress(ChildProcessError):
        while os.waitpid(-1, os.WNOHANG)[0]:
            pass


def _import(name: str) -> None:
    with suppress(Exception):  # the job will meet the same fault, and report it
        try:
            import_module(name)
        except ModuleNotFoundError:  # a function
            import_module(name.rpartition(".")[0])


def _work(line: socket.socket) -> NoReturn:
    status = 1
    try:
        from vbd.pipeline.job import main

        signal.signal(signal.SIGCHLD, signal.SIG_DFL)
        folder, *words = json.loads(line.makefile("rb").readline())
        # When the command hangs up, SIGIO ends this process, even inside compiled code.
        fcntl.fcntl(line, fcntl.F_SETOWN, os.getpid())
        fcntl.fcntl(line, fcntl.F_SETFL, os.O_ASYNC)
        line.sendall(b"+")
        os.chdir(folder)
        status = main(*words)
    finally:
        with suppress(OSError):
            line.sendall(bytes([status]))
        os._exit(0)
