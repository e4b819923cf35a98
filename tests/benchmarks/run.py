"""Every benchmark, as ratios within this run:  python tests/benchmarks/run.py [PART ...]"""

import os
import platform
import subprocess
import sys
from pathlib import Path

PARTS = (
    "speed",
    "series",
    "filter",
    "clones",
    "structured",
    "transients",
    "outcomes",
    "startup",
    "scale",
    "estimates",
    "calibration",
    "noise",
)
ONE_CORE = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        print(f"\n== {part}", flush=True)
        # A process for each, or one part's memory would count towards the next.
        script = Path(__file__).with_name(f"{part}.py")
        subprocess.run([sys.executable, script], env=os.environ | ONE_CORE, check=True)
