"""Whole commands, against importing the libraries that they stand on. In elapsed time."""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

IMPORTS = "import snakemake.cli, matplotlib.figure, pandas, pyarrow.parquet, numba"
COMMANDS = (
    "point 100 0.9",
    "run sweep.yaml",
    "run config.yaml",
    "fit-series synthetic_series.csv --horizon 50 --counting exact --environment false",
    "fit-series synthetic_series.csv --horizon 50",
)


def seconds(words, folder, cache):
    shutil.rmtree(Path(folder, "results"), ignore_errors=True)
    environment = os.environ | {"NUMBA_CACHE_DIR": cache}
    start = time.perf_counter()
    subprocess.run(
        [sys.executable, *words], check=True, cwd=folder, env=environment, capture_output=True
    )
    return time.perf_counter() - start


def main():
    with tempfile.TemporaryDirectory() as folder:
        seconds(["-m", "vbd", "init"], folder, folder)
        imports = min(seconds(["-c", IMPORTS], folder, folder) for _ in range(4))
        print(f"Bare imports: {imports:.2f} s")
        for command in COMMANDS:
            with tempfile.TemporaryDirectory() as cache:  # empty, as after an install
                words = ["-m", "vbd", *command.split()]
                first, *later = (seconds(words, folder, cache) for _ in range(3))
            print(f"vbd {command}")
            for name, taken in (("first", first), ("later", min(later))):
                print(f"  {name} / imports: {taken:6.1f} s = {taken / imports:5.2f}", flush=True)


if __name__ == "__main__":
    main()
