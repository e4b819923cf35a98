"""The table of the clones stage."""

from collections.abc import Sequence

import numpy as np

from vbd.dynamics.clones import LEAST_SURVIVAL, clone_sizes, critical_clone_sizes
from vbd.stages.definition import FINDINGS, Part, Rows
from vbd.stages.points import ChosenPoint, solved, warnings_at
from vbd.support.arrays import Floats
from vbd.support.wording import point_label
from vbd.sweeps.task import Task


def clone_tables(task: Task, points: Sequence[ChosenPoint], times: list[float]) -> Rows:
    parts, findings = [], []
    for s, initial, key in solved(task, points):
        birth, death = s.chain.rates
        sizes = clone_sizes(birth[1:], death[1:], initial, np.array(times))
        for time, probabilities in zip(times, sizes, strict=True):
            parts.append(key | {"process": "model", "time": time} | _describe(probabilities))
            critical = critical_clone_sizes(np.arange(float(int(40 * (1 + time)))), time)
            parts.append(key | {"process": "critical", "time": time} | _describe(critical))
        findings.append(
            f"At {point_label(key)}, a labelled cell's clone is alive at time {times[-1]:g} with "
            f"probability {sizes[-1, 1:].sum():.3g}."
        )
        findings += warnings_at(s)
    return {"clones": parts, FINDINGS: findings}


def _describe(probabilities: Floats) -> Part:
    size, survival = np.arange(len(probabilities)), probabilities[1:].sum()
    part = {"size": size, "probability": probabilities, "survival": survival}
    if survival < LEAST_SURVIVAL:
        return part
    mean = probabilities @ size / survival
    tail = np.append(np.cumsum(probabilities[:0:-1])[::-1], 0.0) / survival
    return part | {"mean_size": mean, "scaled_size": size / mean, "tail": tail}
