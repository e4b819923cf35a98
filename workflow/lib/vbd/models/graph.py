"""A niche whose neighbours are the user's own."""

import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np

from vbd.models.lattice import Lattice, Sites
from vbd.support import limits
from vbd.support.errors import InputError, shorten
from vbd.support.lazy import locate


class Graph(Lattice):
    most_exact = 13

    def __init__(self, *, graph: Any) -> None:
        self._key, given = "model.graph", getattr(graph, "edges", graph)
        if isinstance(graph, str | os.PathLike):
            # The reader stands above the models, which it checks points against.
            given, self.notes = locate("vbd.inputs.edges.read_edges")(Path(graph).expanduser())
            self._key = Path(graph).name
        pairs = _pairs(given)
        self._names = list(dict.fromkeys(name for pair in pairs for name in pair))
        limits.require(self._key, len(self._names), limits.SITES, "sites", "use a smaller niche")
        index = {name: place for place, name in enumerate(self._names)}
        ends = np.sort([[index[a], index[b]] for a, b in pairs], axis=1)
        self._edges = np.unique(ends[ends[:, 0] != ends[:, 1]], axis=0)
        self.size = len(self._names)
        self.layout = f"{self.size:,} sites with {len(self._edges):,} pairs of neighbours"
        self._require_one_piece()

    def _require_one_piece(self) -> None:
        from scipy.sparse import csr_array  # slow to import
        from scipy.sparse.csgraph import connected_components

        first, neighbours = self.sites(len(self._names))
        matrix = csr_array((np.ones(len(neighbours)), neighbours, first), (len(self._names),) * 2)
        pieces, labels = connected_components(matrix, directed=False)
        if pieces > 1 or not len(neighbours):
            smallest = np.flatnonzero(labels == np.bincount(labels).argmin())
            names = shorten([self._names[index] for index in smallest])
            raise InputError(
                f"{self._key}: the graph is in {pieces} pieces, and no other site touches {names}; "
                "add the missing neighbours, or give each piece a run of its own."
            )

    @property
    def spec(self) -> dict[str, Any]:
        return {"graph": [[self._names[a], self._names[b]] for a, b in self._edges]}

    def check_size(self, key: str, size: int) -> None:
        if size != self.size:
            raise InputError(
                f"{key}: {size} is not the number of sites; give {self.size}, or leave N out."
            )

    def sites(self, size: int) -> Sites:
        both = np.unique(np.vstack([self._edges, self._edges[:, ::-1]]), axis=0)
        return Sites(both[:, 0].searchsorted(np.arange(size + 1)), both[:, 1].copy())

    def site_names(self, size: int) -> list[str]:
        return self._names


def _pairs(given: object) -> list[tuple[str, str]]:
    items = list(given) if isinstance(given, Iterable) else []
    for item in items or [given]:
        if not isinstance(item, list | tuple | np.ndarray) or len(item) != 2:
            raise InputError(
                f"model.graph: {shorten(item)} is not a pair of sites; give a file, or a list "
                "such as [[1, 2], [2, 3]]."
            )
    return [(str(a), str(b)) for a, b in items]
