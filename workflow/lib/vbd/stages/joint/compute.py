"""The table of the joint stage."""

from collections.abc import Sequence

import numpy as np

from vbd.solution import Solution
from vbd.stages.definition import FINDINGS, Rows
from vbd.stages.points import warnings_at
from vbd.support.wording import point_label
from vbd.sweeps.task import Task


def joint_table(task: Task, points: Sequence[dict[str, float]]) -> Rows:
    parts, findings = [], []
    for point in points:
        s = Solution(task, point)
        if not hasattr(s, "joint"):
            findings.append(f"At {point_label(point)}, {s.null_reason}.")
            continue
        joint = s.joint
        types = list(joint)[:-1]
        joint = joint.sort_values(types)
        columns = {name: joint[name].to_numpy() for name in joint}
        parts.append(point | {"state": np.arange(1, len(joint) + 1)} | columns)
        means = ", ".join(f"{name} {joint[name] @ joint.probability:.3g}" for name in types)
        found = s.null_reason if np.isnan(s.mean) else f"the survivors' means are {means}"
        if np.isfinite(s.stationary_mean):
            found = f"the long-run means are {means}; {s.null_reason}"
        findings += [f"At {point_label(point)}, {found}.", *warnings_at(s)]
    return {"joint": parts, FINDINGS: findings}
