"""What a sweep computes at each point, the tables that it fills, and what it asks of a model."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from enum import Enum, auto
from typing import Any, NamedTuple

from vbd.approximations.methods import WELL_MIXED
from vbd.models.model import Model
from vbd.support.arrays import Floats
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.lazy import locate
from vbd.support.values import as_integer
from vbd.sweeps.grid import Grid
from vbd.sweeps.kinds import Block
from vbd.tables.schemas import POINT, Schema

SCHEMAS = {
    "points": Schema(
        POINT,
        "log10_lambda1 lambda2 log10_extinction_time regime:text mean variance skewness mode:int "
        "best_method:text log10_lambda2 mass_at_limit log10_alpha log10_rise solver:text "
        "log10_lambda1_error mean_error null_reason:text stationary_mean stationary_variance",
    ),
    "approximations": Schema(
        f"{POINT} method:text",
        "hellinger clipped_mass log10_lambda1_flux log10_lambda1_passage null_reason:text",
    ),
    "spectra": Schema(f"{POINT} k:int", "log10_rate"),
    "distributions": Schema(f"{POINT} method:text n:int", "probability"),
}


class Simulation(NamedTuple):
    """For points that are too large to solve."""

    events: int = 10**8
    seed: int = 1


def as_simulation(given: object) -> Simulation:
    """From a mapping with either key, or from None."""
    if not isinstance(given, Mapping | None):
        raise InputError(f"simulation: {shorten(given)} is not allowed; give `events` and `seed`.")
    values = Simulation()._asdict() | dict(given or {})
    for name in values.keys() - set(Simulation._fields):
        raise InputError(f"simulation.{name}: unknown key; {suggest(name, Simulation._fields)}")
    return Simulation(
        as_integer("simulation.events", values["events"], 10**4, 10**13),
        as_integer("simulation.seed", values["seed"], 0, 2**53),
    )


@dataclass(frozen=True)
class Task:
    model: Model
    methods: tuple[str, ...] = ()
    alpha: float | None = None  # None scales the default to the model's unit of time
    spectrum: int = 0  # decay rates to store, capped at N
    distributions: bool = False
    simulation: Simulation = Simulation()  # noqa: RUF009 (a tuple)

    def __post_init__(self) -> None:
        for table, schema in self._schemas.items():
            schema.refuse_clashes(table, self.model.parameters)

    @property
    def kind(self) -> "Kind":
        return kind_of(self.model)

    @property
    def _schemas(self) -> dict[str, Schema]:
        wanted = {"spectra": self.spectrum, "distributions": self.distributions}
        schemas = {table: SCHEMAS[table] for table in SCHEMAS if wanted.get(table, True)}
        columns = " ".join([schemas["points"].values, *self.kind.columns(self.model)])
        return schemas | {"points": replace(schemas["points"], values=columns)}

    @property
    def tables(self) -> dict[str, Schema]:
        parameters = self.model.parameters
        return {table: schema.at_points(parameters) for table, schema in self._schemas.items()}


class Fate(Enum):
    LIFETIME = auto()
    LONG_RUN = auto()  # a stationary law other than extinction


class Kind(ABC):
    """Its methods take the kind's own subclass of Model."""

    # Whether a point costs so much that its distributions are always kept, not found again.
    costly = False

    @abstractmethod
    def default_methods(self, model: Any) -> tuple[str, ...]: ...

    def applies(self, model: Any, method: str) -> bool:
        """False if the method gives nothing at any point of any model of this sort."""
        return method != WELL_MIXED

    def columns(self, model: Any) -> list[str]:
        """Those that it adds to the `points` table."""
        return []

    @abstractmethod
    def check(self, task: Task, grid: Grid) -> None:
        """Refuse bad points, as far as that can be afforded before any job starts."""

    @abstractmethod
    def fates(self, task: Task, grid: Grid) -> set[Fate]:
        """Those that a sample of the points has, which decide what is worth a map."""

    @abstractmethod
    def checked_initial(self, model: Any, point: Mapping[str, float], given: Any, key: str) -> Any:
        """A state to start from, as a config gives it."""

    def count_in(self, model: Any, initial: Any) -> int:
        """The count in such a state."""
        return int(initial)

    @abstractmethod
    def top_rate(self, task: Task, point: Mapping[str, float], key: str) -> float:
        """The most events in a unit of time. Refuses a point that is too large to follow."""

    @abstractmethod
    def seconds(self, task: Task, grid: Grid) -> Floats:
        """The estimated CPU time of all the points at each N."""

    @abstractmethod
    def megabytes(self, task: Task, grid: Grid) -> int:
        """Enough memory for a job that solves these points."""

    @abstractmethod
    def solve(self, task: Task, grid: Grid) -> Iterator[Block]:
        """The points in order, a block at a time."""


def kind_of(model: Model) -> Kind:
    return locate(f"vbd.sweeps.kinds.{model.kind}.KIND")
