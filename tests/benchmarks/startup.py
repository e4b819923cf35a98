"""From a config to a report: against the libraries' import, and against the last release."""

import os
import shutil
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path

IMPORTS = "import snakemake.cli, matplotlib.figure, pandas, pyarrow.parquet, numba"
RELEASE = "9918dcb"
FIT = """
import time, numpy, vbd
vbd.fit([3, 4], bootstrap=1).verdict
r = vbd.fit(numpy.random.default_rng(0).poisson(1900, 40))
start = time.process_time()
r.verdict
print(time.process_time() - start)
"""


def seconds(words, folder, repeats=3, **variables):
    """The best of several, after one that compiles."""
    times = []
    for _ in range(repeats + 1):
        shutil.rmtree(Path(folder, "results"), ignore_errors=True)
        start = time.perf_counter()
        options = {"cwd": folder, "env": os.environ | variables, "capture_output": True}
        subprocess.run([sys.executable, *words], check=True, **options)
        times.append(time.perf_counter() - start)
    return min(times[1:])


def main():
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryDirectory() as old:
        subprocess.run(["git", "archive", "-o", f"{old}/release.tar", RELEASE], check=True)
        with tarfile.open(f"{old}/release.tar") as archive:
            archive.extractall(old, filter="data")
        release = {"PYTHONPATH": f"{old}/workflow/lib"}
        seconds(["-m", "vbd", "init"], folder, 1)

        imports = seconds(["-c", IMPORTS], folder)
        starter = seconds(["-m", "vbd", "run", "sweep.yaml"], folder)
        print(f"Starter sweep / imports: {starter:.2f} / {imports:.2f} s = {starter / imports:.2f}")
        ours = seconds(["-m", "vbd", "run"], folder, 2)
        theirs = seconds(["-m", "vbd", "run", f"{old}/config/config.yaml"], folder, 2, **release)
        print(f"The paper / version 1.0: {ours:.1f} / {theirs:.1f} s = {ours / theirs:.2f}")
        theirs, ours = (
            float(subprocess.check_output([sys.executable, "-c", FIT], env=os.environ | variables))
            for variables in (release, {})
        )
        print(
            f"Bootstrap of 40 counts, 1.0 / now: {theirs:.1f} / {ours:.2f} s = {theirs / ours:.1f}"
        )


if __name__ == "__main__":
    main()
