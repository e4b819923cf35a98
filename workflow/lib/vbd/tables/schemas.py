"""How a table's columns are declared. Format version 1.

Columns may be added. None is ever renamed, retyped or removed without a new version and a
migration in `vbd.tables.io`.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from vbd.support.errors import InputError

FORMAT_VERSION = 1
# Stands for N and the model's parameters.
POINT = "<point>"
_TYPES = {"": "double", "int": "int64", "text": "string", "flag": "bool"}


@dataclass(frozen=True)
class Schema:
    """Columns separated by spaces, each a double unless it ends in `:int`, `:text` or `:flag`."""

    key: str
    values: str
    order: str = ""  # the columns that sort it, if not the key

    def at_points(self, parameters: Sequence[str]) -> "Schema":
        """With N and `parameters` in place of POINT."""
        return replace(self, key=self.key.replace(POINT, " ".join(["N:int", *parameters])))

    @property
    def key_columns(self) -> list[str]:
        return list(_typed(self.order or self.key))

    @property
    def columns(self) -> dict[str, str]:
        """Arrow type names by column."""
        return _typed(f"{self.key} {self.values}")

    @property
    def texts(self) -> list[str]:
        return [name for name, kind in self.columns.items() if kind == "string"]

    def refuse_clashes(self, table: str, parameters: Iterable[str]) -> None:
        """Parameters become columns, so they cannot share a name with another column."""
        for name in self.columns.keys() & set(parameters):
            raise InputError(
                f"model: the parameter {name!r} is also a column of {table}.parquet; rename it, "
                f"for example to {name}1."
            )


def with_intervals(names: str, kind: str = "") -> str:
    """Each of the columns `names`, followed by its `_low` and `_high`."""
    return " ".join(f"{name}{end}{kind}" for name in names.split() for end in ("", "_low", "_high"))


def _typed(columns: str) -> dict[str, str]:
    parts = (column.partition(":") for column in columns.split())
    return {name: _TYPES[kind] for name, _, kind in parts}
