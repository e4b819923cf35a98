"""Clone sizes under the model and under the critical process."""

import numpy as np

from vbd.config.sections import Clones
from vbd.dynamics.clones import clone_sizes, critical_clone_sizes
from vbd.models.model import Model
from vbd.stages.output import Part, Tables, solutions, tabulate
from vbd.support.arrays import Floats


def clone_tables(model: Model, section: Clones) -> Tables:
    parts = []
    for s, key in solutions(model, section):
        sizes = clone_sizes(*s._rates, key["initial"], np.array(section.times))
        for time, probabilities in zip(section.times, sizes, strict=True):
            parts.append(key | {"process": "model", "time": time} | _describe(probabilities))
            length = int(40 * (1 + time))
            critical = critical_clone_sizes(np.arange(float(length)), time)
            parts.append(key | {"process": "critical", "time": time} | _describe(critical))
    return tabulate({"clones": parts}, model.parameters)


def _describe(probabilities: Floats) -> Part:
    size, survival = np.arange(len(probabilities)), probabilities[1:].sum()
    part = {"size": size, "probability": probabilities, "survival": survival}
    # Below this the solver's cut-off would show in the surviving clones' shape.
    if survival < 1e-12:
        return part
    mean = probabilities @ size / survival
    tail = np.append(np.cumsum(probabilities[:0:-1])[::-1], 0.0) / survival
    return part | {"mean_size": mean, "scaled_size": size / mean, "tail": tail}
