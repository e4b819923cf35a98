"""Every number in the paper's figures that the main sweep does not hold."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from vbd.approximations.methods import DEFAULT_METHODS
from vbd.models.built_in import VBD
from vbd.stages.paper.niches import niche_rows
from vbd.stages.paper.settings import Paper
from vbd.stages.points import ChosenPoint
from vbd.stages.transients import Transients
from vbd.stages.transients.compute import transient_tables
from vbd.support.arrays import Results
from vbd.sweeps.evaluation import evaluate_whole
from vbd.sweeps.grid import Grid, product_grid
from vbd.sweeps.task import Task


def paper_tables(paper: Paper, alpha: float, grid: Grid) -> Iterator[tuple[str, Any]]:
    def sweep(size: Any, phi: Any, methods: Iterable[str], **options: Any) -> dict[str, Results]:
        task = Task(VBD, tuple(sorted(methods)), alpha, **options)
        return evaluate_whole(task, product_grid(VBD, {"N": size, "phi_star": phi}))

    panels = [phi for _, phi in paper.regimes]
    methods = [*DEFAULT_METHODS, "continued_fraction", "uniform"]
    yield from sweep(paper.N, paper.phi_star, methods).items()
    stored = sweep(paper.N, panels, DEFAULT_METHODS, distributions=True)
    yield "distributions", stored["distributions"]
    yield "panel_points", stored["points"]
    orders = ["sse", *(f"sse{k}" for k in range(9) if k != 2)]
    yield "orders", sweep(paper.order_sizes, panels, orders)["approximations"]
    yield from _transients(paper, panels)
    rows = [row for niche in paper.niches for row in niche_rows(niche, paper.phi_star, alpha)]
    yield "niches", rows
    yield "uniform", _uniform(grid)


def _transients(paper: Paper, panels: list[float]) -> Iterator[tuple[str, Any]]:
    points = [ChosenPoint({"N": paper.N, "phi_star": phi}, None) for phi in panels]
    regimes = transient_tables(Task(VBD), points, Transients(points=[{}]))
    yield "transients", regimes["transients"]
    yield "transient_distributions", regimes["transient_distributions"]

    sample = paper.figure1
    point = ChosenPoint({"N": sample.N, "phi_star": sample.phi_star}, sample.initial)
    times = list(sample.until * np.linspace(0, 1, 151) ** 2)
    section = Transients(points=[{}], times=times, runs=sample.runs, paths=2, seed=sample.seed)
    simulated = transient_tables(Task(VBD), [point], section)
    yield "sample_transients", simulated["transients"]
    yield "paths", simulated["paths"]


def _uniform(grid: Grid) -> Results:
    """The distance of `uniform` and the least of the paper's five, at each point of a map."""
    tables = evaluate_whole(Task(VBD, ("uniform", *DEFAULT_METHODS)), grid)
    distances = np.asarray(tables["approximations"]["hellinger"]).reshape(len(grid), -1)
    keys = {name: tables["points"][name] for name in ("N", "phi_star")}
    best = np.fmin.reduce(distances[:, 1:], axis=1)
    return keys | {"uniform": distances[:, 0], "best_of_five": best}
