"""The one rule for what is current: a whole file that carries the planned fingerprint."""

from collections.abc import Iterable
from enum import Enum, auto
from pathlib import Path

from vbd.stages.definition import File, Job

_ENDINGS = {".png": b"IEND\xaeB`\x82", ".pdf": b"%%EOF", ".html": b"</html>"}


class Condition(Enum):
    CURRENT = auto()
    MISSING = auto()
    OUTDATED = auto()
    DAMAGED = auto()


def condition(file: File, prefix: str = "", read_since: float = float("inf")) -> Condition:
    """A table that has changed after the time `read_since` is also checked page by page."""
    path = Path(prefix + file.path)
    if not path.exists():
        return Condition.MISSING
    if file.schema is None:
        content = path.read_bytes()
        whole, ours = (
            content.rstrip().endswith(_ENDINGS[path.suffix]),
            file.fingerprint.encode() in content,
        )
    else:
        from vbd.tables.io import is_intact, read_stamp  # a first run need not wait for Arrow

        stamp = read_stamp(path)
        whole = stamp is not None and (path.stat().st_mtime <= read_since or is_intact(path))
        ours = (stamp or {}).get("fingerprint") == file.fingerprint
    if not whole:
        return Condition.DAMAGED
    return Condition.CURRENT if ours else Condition.OUTDATED


def conditions(jobs: Iterable[Job], prefix: str) -> dict[str, Condition]:
    """Of every output, by its planned path."""
    # A file that is newer than what was made from it may have been tampered with.
    jobs, last_read = list(jobs), dict[str, float]()
    for job in jobs:
        made = Path(prefix + next(iter(job.outputs.values())).path)
        if made.exists():
            last_read |= dict.fromkeys((f.path for f in job.inputs.values()), made.stat().st_mtime)
    return {
        file.path: condition(file, prefix, last_read.get(file.path, float("inf")))
        for job in jobs
        for file in job.outputs.values()
    }
