"""What this machine has room for."""

import os
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

from vbd.support.errors import InputError

_ROOM_TO_START = 2**17  # bytes, for Snakemake's records and the orders of a small run
# The files of a control group that hold its limit and its use, and the share of that use which is
# only cached files. Version 2 names no controller.
_CGROUP_FILES = {
    "": ("memory.max", "memory.current", "inactive_file"),
    "memory": ("memory.limit_in_bytes", "memory.usage_in_bytes", "total_inactive_file"),
}


def available_megabytes(root: Path = Path("/")) -> int:
    """The memory that is free, within the limits of a container and of a Slurm allocation."""
    import psutil  # type: ignore[import-untyped]

    amounts = [psutil.virtual_memory().available, *_left_in_cgroups(root)]
    return max(min([*(amount // 10**6 for amount in amounts), *_slurm_megabytes()]), 1)


def _left_in_cgroups(root: Path) -> Iterator[int]:
    """Bytes, in each group that holds this process and has a limit."""
    groups = []
    with suppress(OSError):
        groups = (root / "proc/self/cgroup").read_text().splitlines()
    for _, controllers, path in (line.split(":", 2) for line in groups):
        for controller in _CGROUP_FILES.keys() & controllers.split(","):
            limit, use, cached = _CGROUP_FILES[controller]
            # A container sees its own group at the top, whatever the path says.
            for group in (Path(path), *Path(path).parents):
                folder = root / "sys/fs/cgroup" / controller / group.relative_to("/")
                with suppress(OSError, ValueError):  # no such group, or a limit of "max"
                    left = int((folder / limit).read_text())
                    with suppress(OSError, KeyError):
                        lines = (folder / "memory.stat").read_text().splitlines()
                        idle = int(dict(map(str.split, lines))[cached])
                        left -= int((folder / use).read_text()) - idle
                    yield left


def _slurm_megabytes() -> Iterator[int]:
    """Some clusters enforce an allocation without control groups. 0 means the whole node."""
    node, each, cpus = (
        int(text) if (text := os.environ.get(f"SLURM_{name}", "")).isdecimal() else 0
        for name in ("MEM_PER_NODE", "MEM_PER_CPU", "CPUS_ON_NODE")
    )
    yield from filter(None, (node, each * cpus))


def require_room(folder: Path) -> None:
    """Snakemake would meet a full or read-only disk with a traceback."""
    if trouble := _trouble_writing(folder):
        raise InputError(
            f"cannot write to {folder.absolute()} ({trouble}); free some space there, or run "
            "from another folder."
        )


def replace_unwritable_home() -> None:
    """Snakemake and Matplotlib keep caches in the home folder. Offer the working folder."""
    spare = os.path.abspath(".snakemake/cache")
    caches = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    if _trouble_writing(Path(caches, "snakemake")):
        os.environ["XDG_CACHE_HOME"] = spare
    if not os.access(os.path.expanduser("~"), os.W_OK):
        os.environ.setdefault("MPLCONFIGDIR", spare)


def _trouble_writing(folder: Path) -> str | None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryFile(dir=folder) as file:
            file.write(bytes(_ROOM_TO_START))
    except OSError as error:
        return error.strerror
    return None
