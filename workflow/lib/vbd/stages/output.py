"""What the stages share: their points, and their rows as tables."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

import pyarrow as pa

from vbd.config.sections import AtPoints
from vbd.models.model import Model
from vbd.solution import Solution
from vbd.tables.build import from_parts

# A file's name to its kind of table and its rows.
Tables = dict[str, tuple[str, pa.Table]]
Part = dict[str, Any]


def solutions(model: Model, section: AtPoints) -> Iterator[tuple[Solution, Part]]:
    """Each distinct point, with its key columns."""
    seen = []
    for point in section.points:
        s = Solution(model, point)
        key = {"N": s.N, **s.parameters, "initial": int(point.get("initial", s.default_initial))}
        if key not in seen:
            seen.append(key)
            yield s, key


def tabulate(parts: Mapping[str, Iterable[Part]], parameters: Sequence[str] = ()) -> Tables:
    return {table: (table, from_parts(table, rows, parameters)) for table, rows in parts.items()}
