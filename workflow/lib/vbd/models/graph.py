"""A niche whose neighbours are the user's own."""

from typing import Any

import numpy as np

from vbd.inputs.graphs import read_graph
from vbd.models.lattice import Lattice, Sites
from vbd.support import limits
from vbd.support.errors import InputError, shorten


class Graph(Lattice):
    most_exact = 13

    def __init__(self, *, graph: object) -> None:
        self._key, self._names, pairs, self.notes = read_graph(graph)
        limits.require(self._key, len(self._names), limits.SITES, "sites", "use a smaller niche")
        index = {name: place for place, name in enumerate(self._names)}
        # In the order given, so that `spec` numbers the sites as this does.
        self._edges = np.sort([[index[a], index[b]] for a, b in pairs], axis=1)
        self.size = len(self._names)
        self.layout = f"{self.size:,} sites with {len(self._edges):,} pairs of neighbours"
        self._require_one_piece()

    def _require_one_piece(self) -> None:
        from scipy.sparse import csr_array  # slow to import
        from scipy.sparse.csgraph import connected_components

        first, neighbours = self.sites(len(self._names))
        matrix = csr_array((np.ones(len(neighbours)), neighbours, first), (len(self._names),) * 2)
        pieces, labels = connected_components(matrix, directed=False)
        if pieces > 1:
            smallest = np.flatnonzero(labels == np.bincount(labels).argmin())
            names = shorten([self._names[index] for index in smallest])
            raise InputError(
                f"{self._key}: the graph is in {pieces} pieces, and no other site touches {names}; "
                "add the missing neighbours, remove those sites, or give each piece a run of its "
                "own. If these are the names of columns, call them source and target."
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
