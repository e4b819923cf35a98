"""The paper: its five figures from our numbers, three of our own, and an audit of its claims."""

from pathlib import Path
from typing import Any

from vbd.approximations.methods import DEFAULT_METHODS
from vbd.models.built_in import VBD
from vbd.stages import transients
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.stages.paper.settings import MAPS, Paper
from vbd.stages.sweep import Shown
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.support.values import as_integer, as_size
from vbd.sweeps.grid import product_grid
from vbd.sweeps.task import SCHEMAS, Task
from vbd.tables.schemas import POINT, Schema

_HERE = "vbd.stages.paper"
_TABLES = {
    **{name: SCHEMAS[name] for name in ("points", "approximations", "distributions")},
    "orders": SCHEMAS["approximations"],
    "panel_points": SCHEMAS["points"],
    **{t: transients.TABLES[t] for t in ("transients", "transient_distributions", "paths")},
    "sample_transients": transients.TABLES["transients"],
    "uniform": Schema(POINT, "uniform best_of_five"),
    "niches": Schema(
        "niche:text cells:int phi_star",
        "N:int regime:text log10_extinction_time log10_days_low log10_days_high log10_years_low "
        "log10_years_high",
    ),
}
CLAIMS = Schema(
    "claim:text",
    "printed:text computed:text verdict:text statement:text criterion:text holds_for:text "
    "order:int",
    order="order",
)


def plan(run: Run, paper: Paper) -> Work:
    if "grid" not in run.works:
        raise InputError("grid: missing; the paper's maps need one, or set `paper: false`.")
    sweep = run.works["grid"]
    _check(run, paper, sweep.shares)
    tables = {name: schema.at_points(VBD.parameters) for name, schema in _TABLES.items()}
    arguments = {"paper": paper, "alpha": sweep.shares.alpha, "grid": sweep.shares.view.grid}
    seconds = _seconds(paper, sweep.shares)
    jobs = [
        run.job(
            f"{_HERE}.compute.paper_tables",
            arguments,
            tables,
            folder="tables/paper",
            seconds=seconds,
        ),
        run.job(
            f"{_HERE}.claims.claim_tables",
            {},
            {"claims": CLAIMS},
            rule="claims",
            local=True,
            seconds=2,
        ),
    ]
    chapter = Chapter("The paper's claims", Path(__file__).with_name("chapter.html.j2"), ["claims"])
    borrowed = {f"grid_{name}": sweep.files[name] for name in ("points", "approximations")}
    return Work(jobs, _figures(paper, sweep.shares), chapter, borrowed=borrowed)


def _seconds(paper: Paper, shown: Shown) -> float:
    """Of its maps, its sweeps along phi* and its transients, which outweigh the rest."""
    task = Task(VBD, (*DEFAULT_METHODS, "uniform"))
    row = product_grid(VBD, {"N": paper.N, "phi_star": paper.phi_star})
    sweeps = sum(task.kind.seconds(task, grid).sum() for grid in (shown.view.grid, row))
    sample = paper.figure1
    points = [{"N": float(size)} for size in (*(paper.N for _ in paper.regimes), sample.N)]
    events = 2 * sample.N * sample.until * sample.runs
    return 1 + float(sweeps) + transients.seconds_of(task, points, events=events)


def _check(run: Run, paper: Paper, shown: Shown) -> None:
    if run.model != VBD:
        raise InputError("paper: is for the vbd model; remove it or set `model: vbd`.")
    if missing := ", ".join(name for name in MAPS if name not in shown.methods):
        raise InputError(f"methods: figure 4 needs {missing}; add them, or set `paper: false`.")
    if len({phi for _, phi in paper.regimes}) < 3 or not all(phi for _, phi in paper.regimes):
        raise InputError(f"paper.regimes: {paper.regimes} will not do; give three values above 0.")
    if len({niche.name for niche in paper.niches}) < len(paper.niches):
        raise InputError("paper.niches: two have the same name; rename one.")
    as_size("paper.order_sizes", paper.order_sizes[0])
    paths = paper.figure1
    as_integer("paper.figure1.initial", paths.initial, 1, paths.N)
    limits.require("paper.N", paper.N, 10**4, "states", "use a smaller N")
    events, fix = 2 * paths.N * paths.until, "shorten `until`"
    limits.require("paper.figure1", events, limits.PATH_EVENTS, "events a run", fix)
    limits.require("paper.figure1", events * paths.runs, limits.SIMULATED_EVENTS, "events", fix)


def _figures(paper: Paper, shown: Shown) -> dict[str, Figure]:
    with_maps = {"paper": paper, "shown": shown}
    arguments: dict[str, Any] = {
        "figure2": with_maps,
        "figure4": {"shown": shown},
        "uniform_comparison": with_maps,
    }
    return {
        name: Figure(
            f"{_HERE}.{'figures' if name.startswith('figure') else 'own_figures'}.{name}",
            caption,
            arguments.get(name, {"paper": paper}),
        )
        for name, caption in _CAPTIONS.items()
    }


_CAPTIONS = {
    "figure1": (
        "The model. A: a cell divides only into an empty place, and a lost cell leaves one. B: "
        "the rate equation settles at Nφ*, while single niches die out, and so the mean over many"
        " runs falls."
    ),
    "figure2": (
        "Exact behaviour. A: the chain of states. B: λ1 and the relative gap to λ2, with log10 λ1"
        " inset. C to E: the distribution over time in each regime, from the state nearest above "
        "Nφ*; dots mark the extinct state, and the insets condition on survival. F: the phase "
        "diagram."
    ),
    "figure3": (
        "The approximations. A to C: each against the exact quasi-stationary distribution, one "
        "panel for each regime; curves that leave a panel are cut off. D: Hellinger distance, "
        "with a log scale inset."
    ),
    "figure4": (
        "Hellinger distance of four approximations over the grid, with the edges of the regimes."
    ),
    "figure5": (
        "λ1 estimated from each approximation. A: from the flux into extinction, which rests on "
        "f(1) alone and is missing where that was clipped. B: from the mean passage time, which "
        "averages over all states. Insets show each estimate's error over all φ*."
    ),
    "expansion_order": (
        "Accuracy of the renormalized system-size expansion against its order. The series is "
        "asymptotic: higher orders help far from extinction, at large Nφ*², and harm near it. An "
        "order is missing where it gives no positive weight at all."
    ),
    "niche_lifetimes": (
        "Extinction times of niches with a known mean cell number. At each φ*, N is the whole "
        "number nearest to cells/φ*, which makes the steps. Bands span the division periods."
    ),
    "uniform_comparison": (
        "Our one formula against the paper's five. A: the least Hellinger distance of the five at"
        " each point. B: that of the uniform formula, on the same scale. C: all six along φ*."
    ),
}

STAGE = Stage(Paper, plan)
