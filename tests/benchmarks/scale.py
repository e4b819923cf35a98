"""The workflow at a million points and beyond: CPU time against the bare kernel, and memory."""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import yaml

from vbd.support.locations import CONFIGS


def measure(command, folder):
    """CPU seconds of all its processes, and the peak MB of the largest."""
    with open(Path(folder, "log"), "w") as log:
        process = subprocess.Popen([sys.executable, *command], cwd=folder, stdout=log, stderr=log)
        _, status, usage = os.wait4(process.pid, 0)
    megabyte = 2**20 if sys.platform == "darwin" else 2**10
    assert status == 0, Path(folder, "log").read_text()[-3000:]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / megabyte


def workflow(folder, config, *words):
    Path(folder, "config.yaml").write_text(yaml.safe_dump(config))
    return measure(["-m", "vbd", "run", "config.yaml", *words, "--cores", "1"], folder)


def kernel_seconds(grid):
    """In a process of its own, because a child's peak memory starts from its parent's."""
    code = (
        "import time, vbd; vbd.sweep(5, 0.5); start = time.process_time(); "
        f"vbd.sweep(**{grid!r}); print(time.process_time() - start)"
    )
    return float(subprocess.check_output([sys.executable, "-c", code]))


def main():
    million = yaml.safe_load((CONFIGS / "million.yaml").read_text())
    kernel = kernel_seconds(million["grid"])
    with tempfile.TemporaryDirectory() as folder:
        workflow(folder, {"grid": {"N": 5, "phi_star": 0.5}}, "tables")
        seconds, memory = workflow(folder, million, "tables")
        print(
            f"1e6 points, tables: {seconds:.1f} s; bare kernel {kernel:.1f} s; "
            f"ratio {seconds / kernel:.2f}; {memory:.0f} MB"
        )
        print(
            "1e6 points, figures and report: {:.1f} s; {:.0f} MB".format(*workflow(folder, million))
        )

        million["grid"]["phi_star"] = {"start": 0.00005, "stop": 0.99995, "step": 0.0001}
        larger, memory = workflow(folder, million, "tables")
        ratio = larger / seconds
        print(f"1e7 points, tables: {larger:.1f} s; ratio to 1e6 {ratio:.1f}; {memory:.0f} MB")
        print(
            "1e7 points, figures and report: {:.1f} s; {:.0f} MB".format(*workflow(folder, million))
        )
        root = Path(folder, "results", million["name"])
        largest = max(path.stat().st_size for path in (root / "figures").iterdir())
        report = (root / "report.html").stat().st_size
        print(f"  largest figure {largest / 1e6:.2f} MB; report {report / 1e6:.1f} MB")

        million["grid"]["N"]["stop"] = 10_001
        print("1e8 points, dry run: {:.1f} s; {:.0f} MB".format(*workflow(folder, million, "-n")))
        point = ["-m", "vbd", "point", "1e7", "0.5"]
        print("One point at N = 1e7: {:.1f} s; {:.0f} MB".format(*measure(point, folder)))


if __name__ == "__main__":
    main()
