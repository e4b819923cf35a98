"""The table of stages. Each is a module or a folder whose STAGE defines it; see `definition`."""

from vbd.stages.definition import Stage
from vbd.support.lazy import locate

# The config key that switches a stage on, and its module. A stage may use those above it.
STAGES = {
    "grid": "vbd.stages.sweep",
    "joint": "vbd.stages.joint",
    "outcomes": "vbd.stages.outcomes",
    "compare": "vbd.stages.compare",
    "paper": "vbd.stages.paper",
    "transients": "vbd.stages.transients",
    "clones": "vbd.stages.clones",
    "fit": "vbd.stages.fit",
    "fit_series": "vbd.stages.fit_series",
    "fit_clones": "vbd.stages.fit_clones",
    "power": "vbd.stages.power",
}


def all_stages() -> dict[str, Stage]:
    return {key: locate(f"{module}.STAGE") for key, module in STAGES.items()}
