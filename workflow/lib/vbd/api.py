"""`vbd.solve` and `vbd.sweep`."""

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from vbd.approximations.methods import DEFAULT_ALPHA, DEFAULT_METHODS, as_methods
from vbd.models.model import Model, as_model
from vbd.solution import Solution
from vbd.support import limits
from vbd.support.values import as_positive
from vbd.sweeps.evaluation import evaluate_whole
from vbd.sweeps.grid import checked_point, product_grid
from vbd.sweeps.task import Task

if TYPE_CHECKING:
    from pandas import DataFrame


def _split(model: Model, given: dict[str, Any]) -> tuple[dict[str, Any], float]:
    """The point's arguments, and the regime threshold unless the model has its own `alpha`."""
    given = {name: value for name, value in given.items() if value is not None}
    alpha = DEFAULT_ALPHA if "alpha" in model.parameters else given.pop("alpha", DEFAULT_ALPHA)
    return given, as_positive("alpha", alpha)


def solve(
    N: int,
    phi_star: float | None = None,
    *,
    model: str | Model = "vbd",
    alpha: float | None = None,
    **parameters: float,
) -> Solution:
    """Solve one point exactly. Other models take their parameters by name.

    `alpha` (0.01) is the largest lambda1 of the quasi-steady regime. If the model has a
    parameter of that name, it is that parameter.
    """
    model = as_model(model)
    point, threshold = _split(model, {"N": N, "phi_star": phi_star, "alpha": alpha} | parameters)
    return Solution(model, checked_point(model, point), threshold)


def sweep(
    N: Any,
    phi_star: Any = None,
    *,
    model: str | Model = "vbd",
    methods: Iterable[str] = DEFAULT_METHODS,
    alpha: Any = None,
    **parameters: Any,
) -> tuple["DataFrame", "DataFrame"]:
    """The `points` and `approximations` tables of a grid, computed on one core.

    Each axis is a number, a sequence or a range as in a config. Null is NaN, as pandas has it.
    """
    from vbd.tables.frames import to_frame  # `solve` should not wait for pandas

    model = as_model(model)
    axes, threshold = _split(model, {"N": N, "phi_star": phi_star, "alpha": alpha} | parameters)
    task, grid = Task(model, as_methods("methods", methods), threshold), product_grid(model, axes)
    fix = "send a sweep of this size through the workflow"
    limits.require("sweep", len(grid), limits.POINTS_IN_MEMORY, "points", fix)
    points, approximations = map(to_frame, evaluate_whole(task, grid).values())
    return points, approximations
