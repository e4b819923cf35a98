"""What a sweep computes at each point, and the tables that it fills."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, NamedTuple

from vbd.models.model import Model
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.lazy import locate
from vbd.support.values import as_integer
from vbd.tables.schemas import POINT, Schema

if TYPE_CHECKING:
    from vbd.sweeps.kinds import Kind

SCHEMAS = {
    "points": Schema(
        POINT,
        "log10_lambda1 lambda2 log10_extinction_time regime:text mean variance skewness mode:int "
        "best_method:text log10_lambda2 mass_at_limit log10_alpha log10_rise solver:text "
        "log10_lambda1_error mean_error null_reason:text",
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


def kind_of(model: Model) -> "Kind":
    return locate(f"vbd.sweeps.kinds.{model.kind}.KIND")
