"""Keeps two runs apart, and clears up after a killed run and an earlier config."""

import fcntl
import os
import shutil
import socket
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from vbd.pipeline.plan import Plan
from vbd.support.errors import InputError, say
from vbd.support.locations import MAKER, TEMPORARY, shown_path

_SOURCES = "sources.txt"


@contextmanager
def sole_run(marker: Path, results: str) -> Iterator[bool]:
    """Refuses to start beside a live run. Yields whether the last one was killed.

    A run holds a kernel lock on `marker` for as long as it lives, and keeps its host's name in
    it until it ends. The lock proves nothing about other hosts, nor where there are no locks.
    """
    marker.parent.mkdir(parents=True, exist_ok=True)
    with open(marker, "a+") as file:
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
            proof = True
        except BlockingIOError:
            raise InputError(
                f"another run is writing to {results}; wait for it, or stop it."
            ) from None
        except OSError:
            proof = False
        last = marker.read_text()
        if last and not (proof and last == socket.gethostname()):
            raise InputError(
                f"{results} is locked by a run that may be alive on {last}. If it is not, repeat "
                "this command once with --unlock added, then once without."
            )
        file.truncate(0)
        print(socket.gethostname(), end="", file=file, flush=True)
        try:
            yield bool(last)
        finally:
            file.truncate(0)


def forget_run(marker: Path) -> None:
    """Emptied and not removed, since a live run's lock belongs to this very file."""
    if marker.exists():
        marker.write_text("")


def drop_partial_files(root: Path) -> None:
    for path in root.rglob(f".*{TEMPORARY}"):
        with suppress(OSError):
            path.unlink()


def record_sources(root: Path, files: Iterable[str]) -> None:
    """Which data files the results in `root` come from."""
    if text := "".join(f"{file}\n" for file in files):
        root.mkdir(parents=True, exist_ok=True)
        if not (root / _SOURCES).exists():
            _keep_a_copy(root)
        (root / _SOURCES).write_bytes(os.fsencode(text))


def _keep_a_copy(root: Path) -> None:
    """Of results that do not say which file they come from, as those of version 1.1 do not."""
    if (root / "report.html").exists():
        kept = root / "superseded" / "unknown-source"
        ignored = shutil.ignore_patterns("superseded", "shards", "logs")
        shutil.copytree(root, kept, ignore=ignored, dirs_exist_ok=True)
        say(f"{root} does not say which file it comes from; kept a copy in {kept}.")


def name_for(file: Path, usual: str) -> str:
    """The run's name: `usual`, unless the results of that name come from another file."""
    ours, free = os.fsencode(f"{shown_path(file)}\n"), []
    taken = sum(1 for _ in Path("results").glob("*"))
    for name in (usual, *(f"{usual}-{number}" for number in range(2, taken + 3))):
        record = Path("results", name, _SOURCES)
        if record.exists() and record.read_bytes() == ours:
            return name
        # Results that name no file may be anyone's, but the usual name is where they are expected.
        if not (record.exists() if name == usual else record.parent.exists()):
            free.append(name)
    if free[0] != usual:
        say(f"results/{usual} comes from another file, so this goes to results/{free[0]}.")
    return free[0]


def move_superseded(plan: Plan, prefix: str) -> None:
    """Move an earlier config's tables and figures aside. Files that are not ours stay."""
    root = Path(prefix + plan.root)
    current = {Path(prefix + path) for path in (*plan.tables, *plan.figures)}
    found = [*root.glob("tables/**/*.parquet"), *root.glob("figures/*.p[dn][fg]")]
    for path in found:
        if path not in current and _is_ours(path, root):
            target = root / "superseded" / path.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
            say(f"{path} is from an earlier config; moved it to {target.parent}.")


def _is_ours(path: Path, root: Path) -> bool:
    if path.suffix == ".parquet":
        from vbd.tables.io import read_stamp

        return "fingerprint" in (read_stamp(path) or {})
    # Version 1.0 marked no figure, but kept a log of each.
    return MAKER.encode() in path.read_bytes() or (root / f"logs/figures/{path.stem}.log").exists()
