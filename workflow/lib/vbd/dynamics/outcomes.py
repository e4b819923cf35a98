"""Which outcome comes first, and when.

With u the mean time spent in each state and a the rates into an outcome, its probability is u a.
Starting from u, and from what that gives, yields the first two moments of its time in the same way.
Quantiles are those of the extinction of the chain that is conditioned on the outcome.
"""

import math
from collections.abc import Mapping

import numpy as np
from scipy.sparse import csr_array

from vbd.dynamics.network_steps import NetworkEvolution
from vbd.dynamics.stepping import ChainEvolution
from vbd.dynamics.stopping import End, StoppedLines, stop_lines, stop_network
from vbd.exact.hitting import hitting
from vbd.exact.network.chain import Network
from vbd.exact.network.scaled import Scaled
from vbd.exact.network.slowest import slowest
from vbd.exact.solver import LOG_10
from vbd.models.line import Line
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.models.question import ADDED, NEVER, OPEN, Question
from vbd.models.space import Space, Structured, require_room
from vbd.support.arrays import Floats, Ints, Labels, Points, Results

REASONS = (
    "it cannot come first from this start",
    "it holds at the start, so its time is 0",
    "no outcome is ever reached, so there is no time",
    "its time could not be followed far enough for every quantile",
)


class Outcomes:
    """Of some points. Arrays have a row for each point and a column for each label."""

    def __init__(self, model: Model, question: Question, points: Points) -> None:
        self._question, self._points = question, points
        shape = len(points.sizes), len(question.outcomes)
        self._log_chance = np.full(shape, -np.inf)
        self._log_mean, self._log_variance = np.full((2, *shape), np.nan)
        self._log10_quantiles = np.full((*shape, len(question.levels)), np.nan)
        if isinstance(model, OneStep):
            self._solve_lines(model)
            return
        assert isinstance(model, Structured)
        for row, point in enumerate(points.each()):
            self._solve_network(row, model, point)

    def tables(self, by_name: bool = True) -> dict[str, Results]:
        """Each point's outcomes are sorted by name, or else come as they were asked for."""
        names, levels = self._question.outcomes, np.array(self._question.levels)
        shown = self._log_chance > -np.inf
        self._question.refuse_clashes(np.flatnonzero(shown.any(axis=0)) - len(names))
        # The only outcome that can come first is certain, with no rounding.
        log_chance = np.where(shown & (shown.sum(axis=1) == 1)[:, None], 0.0, self._log_chance)
        shown[:, : -len(ADDED)] = True
        order = np.argsort(names, kind="stable") if by_name else np.arange(len(names))
        rows, places = np.nonzero(shown[:, order])
        labels = order[places]
        chance = np.minimum(log_chance[rows, labels], 0.0)
        endless = labels == len(names) + NEVER
        mean, variance = (
            np.where(endless, np.nan, logs[rows, labels])
            for logs in (self._log_mean, self._log_variance)
        )
        quantiles = np.where(endless[:, None], np.nan, self._log10_quantiles[rows, labels])
        cases = [chance == -np.inf, mean == -np.inf, endless, np.isnan(quantiles).any(axis=1)]
        reasons = np.select(cases, list(range(len(cases))), -1).astype(np.int8)
        distinct = list(dict.fromkeys(names))
        codes = np.array([distinct.index(name) for name in names], np.int8)[labels]

        def keys(times: int) -> Results:
            point = {name: np.repeat(c[rows], times) for name, c in self._points.keys.items()}
            return {**point, "outcome": Labels(np.repeat(codes, times), distinct)}

        return {
            "outcomes": {
                **keys(1),
                "probability": np.exp(chance),
                "log10_probability": chance / LOG_10,
                "log10_mean_time": mean / LOG_10,
                "log10_sd_time": variance / 2 / LOG_10,
                "null_reason": Labels(reasons, REASONS),
            },
            "outcome_quantiles": {
                **keys(len(levels)),
                "level": np.tile(levels, len(rows)),
                "log10_time": quantiles.ravel(),
            },
        }

    def _settle(self, at: tuple) -> None:
        self._log_chance[at] = 0.0
        self._log_mean[at] = self._log_variance[at] = self._log10_quantiles[at] = -np.inf

    def _solve_lines(self, model: OneStep) -> None:
        lines, levels = stop_lines(model, self._question, self._points), self._question.levels
        going = lines.settled == OPEN
        self._settle((~going, lines.settled[~going]))
        self._question.require_size(self._points.sizes.max())
        two_sided = going & (lines.low.label == lines.high.label)
        for end, other in ((lines.low, lines.high), (lines.high, lines.low)):
            rows = np.flatnonzero(going & (end.label != OPEN))
            self._add((rows, end.label[rows]), *_hit(lines, rows, end, other)[0].T)
            for row in rows[(end.label[rows] != NEVER) & ~two_sided[rows]] if levels else ():
                evolution = _conditioned_line(lines, row, end, other)
                quantiles = evolution.log10_quantiles(np.array(levels))
                self._log10_quantiles[row, end.label[row]] = quantiles
        # A chain that may end on either side is no `ChainEvolution`.
        for row, point in enumerate(self._points.each()) if levels and two_sided.any() else ():
            if two_sided[row]:
                self._solve_network(row, Line(model), point)

    def _add(self, at: tuple, chance: Floats, mean: Floats, variance: Floats) -> None:
        """Another way to an outcome, which may already have one. All are logarithms."""
        total = np.logaddexp(self._log_chance[at], chance)
        old, new, first = self._log_chance[at] - total, chance - total, np.isnan(self._log_mean[at])
        before = np.where(first, mean, self._log_mean[at])
        with np.errstate(divide="ignore"):
            gap = np.maximum(before, mean) + np.log(-np.expm1(-abs(before - mean)))
        spreads = [old + np.where(first, 0, self._log_variance[at]), new + variance]
        self._log_variance[at] = np.logaddexp.reduce([*spreads, old + new + 2 * gap])
        self._log_chance[at], self._log_mean[at] = total, np.logaddexp(old + before, new + mean)

    def _solve_network(self, row: int, model: Structured, point: Mapping[str, float]) -> None:
        network, settled, exits = stop_network(model, self._question, point)
        if network is None:
            self._settle((row, settled))
            return
        require_room(network, point)
        factors, start = network.factors(), np.eye(1, len(network))[0]
        times = [factors.occupation(Scaled.of(start))]
        for _ in range(2):
            times.append(factors.occupation(times[-1]))
        for label, rates in exits.items():
            ends = np.flatnonzero(rates)
            chance, first, second = (
                t.at(ends).times(Scaled.of(rates[ends])).total() for t in times
            )
            mean = first.over(chance)
            excess = 2 * second.over(first.times(mean)).narrow().item() - 1
            self._log_chance[row, label] = chance.logarithm().item()
            self._log_mean[row, label] = mean.logarithm().item()
            self._log_variance[row, label] = 2 * mean.logarithm().item() + math.log(excess)
            if self._question.levels and label != NEVER:
                chances = factors.reward(Scaled.of(rates))
                evolution = _conditioned_network(network, rates, chances)
                levels = np.array(self._question.levels)
                self._log10_quantiles[row, label] = evolution.log10_quantiles(levels)


def _hit(lines: StoppedLines, rows: Ints, end: End, other: End) -> tuple[Floats, Floats]:
    """What `hitting` finds for these rows, and the rates of the last."""
    down = end is lines.low
    farthest = other.state + (other.label != OPEN) * (-1 if down else 1)
    spans = np.column_stack([rows, farthest[rows], lines.start[rows], end.state[rows]])
    found, rates = np.empty((len(rows), 3)), np.zeros((2, lines.birth.shape[1]))
    towards, away = (lines.death, lines.birth) if down else (lines.birth, lines.death)
    hitting(towards, away, spans, found, rates)
    return found, rates


def _conditioned_line(lines: StoppedLines, row: int, end: End, other: End) -> ChainEvolution:
    """Its states are the distances from the target."""
    rates, target = _hit(lines, np.array([row]), end, other)[1], end.state[row]
    outwards = rates[:, target + 1 :] if end is lines.low else rates[:, :target][:, ::-1]
    death, birth = (line[outwards[0] > 0] for line in outwards)
    start = np.eye(1, len(birth) + 1, abs(lines.start[row] - target))[0]
    return ChainEvolution(birth, death, start)


def _conditioned_network(network: Network, exits: Floats, chances: Scaled) -> NetworkEvolution:
    """`chances` are those of leaving by these `exits`, from each state."""
    states = np.flatnonzero(chances.mantissa)
    network, chances = network.among(states, exits), chances.at(states)
    ratios = chances.at(network.rates.indices).over(chances.at(network.sources))
    data = Scaled.of(network.rates.data).times(ratios).narrow()
    rates = csr_array((data, network.rates.indices, network.rates.indptr), network.rates.shape)
    rates.eliminate_zeros()
    network = Network(rates, Scaled.of(network.exits).over(chances).narrow(), network.coordinates)
    ones, rows = np.ones(len(states), np.int64), np.arange(len(states))
    return NetworkEvolution(Space(network, ones, ones < 0, {}, rows), 0, slowest(network))
