"""The tables of the power stage."""

from collections.abc import Mapping, Sequence

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.design import Design
from vbd.fitting.verdicts import ranked
from vbd.stages.definition import FINDINGS, Rows
from vbd.stages.power import Experiment, Power, Table
from vbd.support.wording import model_label
from vbd.tables.io import read_records

_ENOUGH = 0.8  # a power


def power_table(
    design: Design,
    table: Table,
    experiments: Sequence[Experiment],
    section: Power,
    inputs: Mapping[str, str] | None = None,
) -> Rows:
    fits, sizes = read_records(inputs["fit"]) if inputs else [], getattr(section, table.unit)
    bootstrap, rows, findings = Bootstrap(section.replicates, section.seed), [], []
    for truths, others, values in experiments:
        truth, by_label = truths[0], {case.candidate.label: case for case in truths}
        if values is None:
            own = [r for r in fits if r["group"] == truth.group and r["model"] in by_label]
            if (best := ranked(own)[0])["aic"] is None:
                findings.append(f"{truth.group}: there is no fit to simulate from.")
                continue
            truth = by_label[best["model"]]
            values = {name: best[name] for name in truth.candidate.names}
        label = truth.candidate.label
        rivals = {
            c.candidate.label: design.problem(c) for c in others if c.candidate.label != label
        }
        shares = {}
        for size in sizes:
            problem = design.problem(truth._replace(data=design.resized(truth.data, size)))
            shares[size] = bootstrap.power(problem, values, list(rivals.values()), size)
        key = {"group": truth.group, "model": label, "replicates": section.replicates}
        key |= {
            name: values.get(name) for name in ("N", "phi_star") if name in table.schema.columns
        }
        for index, rival in enumerate(rivals):
            powers = {size: float(share[index]) for size, share in shares.items()}
            rows.append(key | {"rival": rival, table.unit: sizes, "power": list(powers.values())})
            pair = " from ".join(map(model_label, (label, rival)))
            findings.append(f"{truth.group}: {_enough(powers, table.unit)} tell {pair}.")
    return {table.name: rows, FINDINGS: findings}


def _enough(powers: Mapping[int, float], unit: str) -> str:
    """The least of the sizes that has enough power, in words."""
    sizes = [size for size, share in powers.items() if share >= _ENOUGH]
    amount = f"{min(sizes):,} {unit}" if sizes else f"more than {max(powers):,} {unit}"
    return f"four times in five, it takes {amount} to"
