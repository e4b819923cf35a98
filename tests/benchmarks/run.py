"""Every benchmark, as ratios within this run:  python tests/benchmarks/run.py [PART ...]"""

import os

# Before NumPy is imported, so that both sides of each ratio get one core.
os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")

import platform
import sys

import calibration
import scale
import speed

PARTS = {
    "speed": speed.main,
    "scale": scale.main,
    "calibration": calibration.main,
}

if __name__ == "__main__":
    print(f"{platform.machine()}, {os.cpu_count()} cores, Python {platform.python_version()}")
    for part in sys.argv[1:] or PARTS:
        print(f"\n== {part}", flush=True)
        PARTS[part]()
