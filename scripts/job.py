"""Carries out one job of a run:  job.py SERVER RUN ORDER FIRST_OUTPUT LOG

With `--serve SOCKET` it is the server that local jobs are forked from.
"""

import gc
import os
import signal
import sys
from pathlib import Path

if __name__ == "__main__":
    signal.signal(signal.SIGINT, signal.SIG_DFL)  # the run tells the user, so no traceback here
    # A conda environment holds only our dependencies, so the library comes from beside this file.
    root = Path(__file__).resolve().parents[1]
    sys.path.append(str(root.parents[1] if root.name == "bundle" else root / "workflow" / "lib"))
    # Most jobs spend their time importing, and the collector would go over it all many times.
    gc.set_threshold(200_000)
    from vbd.pipeline import command, workers

    if sys.argv[1] == "--serve":
        workers.serve(int(sys.argv[2]))
        os._exit(0)
    # Every file is closed, and taking the libraries apart is slow.
    os._exit(command.main(*sys.argv[1:]))
