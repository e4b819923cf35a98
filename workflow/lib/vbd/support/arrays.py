"""Arrays, and columns of results."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Array = NDArray[Any]
Columns = dict[str, Array]


class Labels(NamedTuple):
    """A column of text as indices into `names`, with -1 for null."""

    codes: Array
    names: Sequence[str]


Results = dict[str, Array | Labels]


def join(blocks: Sequence[Results]) -> Results:
    """The rows of all `blocks`, which have the same columns."""
    if len(blocks) == 1:
        return blocks[0]
    joined: Results = {}
    for name, first in blocks[0].items():
        parts: list[Any] = [block[name] for block in blocks]
        if isinstance(first, Labels):
            joined[name] = _join_labels(parts)
        else:
            joined[name] = np.concatenate(parts)
    return joined


def _join_labels(parts: Sequence[Labels]) -> Labels:
    names = list(dict.fromkeys(name for part in parts for name in part.names))
    codes = [np.array([*map(names.index, part.names), -1], np.int8)[part.codes] for part in parts]
    return Labels(np.concatenate(codes), names)


class Points(NamedTuple):
    """Points that are solved together: the N of each, and a column for each parameter."""

    sizes: Ints
    parameters: Columns

    @classmethod
    def one(cls, point: Mapping[str, float]) -> "Points":
        columns = {name: np.array([float(value)]) for name, value in point.items()}
        return cls(columns.pop("N").astype(np.int64), columns)

    @property
    def keys(self) -> Columns:
        return {"N": self.sizes} | self.parameters

    def each(self) -> Iterator[dict[str, float]]:
        for row in range(len(self.sizes)):
            yield {name: column[row].item() for name, column in self.keys.items()}
