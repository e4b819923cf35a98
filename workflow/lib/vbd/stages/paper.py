"""Every number in the paper's figures that the main sweep does not hold."""

from typing import Any

import numpy as np

from vbd.approximations.methods import DEFAULT_METHODS, as_methods
from vbd.config.sections import Paper, Transients
from vbd.models.model import VBD
from vbd.stages.niches import niche_rows
from vbd.stages.output import Tables, tabulate
from vbd.stages.transients import transient_tables
from vbd.sweeps.evaluation import evaluate_whole
from vbd.sweeps.grid import product_grid
from vbd.sweeps.task import Task
from vbd.tables.build import from_results


def _sweep(task: Task, size: Any, phi_star: Any) -> Tables:
    tables = evaluate_whole(task, product_grid(VBD, {"N": size, "phi_star": phi_star}))
    return {table: (table, from_results(rows)) for table, rows in tables.items()}


def paper_tables(paper: Paper, alpha: float) -> Tables:
    panels = [phi for _, phi in paper.regimes]
    curves = Task(VBD, as_methods("methods", [*DEFAULT_METHODS, "continued_fraction"]), alpha)
    tables = _sweep(curves, paper.N, paper.phi_star)
    stored = _sweep(Task(VBD, alpha=alpha, distributions=True), paper.N, panels)
    tables |= {"distributions": stored["distributions"], "panel_points": stored["points"]}
    orders = Task(VBD, as_methods("methods", [f"sse{k}" for k in range(9)]), alpha)
    tables["orders"] = _sweep(orders, paper.order_sizes, panels)["approximations"]

    points = [{"N": paper.N, "phi_star": phi} for phi in panels]
    regimes = transient_tables(VBD, Transients(points=points))
    tables |= {name: regimes[name] for name in ("transients", "transient_distributions")}

    sample = paper.figure1
    section = Transients(
        points=[{"N": sample.N, "phi_star": sample.phi_star, "initial": sample.initial}],
        times=list(sample.until * np.linspace(0, 1, 151) ** 2),
        runs=sample.runs,
        paths=2,
        seed=sample.seed,
    )
    simulated = transient_tables(VBD, section)
    tables |= {"sample_transients": simulated["transients"], "paths": simulated["paths"]}
    rows = [row for niche in paper.niches for row in niche_rows(niche, paper.phi_star, alpha)]
    return tables | tabulate({"niches": rows})
