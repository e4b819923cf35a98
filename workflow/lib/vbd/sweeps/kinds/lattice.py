"""Niches with a shape: solved like reactions while they are small, and simulated beyond that."""

from collections.abc import Mapping
from typing import Any

from vbd.models.lattice import Lattice
from vbd.sweeps.grid import Grid
from vbd.sweeps.kinds import Block
from vbd.sweeps.kinds.reactions import ReactionsKind
from vbd.sweeps.kinds.sizing import Cost
from vbd.sweeps.task import Task


class LatticeKind(ReactionsKind):
    def columns(self, model: Any) -> list[str]:
        return [*super().columns(model), "log10_lambda1_bound"]

    def size(self, task: Task, point: Mapping[str, float]) -> Cost:
        if _model(task).is_exact(point["N"]):
            return super().size(task, point)
        # A plain run, and about as much again where extinction is rare.
        return Cost(0, 0.01 + 2e-8 * task.simulation.events, 100)

    def check(self, task: Task, grid: Grid) -> None:
        """Its rates are sound at every point of a grid."""

    def checked_initial(
        self, model: Any, point: Mapping[str, float], given: Any, key: str
    ) -> dict[str, int]:
        model.require_exact(key, int(point["N"]))
        return super().checked_initial(model, point, given, key)

    def top_rate(self, task: Task, point: Mapping[str, float], key: str) -> float:
        _model(task).require_exact(f"{key}.N", int(point["N"]))
        return super().top_rate(task, point, key)

    def block(self, task: Task, point: dict[str, float]) -> Block:
        if _model(task).is_exact(point["N"]):
            return super().block(task, point)
        from vbd.sweeps.solvers.simulated import SimulatedBlock

        return SimulatedBlock(task, point, _model(task))


def _model(task: Task) -> Lattice:
    assert isinstance(task.model, Lattice)
    return task.model


KIND = LatticeKind()
