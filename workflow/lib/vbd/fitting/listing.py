"""The states of a model with several coordinates, listed once for all the rates of a fit."""

import math
from abc import ABC, abstractmethod
from functools import cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from vbd.exact.network.long_run import long_run as limit_from
from vbd.exact.network.slowest import slowest
from vbd.exact.solver import LOG_10
from vbd.fitting.parameters import Values
from vbd.fitting.sizes import MOST_STATES, has_size
from vbd.models.equations import System
from vbd.models.expression import evaluate
from vbd.models.lattice import Lattice
from vbd.models.model import Model
from vbd.models.space import Structured
from vbd.support import limits
from vbd.support.arrays import Array, Columns, Floats, Ints
from vbd.support.errors import InputError

ALL = slice(None)


class LongRun(NamedTuple):
    """The law that a model settles in, given that it has not died out. A lattice has no columns."""

    columns: Columns
    counts: Ints
    probabilities: Floats
    log10_extinction_time: float


def long_run(model: Model, values: Values) -> LongRun | None:
    """None if these values make no model, or one that settles in no single law."""
    return _long_run(model, tuple((name, values[name]) for name in ("N", *model.parameters)))


@lru_cache(16)
def _long_run(model: Structured, pairs: tuple[tuple[str, float], ...]) -> LongRun | None:
    try:
        space = model.space(dict(pairs)) if has_size(model, int(pairs[0][1])) else None
    except InputError:
        return None
    if space is None or len(space.counts) > MOST_STATES:
        return None
    columns = {} if isinstance(model, Lattice) else space.columns
    if space.lasting:
        law = limit_from(space.network, np.eye(1, len(space.counts))[0]).narrow()
        return LongRun(columns, space.counts, law, math.nan)
    found = slowest(space.network)
    if found.qsd is None:
        return None
    return LongRun(columns, space.counts, found.qsd.narrow(), -found.log_rate / LOG_10)


class Listing(ABC):
    """All states, the extinct ones too. Each has a row of ways to leave it."""

    columns: Columns
    counts: Ints
    targets: Ints  # by state and way; -1 where there is none
    depth: Ints  # the fewest events that lead to each state from the start

    @abstractmethod
    def rates(self, values: Values, rows: Ints | slice = ALL) -> Floats | None:
        """In the shape of `targets`. None if these values make no model, or reach other states."""

    @abstractmethod
    def place(self, found: LongRun) -> Ints:
        """Where those states are in this list."""

    def matrix(self, rates: Floats) -> csr_array:
        sources, ways = np.nonzero((self.targets >= 0) & (rates > 0))
        links = sources, self.targets[sources, ways]
        return csr_array((rates[sources, ways], links), shape=(len(rates), len(rates)))

    @cached_property
    def mixes(self) -> bool:
        """Whether every living state leads to every other."""
        alive = np.flatnonzero(self.counts)
        links = self.matrix(np.ones(self.targets.shape))[alive][:, alive]
        return bool(connected_components(links, connection="strong")[0] == 1)


class OfReactions(Listing):
    def __init__(self, model: Structured, values: Values, starts: Ints | None) -> None:
        """From these `starts`, a row for each, or else from the model's own."""
        self._model, system = model, model.system(values)
        self._most, self._changes = np.array(system.limits), np.array(system.changes)
        self._needs = np.array([[r.reactants[t] for t in system.types] for r in system.reactions])
        if starts is None:
            multiples = np.arange(1, self._most.max() + 1 if system.tries_multiples else 2)
            starts = np.outer(multiples, system.start).astype(np.int64)
        layers = [np.unique(starts[(starts <= self._most).all(axis=1)], axis=0)]
        known = set(self._codes(layers[0]).tolist())
        while len(layers[-1]):
            fires = self._rates_of(system, layers[-1], self._allowed(layers[-1])) > 0
            reached = (layers[-1][:, None] + self._changes)[fires]
            codes, firsts = np.unique(self._codes(reached), return_index=True)
            layers.append(reached[firsts[[code not in known for code in codes.tolist()]]])
            known.update(codes.tolist())
            fix = "fit a smaller population, or hold N lower"
            limits.require("model", len(known), MOST_STATES, "or more states", fix)
        self._states = np.vstack(layers)
        self._order = np.argsort(self._codes(self._states))
        self._open = self._allowed(self._states)
        self.depth = np.repeat(np.arange(len(layers)), [len(layer) for layer in layers])
        self.columns = dict(zip(system.types, self._states.T, strict=True))
        self.counts = self._states @ np.array(system.weights)
        fires = self._rates_of(system, self._states, self._open) > 0
        self.targets = np.where(fires, self._find(self._states[:, None] + self._changes), -1)

    def _codes(self, states: Ints) -> Ints:
        return np.ravel_multi_index(tuple(np.moveaxis(states, -1, 0)), self._most + 1, "clip")

    def _find(self, states: Ints) -> Ints:
        places = self._codes(self._states).searchsorted(self._codes(states), sorter=self._order)
        found = self._order[places.clip(max=len(self._order) - 1)]
        return np.where((self._states[found] == states).all(axis=-1), found, -1)

    def _allowed(self, states: Ints) -> Array:
        """Where a reaction has its reactants, changes something, and meets no limit."""
        has_room = (states[:, None] + self._changes <= self._most).all(axis=2)
        return has_room & (states[:, None] >= self._needs).all(axis=2) & self._changes.any(axis=1)

    @staticmethod
    def _rates_of(system: System, states: Ints, allowed: Array) -> Floats:
        """A rate that an expression would make negative has stopped."""
        point = {**system.point, **dict(zip(system.types, states.T + 0.0, strict=True))}
        rates = np.zeros(allowed.shape)
        for way, tree in enumerate(system.rates):
            rates[:, way] = evaluate(tree, point)
        return np.where(allowed, np.fmax(rates, 0.0), 0.0)

    def rates(self, values: Values, rows: Ints | slice = ALL) -> Floats | None:
        system = self._model.system(values)
        found = self._rates_of(system, self._states[rows], self._open[rows])
        is_same = system.limits == self._most.tolist() and not found[self.targets[rows] < 0].any()
        return found if is_same and found.max(initial=0) <= limits.LARGEST_RATE else None

    def place(self, found: LongRun) -> Ints:
        return self._find(np.transpose([found.columns[name] for name in self.columns]))


class OfSites(Listing):
    """The patterns of a lattice, and last the empty one."""

    def __init__(self, model: Structured, values: Values) -> None:
        self._model, space = model, model.space(values)
        matrix, size = space.network.rates, len(space.counts)
        self._links = (
            space.network.sources,
            np.arange(matrix.nnz) - matrix.indptr[space.network.sources],
        )
        self.targets = np.full((size + 1, np.diff(matrix.indptr).max() + 1), -1)
        self.targets[self._links] = matrix.indices
        self.targets[:-1, -1] = size
        self.columns, self.counts = {}, np.append(space.counts, 0)
        self.depth = self.counts

    def rates(self, values: Values, rows: Ints | slice = ALL) -> Floats | None:
        network, found = self._model.space(values).network, np.zeros(self.targets.shape)
        if network.rates.nnz != len(self._links[0]) or not math.isfinite(network.outflow.max()):
            return None
        found[self._links], found[:-1, -1] = network.rates.data, network.exits
        return found[rows]

    def place(self, found: LongRun) -> Ints:
        return np.arange(len(found.counts))
