"""Ties a job to its run."""

import os
import time
from pathlib import Path

_SECONDS_BETWEEN_LOOKS = 0.5


def is_wanted(order: str, run: str) -> bool:
    """Whether the job's run goes on. `run` is its process, or "-" if that is on another machine.

    A run starts by removing the orders of the one before it.
    """
    try:
        if run != "-":
            os.kill(int(run), 0)
        Path(order).open("rb").close()  # unlike `stat`, this asks a network's file server
    except (ProcessLookupError, FileNotFoundError):
        return False
    except OSError:
        pass  # no proof either way
    return True


def leave_with_the_run(order: str, run: str) -> None:
    while is_wanted(order, run):
        time.sleep(_SECONDS_BETWEEN_LOOKS)
    # Not as a failure, for which Snakemake would delete the files that a later run has made.
    os._exit(0)
