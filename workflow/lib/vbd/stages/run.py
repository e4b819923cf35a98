"""The table of optional stages, and the writing of their results."""

from collections.abc import Callable, Mapping
from typing import Any

from vbd.config.sections import Config
from vbd.models.model import as_model
from vbd.stages.claims import claim_tables
from vbd.stages.clones import clone_tables
from vbd.stages.fit import fit_tables, power_tables
from vbd.stages.output import Tables
from vbd.stages.paper import paper_tables
from vbd.stages.transients import transient_tables
from vbd.tables.io import table_writer

# Each takes the config, in which its own section is set, and its input files.
_STAGES: dict[str, Callable[[Any, Mapping[str, str]], Tables]] = {
    "transients": lambda config, _: transient_tables(as_model(config.model), config.transients),
    "clones": lambda config, _: clone_tables(as_model(config.model), config.clones),
    "paper": lambda config, _: paper_tables(config.paper, config.alpha),
    "claims": lambda config, _: claim_tables(),
    "fit": lambda config, _: fit_tables(config.fit, config.alpha),
    "power": lambda config, inputs: power_tables(config.power, inputs.get("fit")),
}


def run_stage(
    name: str,
    config: Config,
    inputs: Mapping[str, str],
    outputs: Mapping[str, str],
    stamp: Mapping[str, str],
) -> None:
    tables, parameters = _STAGES[name](config, inputs), as_model(config.model).parameters
    for table, path in outputs.items():
        kind, rows = tables[table]
        with table_writer(path, kind, parameters, stamp) as writer:
            writer.write(rows)
