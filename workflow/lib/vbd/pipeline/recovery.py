"""Picks up after a killed run, damaged files and an earlier config."""

import fcntl
import os
import socket
from contextlib import suppress
from pathlib import Path
from typing import IO

from vbd.pipeline.plan import Plan
from vbd.support.errors import say

_LOCKS = Path(".snakemake/locks")
_held: list[IO[str]] = []


def take_over(plan: Plan) -> bool:
    """Whether no live run has these results. Snakemake's locks of a dead one are removed.

    A run holds a kernel lock for as long as it lives. That proves nothing about other hosts.
    """
    marker = Path(".snakemake", f"vbd-{plan.config.name}.lock")
    marker.parent.mkdir(exist_ok=True)
    file = open(marker, "a+")  # noqa: SIM115 (held until the process ends)
    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        say(f"another run is writing to {plan.root}; wait for it, or stop it.")
        return False
    except OSError:
        file.truncate(0)  # no locks on this file system, so no proof either
    _held.append(file)
    ours = [p for p in _LOCKS.glob("*.lock") if f"\n{plan.root}/" in f"\n{p.read_text()}"]
    if ours and marker.read_text() != socket.gethostname():
        say(
            f"{plan.root} is locked by a run that may be alive on another host. If it is not, "
            "repeat this command once with --unlock added, then once without."
        )
        return False
    for path in ours:
        path.unlink()
    if ours:
        say("cleared the lock of a run that was killed; finished shards are kept.")
    file.truncate(0)
    file.write(socket.gethostname())
    file.flush()
    return True


def distrust_unfit_files(plan: Plan) -> None:
    """Have damaged and outdated files made again, where Snakemake would trust them."""
    if not Path(plan.root).exists():
        return
    from vbd.sweeps.joining import is_whole  # a first run need not wait for Arrow
    from vbd.tables.io import read_stamp

    def discard(path: str) -> None:
        say(f"{path} is damaged and will be recomputed.")
        Path(path).unlink()

    for table in plan.task.tables:
        for path, (name, rows) in plan.shard_contents(table).items():
            if Path(path).exists() and not is_whole(path, name, rows):
                discard(path)
    for stage in plan.stages.values():
        for path in filter(os.path.exists, stage.files.values()):
            if (stamp := read_stamp(path)) is None:
                discard(path)
            elif stamp.get("fingerprint") != stage.fingerprint:
                # Snakemake's record of params is lost when results are copied or .snakemake is
                # deleted. Older than its inputs, the table stays readable until it is replaced.
                os.utime(path, (1, 1))


def tidy(plan: Plan) -> None:
    """Move an earlier config's tables and figures aside, and drop what killed jobs left."""
    from vbd.tables.io import TEMPORARY, read_stamp

    root = Path(plan.root)
    current = {*plan.tables, *plan.figure_files}
    ours = [p for p in root.glob("tables/**/*.parquet") if "fingerprint" in (read_stamp(p) or {})]
    # A figure is ours if we logged its making.
    logs = root.glob("logs/figures/*.log")
    ours += [root / "figures" / f"{log.stem}.{kind}" for log in logs for kind in ("pdf", "png")]
    for path in ours:
        if str(path) not in current and path.exists():
            target = root / "superseded" / path.relative_to(root)
            target.parent.mkdir(parents=True, exist_ok=True)
            path.replace(target)
            say(f"{path} is from an earlier config; moved it to {target.parent}.")
    for path in root.rglob(f".*{TEMPORARY}"):
        with suppress(OSError):
            path.unlink()
