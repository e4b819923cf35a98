"""Series of a model with several coordinates: the forward filter over its listed states."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from vbd.dynamics.network_runs import ensemble
from vbd.exact.network.chain import Network
from vbd.exact.uniformization import Sparse
from vbd.fitting import chains
from vbd.fitting.candidate import Candidate
from vbd.fitting.listing import Listing, OfReactions, OfSites, long_run
from vbd.fitting.observation import COUNTINGS
from vbd.fitting.parameters import Scale, Values
from vbd.fitting.series.candidate import sees_all
from vbd.fitting.series.forecast import Future
from vbd.fitting.series.problem import Law, OverTime, symptoms_of
from vbd.fitting.sizes import has_size
from vbd.inputs.visits import MISSING, Series
from vbd.models.expression import evaluate
from vbd.models.lattice import Lattice
from vbd.models.model import Model
from vbd.models.reactions import Reactions
from vbd.models.space import Space, Structured
from vbd.support.arrays import Floats, Ints

_MOST_WORK, _MOST_FORECAST_WORK = 3e8, 2e9  # jumps times links, of one step and of one forecast
_USUAL_LEAST, _LEAST = 1e-20, 1e-280  # terms below these are dropped; the second if a step is rare
_RUNS = 50  # simulated from each visit, for the mean and the variance of the next
_FIRST_PACE = 0.3  # events for each individual between visits, where a search starts
_KEPT_LISTINGS = 4


class _Window(NamedTuple):
    """The states that a step can pass through, and the links among them in order of arrival."""

    rows: Ints
    first: Ints
    sources: Ints
    links: Ints  # into the flattened rates of those rows

    @classmethod
    def of(cls, listing: Listing, rows: Ints) -> "_Window":
        local = np.full(len(listing.counts) + 1, -1)
        local[rows] = np.arange(len(rows))
        targets = local[listing.targets[rows]].ravel()
        links = np.flatnonzero(targets >= 0)
        links = links[np.argsort(targets[links], kind="stable")]
        first = targets[links].searchsorted(np.arange(len(rows) + 1))
        sources = links // listing.targets.shape[1]
        return cls(rows, first.astype(np.uint32), sources.astype(np.uint32), links)

    def chain(self, rates: Floats) -> Sparse:
        outflow = rates @ np.ones(rates.shape[1])
        rate = max(float(outflow.max()), 1e-200)
        chances = rates.ravel()[self.links] / rate
        return Sparse(rate, self.first, self.sources, chances, 1 - outflow / rate, 0 * outflow)


class _Pass(NamedTuple):
    """One run of the filter."""

    listing: Listing
    known: list[tuple[Ints, Floats]]  # at each visit: states, and their law given the counts so far
    logs: Floats


class NetworkSeries(OverTime):
    tolerance = 1e-4
    enough_worse = 5
    turns = 16

    def __init__(self, chosen: Candidate[Model], data: Series) -> None:
        super().__init__(chosen, data)
        self.by_size, self.period = True, 7 if isinstance(chosen.model, Lattice) else 0
        self._counting = COUNTINGS[chosen.request.counting]
        self._seen = np.transpose(list(data.by_type.values()) or [data.counts])
        self._from_data = sees_all(chosen.model, data) and chosen.request.counting == "exact"
        self._listings: dict[tuple[float, ...], Listing] = {}
        self._windows: dict[Listing, list[_Window]] = {}

    def __getstate__(self) -> dict[str, object]:
        return vars(self) | {"_listings": {}, "_windows": {}}

    def __call__(self, values: Values) -> float:
        found = self.filtered(values)
        return float(found.logs[self.data.follows].sum()) if found else -math.inf

    def listing(self, values: Values, anew: bool = False) -> Listing | None:
        model = self.candidate.model
        assert isinstance(model, Structured)
        key = tuple(values[name] for name in ("N", *model.bounds) if _is_whole(model, name))
        if anew or key not in self._listings:
            if not has_size(model, int(values["N"])):
                return None
            while len(self._listings) >= _KEPT_LISTINGS or key in self._listings:
                oldest = key if key in self._listings else next(iter(self._listings))
                self._windows.pop(self._listings.pop(oldest), None)
            starts = None
            if self._from_data:
                starts = np.transpose(
                    [self.data.by_type[t][self.first_visits] for t in model.states]
                )
            is_lattice = isinstance(model, Lattice)
            self._listings[key] = (
                OfSites(model, values) if is_lattice else OfReactions(model, values, starts)
            )
        return self._listings[key]

    def shown(self, listing: Listing) -> list[Ints]:
        """What is counted of each state, for each column of the data."""
        return [listing.columns[name] for name in self.data.by_type] or [listing.counts]

    def _windows_of(self, listing: Listing) -> list[_Window]:
        """For each visit. A type that only rises, or only falls, stays between its two counts."""
        if listing not in self._windows:
            whole, found = _Window.of(listing, np.arange(len(listing.counts))), []
            sources, ways = np.nonzero(listing.targets >= 0)
            moves = [c[listing.targets[sources, ways]] - c[sources] for c in self.shown(listing)]
            is_exact = self.candidate.request.counting == "exact"
            one_way = [is_exact and not ((m > 0).any() and (m < 0).any()) for m in moves]
            for visit, ends in enumerate(zip(np.roll(self._seen, 1, 0), self._seen, strict=True)):
                inside = np.ones(len(listing.counts), bool)
                for column, bounded, *pair in zip(self.shown(listing), one_way, *ends, strict=True):
                    if bounded and MISSING not in pair and visit not in self.first_visits:
                        inside &= (min(pair) <= column) & (column <= max(pair))
                found.append(whole if inside.all() else _Window.of(listing, np.flatnonzero(inside)))
            self._windows[listing] = found
        return self._windows[listing]

    def _chances(self, listing: Listing, visit: int, rows: Ints, values: Values) -> Floats:
        chances = np.ones(len(rows))
        for column, count in zip(self.shown(listing), self._seen[visit], strict=True):
            if count != MISSING:
                true = column[rows]
                chances *= self._counting.chances(count, np.arange(true.max() + 1), values)[true]
        return chances

    def prior(self, listing: Listing, values: Values, shown: list[Ints]) -> Floats | None:
        """Before a series' first count, which then tells what is `shown`.

        What is hidden is in its long-run proportions. If there are none, it is as near to the
        model's start as can be.
        """
        if self._from_data:
            return np.ones(len(listing.counts))
        groups = np.unique(np.transpose(shown), axis=0, return_inverse=True)[1]
        weights = np.zeros(len(groups) + 1)
        if listing.mixes:
            if (found := long_run(self.candidate.model, values)) is None:
                return None
            weights[listing.place(found)] = found.probabilities
        nearest = np.full(groups.max() + 1, len(groups))
        np.minimum.at(nearest, groups, listing.depth)
        unsettled = np.bincount(groups, weights[:-1])[groups] == 0
        weights = np.where(unsettled, listing.depth == nearest[groups], weights[:-1])
        return weights / np.bincount(groups, weights)[groups]

    def hidden(self, values: Values) -> str | None:
        """How what is not counted is taken to start."""
        listing = self.listing(values)
        if listing is None or len(self.data.by_type) == len(listing.columns) > 0:
            return None
        return "long_run" if listing.mixes else "start"

    def rates(self, values: Values) -> tuple[Listing, Floats] | None:
        for anew in (False, True):
            listing = self.listing(values, anew)
            if listing and (rates := listing.rates(values)) is not None:
                return listing, chains.pace(self.candidate, values) * rates
        return None

    def filtered(self, values: Values, least: float = _USUAL_LEAST) -> _Pass | None:
        if (listing := self.listing(values)) is None or not len(listing.counts):
            return None
        windows, pace = self._windows_of(listing), chains.pace(self.candidate, values)
        steps, prior = dict[int, Sparse](), self.prior(listing, values, self.shown(listing))
        found, p = _Pass(listing, [], np.zeros(len(windows))), np.zeros(len(listing.counts))
        for visit, (window, gap) in enumerate(
            zip(windows, np.diff(self.data.times, prepend=0), strict=True)
        ):
            if prior is None or not len(window.rows):
                return None
            ahead = prior[window.rows]
            if visit not in self.first_visits:
                if id(window) not in steps:
                    if (rates := listing.rates(values, window.rows)) is None:
                        return self.filtered(values, least) if self.rates(values) else None
                    steps[id(window)] = window.chain(pace * rates)
                if (step := steps[id(window)]).rate * gap * len(window.links) > _MOST_WORK:
                    return None
                ahead = step.advance(p[window.rows], gap, least)[0]
            law = ahead * self._chances(listing, visit, window.rows, values)
            if law.sum() < 1e10 * least and least > _LEAST:
                return self.filtered(values, _LEAST)
            if not law.sum() > 0:
                return None
            found.logs[visit], p[:] = math.log(law.sum()), 0.0
            p[window.rows] = law / law.sum()
            found.known.append((window.rows[law > 0], p[window.rows[law > 0]]))
        return found

    def last_state(self, listing: Listing, values: Values) -> Floats:
        """Over all states, at the visit that a forecast starts from; 0 if it is impossible."""
        p = self._chances(listing, self.last_visit, np.arange(len(listing.counts)), values)
        if np.count_nonzero(p) > 1:
            found, p = self.filtered(values), np.zeros(len(p))
            if found:
                p[found.known[self.last_visit][0]] = found.known[self.last_visit][1]
        return p

    def starts(self, held: Values) -> Iterator[Values]:
        """With every reaction at a modest pace, and some values around that."""
        free, rng = self.free_at(held), np.random.default_rng(0)
        usual = {"rate": _FIRST_PACE / self.data.usual_gap, "phi_star": 0.6}
        values = held | {p.name: p.clip(usual.get(p.name, 1.0)) for p in free}
        logs = [p for p in free if p.scale is Scale.LOG and p.name not in usual]
        if not self.candidate.model.name:
            values = self._paced(values, [p.name for p in logs])
        draws = rng.lognormal(0, 1, (4 * len(logs), len(logs)))
        others = (
            {p.name: values[p.name] * x for p, x in zip(logs, row, strict=True)} for row in draws
        )
        tried = [values, *(values | moved for moved in others)]
        noise = {"detection": 0.7, "error": 0.1}
        yield max(
            (v | {p.name: p.clip(noise.get(p.name, v[p.name])) for p in free} for v in tried),
            key=self,
        )

    def _paced(self, values: Values, names: list[str]) -> Values:
        """By least squares on the logarithms of the rates, at a typical state."""
        model = self.candidate.model
        assert isinstance(model, Reactions)
        share = self.data.counts.mean() / len(model.types)
        means = {
            name: column[column != MISSING].mean() for name, column in self.data.by_type.items()
        }
        state = {name: max(means.get(name, share), 1.5) for name in model.types}

        def logs(changed: Values) -> Floats:
            rates = [evaluate(tree, values | state | changed) for tree in chains.rate_trees(model)]
            return np.log(np.fmax(rates, 1e-9))

        slopes = np.transpose(
            [logs({n: math.e * values[n]}) - logs({}) for n in names] or [0 * logs({})]
        )
        wanted = math.log(_FIRST_PACE * min(state.values()) / self.data.usual_gap) - logs({})
        moves = np.linalg.lstsq(slopes, wanted, rcond=None)[0].clip(-25, 25)
        return values | {
            name: values[name] * math.exp(x) for name, x in zip(names, moves, strict=False)
        }

    def _runs(self, values: Values) -> tuple[_Pass, Space] | None:
        """The filter's laws, and a space to simulate in, whose counts are the states' numbers."""
        if (found := self.filtered(values)) is None or (listed := self.rates(values)) is None:
            return None
        every = np.arange(len(listed[1]))
        network = Network(listed[0].matrix(listed[1]), np.zeros(len(every)), every[None])
        return found, Space(network, every, every < 0, {}, every)

    def simulate(self, values: Values, rng: np.random.Generator) -> Series:
        """Each series keeps its first count."""
        runs, data, seen = self._runs(values), self.data, self._seen.copy()
        assert runs
        for first, stop in zip(self.first_visits, [*self.first_visits[1:], len(seen)], strict=True):
            start = rng.choice(runs[0].known[first][0], 1, p=runs[0].known[first][1])
            states = ensemble(
                runs[1], start, data.times[first + 1 : stop] - data.times[first], rng, 1
            )[0]
            true = np.transpose([column[states] for column in self.shown(runs[0].listing)])
            seen[first + 1 : stop] = self._counting.draw(true, values, rng)
        seen[self._seen == MISSING] = MISSING
        by_type = dict(zip(data.by_type, seen.T, strict=False))
        return data._replace(counts=seen.clip(0).sum(axis=1), by_type=by_type)

    def on(self, data: Series) -> "NetworkSeries":
        other = super().on(data)
        if (data.counts[other.first_visits[:1]] == self.data.counts[:1]).all() and len(
            data.names
        ) == 1:
            other._listings = dict(self._listings)
        return other

    def symptoms(self, values: Values) -> Floats:
        """From the residuals of each column, against short simulations from the visit before."""
        if (runs := self._runs(values)) is None:
            return np.full(len(self.symptom_names), math.inf)
        rng, residuals = np.random.default_rng(0), np.zeros(self._seen.shape)
        for visit, gap in zip(self.data.follows, self.data.gaps, strict=True):
            starts = rng.choice(runs[0].known[visit - 1][0], _RUNS, p=runs[0].known[visit - 1][1])
            ends = ensemble(runs[1], starts, np.array([gap]), rng, 1)[:, 0]
            true = np.array([column[ends] for column in self.shown(runs[0].listing)])
            drawn = self._counting.draw(true, values, rng)
            residuals[visit] = (self._seen[visit] - drawn.mean(axis=1)) / np.sqrt(
                drawn.var(axis=1) + 0.25
            )
        residuals[self._seen == MISSING] = 0.0
        later, everywhere = self.data.follows, np.ones(residuals[self.data.follows].size, bool)
        now, before = residuals[later].ravel(), residuals[later - 1].ravel()
        return symptoms_of(now**2 / 2, now, before, everywhere)

    def smoothed(self, values: Values, final: bool) -> list[Law] | None:
        """Of the sum of what is counted. Each visit's law is weighed by what follows it."""
        found, listed = self.filtered(values), self.rates(values)
        if not (found and listed):
            return None
        listing, matrix = listed[0], listed[0].matrix(listed[1])
        back = Sparse.of(matrix.T.tocsr(), matrix.sum(axis=1) - matrix.sum(axis=0))
        totals, every, laws = sum(self.shown(listing)), np.arange(len(listing.counts)), list[Law]()
        later = np.ones(len(every))
        for visit, (rows, law) in reversed(list(enumerate(found.known))):
            weights = np.bincount(np.asarray(totals)[rows], law * later[rows])
            laws.insert(0, (np.arange(len(weights), dtype=float), weights.astype(float)))
            later = later * self._chances(listing, visit, every, values)
            gap = self.data.times[visit] - self.data.times[visit - 1]
            later = (
                np.ones(len(every))
                if visit in self.first_visits
                else back.advance(later / later.max(), gap)[0]
            )
        return laws


def _is_whole(model: Model, name: str) -> bool:
    return name == "N" or model.bounds[name].whole


class NetworkFuture(Future):
    """Of the model's count."""

    def __init__(self, problem: NetworkSeries, start: int | None) -> None:
        self._problem, self._start = problem, start

    def counts(self, values: Values, horizons: Floats) -> Law | None:
        return self._followed(values, horizons, -1)

    def risk(self, values: Values, horizons: Floats, level: int, final: bool) -> Floats:
        found = self._followed(values, horizons, level)
        return found[1][:, : level + 1].sum(axis=1).clip(0, 1) if found else np.nan * horizons

    def _followed(self, values: Values, horizons: Floats, level: int) -> Law | None:
        problem = self._problem
        if (listed := problem.rates(values)) is None:
            return None
        (listing, rates), p = listed, problem.last_state(listed[0], values)
        if self._start is not None:
            prior = problem.prior(listing, values, [listing.counts])
            p = (listing.counts == self._start) * (0.0 if prior is None else prior)
        if not p.any():
            return None
        matrix = listing.matrix(rates * (listing.counts > level)[:, None])
        reached = np.zeros(len(p), bool)
        for state in np.flatnonzero(p):
            if not reached[state]:
                reached[breadth_first_order(matrix, state, return_predecessors=False)] = True
        chain = Sparse.of(matrix[reached][:, reached], np.zeros(reached.sum()))
        if chain.rate * horizons[-1] * len(chain.chances) > _MOST_FORECAST_WORK:
            return None
        p, size, laws = p[reached] / p.sum(), int(listing.counts.max()) + 1, []
        for gap in np.diff(horizons, prepend=0):
            p = chain.advance(p, gap, 1e-100 if level >= 0 else _USUAL_LEAST)[0]
            laws.append(np.bincount(listing.counts[reached], p, size))
        return np.arange(float(size)), np.array(laws)
