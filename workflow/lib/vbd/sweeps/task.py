"""What a sweep computes at each point."""

from collections.abc import Iterable
from dataclasses import dataclass

from vbd.approximations.methods import DEFAULT_ALPHA, DEFAULT_METHODS
from vbd.models.model import Model
from vbd.support.errors import InputError
from vbd.tables.schemas import SCHEMAS


@dataclass(frozen=True)
class Task:
    model: Model
    methods: tuple[str, ...] = tuple(sorted(DEFAULT_METHODS))
    alpha: float = DEFAULT_ALPHA
    spectrum: int = 0  # decay rates to store, capped at N
    distributions: bool = False

    def __post_init__(self) -> None:
        check_columns(self.model, self.tables)

    @property
    def tables(self) -> list[str]:
        stored = {"spectra": self.spectrum, "distributions": self.distributions}
        return ["points", "approximations", *(table for table in stored if stored[table])]


def check_columns(model: Model, tables: Iterable[str]) -> None:
    """Parameters become columns, so they cannot share a name with another column."""
    for table in tables:
        for name in SCHEMAS[table].columns().keys() & set(model.parameters):
            raise InputError(
                f"model: the parameter {name!r} is also a column of {table}.parquet; rename it, "
                f"for example to {name}1."
            )
