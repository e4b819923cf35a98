"""The plan's estimates of CPU time, which set Slurm's limits, against measured times.

Each shipped example is planned and run, with larger cases of the stages whose examples are slight.
It fails if a job takes longer than a cluster allows for its work:  estimates.py [CASE ...]
"""

import sys
import tempfile
import time

from vbd.pipeline.config import read
from vbd.pipeline.job import perform
from vbd.pipeline.plan import Plan
from vbd.stages import STAGES
from vbd.support.locations import CONFIGS

ALLOWED = 4  # times the estimate; see `runtime_of` in workflow/rules/common.smk
SLIGHT = 3.0  # seconds, which the five spare minutes of any job cover many times over


def transients(point, model="vbd", **keys):
    return {"model": model, "transients": {"points": [point], **keys}}


LARGE = {
    "runs": transients({"N": 1000, "phi_star": 0.5}, times=[400], runs=2000),
    "large-n": transients({"N": 20_000, "phi_star": 0.5, "initial": 1}),
    "types": transients({"N": 150, "R0": 2, "g": 1}, "progeny"),
    "types-runs": transients({"N": 60, "R0": 3, "g": 1}, "progeny", times=[100], runs=50_000),
    "ring-time": transients({"N": 15, "phi_star": 0.6}, "ring"),
    "large-clones": {"clones": {"points": [{"N": 1000, "phi_star": 0.5}], "times": [30]}},
    "large-joint": {"model": "progeny", "joint": {"points": [{"N": 600, "R0": 3, "g": 1}]}},
    "paper-runs": {"grid": {"N": [50, 100], "phi_star": [0.2, 0.6]}, "paper": {
        "figure1": {"N": 100, "phi_star": 0.5, "initial": 50, "until": 100, "runs": 100_000}}},
}  # fmt: skip


def seconds_of(job, prefix):
    start = time.process_time()
    perform(job, prefix)
    return time.process_time() - start


def measured(plan, prefix):
    """By stage and rule: the estimate and the time of its longest job, once it is compiled."""
    found = {}
    for stage, work in plan.works.items():
        first = [(seconds_of(job, prefix), job) for job in work.jobs]
        for rule in dict.fromkeys(job.rule for job in work.jobs):
            own = [pair for pair in first if pair[1].rule == rule]
            seconds, job = max(own, key=lambda pair: pair[0])
            found[stage, rule] = job.seconds, min(seconds, seconds_of(job, prefix))
    return found


def main():
    cases = {path.stem: read([path]) for path in sorted(CONFIGS.glob("*.yaml"))} | LARGE
    late, seen = [], set()
    for name in sys.argv[1:] or cases:
        with tempfile.TemporaryDirectory() as folder:
            found = measured(Plan(cases[name]), f"{folder}/")
        for (stage, rule), (estimate, seconds) in found.items():
            seen.add(stage)
            ratio = f"{seconds:7.2f} / {estimate:7.2f} s"
            ratio += f" = {seconds / estimate:5.2f}" if seconds > SLIGHT / 10 else ""
            print(f"{name:<14}{rule:<20} measured / estimated {ratio}", flush=True)
            if seconds > max(ALLOWED * estimate, SLIGHT):
                late.append(f"{name}: {rule}")
    assert not late, f"over {ALLOWED} times the estimate: {late}"
    assert sys.argv[1:] or seen == set(STAGES), f"no case for {set(STAGES) - seen}"


if __name__ == "__main__":
    main()
