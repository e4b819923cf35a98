"""The table of the power stage."""

from collections.abc import Mapping, Sequence

import numpy as np

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.clones.candidate import PARAMETERS, obstacle
from vbd.fitting.clones.power import power as clone_power
from vbd.fitting.snapshot.comparison import power
from vbd.fitting.snapshot.crowded import solve_near
from vbd.fitting.verdicts import ranked
from vbd.stages.definition import FINDINGS, Part, Rows
from vbd.stages.power import Power
from vbd.stages.power.clones import Experiment
from vbd.support.wording import model_label
from vbd.tables.io import read_records


def power_table(section: Power, inputs: Mapping[str, str] | None = None) -> Rows:
    """At the config's N and phi*, or else at each group's estimates."""
    truths: list[Part] = [{"group": "planned", "N": section.N, "phi_star": section.phi_star}]
    if inputs:
        fits = [row for row in read_records(inputs["fit"]) if row["model"] == "vbd"]
        truths = [{key: row[key] for key in truths[0]} for row in fits]
    rows, findings = [], []
    for truth in truths:
        qsd = solve_near(truth["N"], np.array([truth["phi_star"]])).qsd[0]
        bootstrap = Bootstrap(section.replicates, section.seed)
        shares = {niches: power(qsd, niches, bootstrap) for niches in section.niches}
        rows += [
            truth | {"rival": rival, "niches": n, "power": share, "replicates": section.replicates}
            for n in shares
            for rival, share in shares[n].items()
        ]
        least = {niches: min(by_rival.values()) for niches, by_rival in shares.items()}
        findings.append(f"{truth['group']}: {enough(least, 'niches')} tell vBD from every rival.")
    return {"power": rows, FINDINGS: findings}


def clone_power_table(
    experiments: Mapping[str, Experiment],
    rivals: Sequence[str],
    totals: Sequence[int],
    replicates: int,
    seed: int,
    inputs: Mapping[str, str] | None = None,
) -> Rows:
    fits = read_records(inputs["fit"]) if inputs else []
    rows, findings = [], []
    for group, (design, model, values) in experiments.items():
        if model is None or values is None:
            best = ranked([row for row in fits if row["group"] == group])[0]
            model, values = best["model"], {name: best[name] for name in PARAMETERS[best["model"]]}
        suited = [name for name in PARAMETERS if not obstacle(name, design)]
        others = [name for name in rivals if name != model] or [n for n in suited if n != model]
        bootstrap = Bootstrap(replicates, seed)
        shares = {n: clone_power(model, values, design, others, n, bootstrap) for n in totals}
        for rival in others:
            own = {total: by_rival[rival] for total, by_rival in shares.items()}
            key = {"group": group, "model": model, "rival": rival, "replicates": replicates}
            rows.append(key | {"clones": list(own), "power": list(own.values())})
            pair = " from ".join(map(model_label, (model, rival)))
            findings.append(f"{group}: {enough(own, 'clones')} tell {pair}.")
    return {"clone_power": rows, FINDINGS: findings}


def enough(powers: Mapping[int, float], unit: str) -> str:
    """The least of the sample sizes that has a power of 80%, in words."""
    sizes = [size for size, share in powers.items() if share >= 0.8]
    amount = f"{min(sizes):,} {unit}" if sizes else f"more than {max(powers):,} {unit}"
    return f"four times in five, it takes {amount} to"
