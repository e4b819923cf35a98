"""`vbd.solve` and `vbd.sweep`."""

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any

from vbd.approximations.methods import as_methods
from vbd.models.built_in import as_model
from vbd.models.model import Model, checked_point
from vbd.solution import Solution
from vbd.support import limits
from vbd.support.values import as_positive
from vbd.sweeps.evaluation import evaluate_whole
from vbd.sweeps.grid import product_grid
from vbd.sweeps.task import Task, as_simulation, kind_of

if TYPE_CHECKING:
    from pandas import DataFrame


def _task(model: object, methods: object, given: dict[str, Any]) -> tuple[Task, dict[str, Any]]:
    """The task, and the arguments that make the point. A parameter's name wins over an option's."""
    given = {name: value for name, value in given.items() if value is not None}
    model = as_model(model).with_axes(given)
    alpha, simulation = (
        None if name in model.parameters else given.pop(name, None)
        for name in ("alpha", "simulation")
    )
    methods = kind_of(model).default_methods(model) if methods is None else methods
    task = Task(
        model,
        as_methods("methods", methods),
        None if alpha is None else as_positive("alpha", alpha),
        simulation=as_simulation(simulation),
    )
    return task, given


def solve(
    N: int | None = None,
    phi_star: float | None = None,
    *,
    model: str | Model = "vbd",
    alpha: float | None = None,
    simulation: Mapping[str, int] | None = None,
    **parameters: float,
) -> Solution:
    """Solve one point.

    Args:
        N: The places in the niche, or the largest state. A graph has its own.
        phi_star: The share of them that the rate equation fills, if the model has it.
        model: The name of a built-in model, or a `vbd.Model`.
        alpha: The largest lambda1 of the quasi-steady regime. By default 0.01 times the death
            rate at n = 1. If the model has a parameter of this name, it is that parameter.
        simulation: `events` and `seed`, for a lattice that is too large to solve exactly.
        **parameters: The model's other parameters.

    Returns:
        A `vbd.Solution`.

    Example:
        >>> round(vbd.solve(N=100, phi_star=0.9).log10_lambda1, 2)
        -59.41
        >>> vbd.solve(N=100, model="sis", R0=1.2).regime
        'bimodal'
    """
    given = {"N": N, "phi_star": phi_star, "alpha": alpha, "simulation": simulation}
    task, point = _task(model, (), given | parameters)
    return Solution(task, checked_point(task.model, point))


def sweep(
    N: Any = None,
    phi_star: Any = None,
    *,
    model: str | Model = "vbd",
    methods: Iterable[str] | None = None,
    alpha: Any = None,
    simulation: Any = None,
    **parameters: Any,
) -> tuple["DataFrame", "DataFrame"]:
    """Solve every point of a grid, on one core.

    Args:
        N, phi_star, **parameters: The axes, each a number, a sequence or a range as in a config.
        model, alpha, simulation: As for `solve`.
        methods: The approximations to score. By default the paper's five, or `well_mixed`.

    Returns:
        The tables `points` and `approximations`. Null is NaN, as pandas has it.

    Example:
        >>> points, scores = vbd.sweep(N=100, phi_star=[0.03, 0.18, 0.4])
        >>> list(points.regime)
        ['unimodal', 'bimodal', 'quasi_steady']
    """
    from vbd.tables.frames import to_frame  # `solve` should not wait for pandas

    given = {"N": N, "phi_star": phi_star, "alpha": alpha, "simulation": simulation}
    task, axes = _task(model, methods, given | parameters)
    grid = product_grid(task.model, axes)
    fix = "send a sweep of this size through the workflow"
    limits.require("sweep", len(grid), limits.POINTS_IN_MEMORY, "points", fix)
    tables = evaluate_whole(task, grid)
    return to_frame(tables["points"]), to_frame(tables["approximations"])
