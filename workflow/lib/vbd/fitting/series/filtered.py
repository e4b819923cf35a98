"""Noisy or large counts of a one-step model: the likelihood is that of the forward filter."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np

from vbd.dynamics.thinned import Thinned, run, states_up_to
from vbd.fitting import chains
from vbd.fitting.candidate import Candidate
from vbd.fitting.noise import NOISE_PARAMETERS
from vbd.fitting.observation import COUNTINGS, Bands, bands
from vbd.fitting.parameters import Estimate, LogLikelihood, Values
from vbd.fitting.series import gaussian
from vbd.fitting.series.problem import (
    FINEST,
    Law,
    OneStepOverTime,
    forgetting_time,
    symptoms_of,
)
from vbd.inputs.visits import Series
from vbd.models.model import Model
from vbd.support.arrays import Floats, Ints


class Effort(NamedTuple):
    """Paths rarer than exp(-depth) are left out, unless a step is nearly as rare itself."""

    depth: float
    spare: float  # by which the depth must exceed a step's own
    deepest: float
    work: float  # for each visit, at most, in jumps times states


_SEARCHING, _FINAL = Effort(13.0, 6.0, 120.0, 2e6), Effort(35.0, 25.0, 650.0, 2e8)
_MOST_WHOLE = 3000  # up to this true number, the final likelihood is tried on every state
_CONVERGED = 0.01  # a change of the log-likelihood, when the spacing is halved
# Once the estimate is known, values that cost this many times as much, and are not cheap anyway,
# are left untried. An interval that runs into them is left open.
_DEARER, _CHEAP, _NEARLY_ALL = 12, 1e5, 0.8
_SLOW = 3 * _CHEAP
_HOPELESS = 25.0  # likewise, a step that is this much rarer than any at the estimate is left rough
_LOUDER = ((0.1, 0.9), (0.3, 0.7), (0.8, 0.5))  # errors, and factors on detection
_STIFF = 500  # jumps in a step, from which it pays to ask whether the population has settled


class Pass(NamedTuple):
    """One run of the filter."""

    chain: Thinned
    gaps: Floats
    seen: Bands  # the chances of the counts, each over its greatest
    known: Floats  # in the same places, the law of the state given the counts so far
    logs: Floats  # of each count's probability given those before it
    work: float

    def law(self, visit: int, weights: Floats) -> Law:
        own = weights[self.seen.offsets[visit] : self.seen.offsets[visit + 1]]
        states = self.chain.states[self.seen.first[visit] :][: len(own)]
        return states, own[: len(states)]


class FilteredSeries(OneStepOverTime):
    tolerance = 3e-3
    enough_worse = 5
    turns = 30

    def __init__(self, chosen: Candidate[Model], data: Series) -> None:
        super().__init__(chosen, data)
        self._gaps = np.full(len(data.counts), -1.0)
        self._gaps[data.follows] = data.gaps
        self._later, self._longest = data.follows, float(data.gaps.max(initial=-1))
        self._counting = COUNTINGS[chosen.request.counting]
        self._budget = _SEARCHING.work * len(self._gaps)
        self._deepest = _SEARCHING.deepest
        self._grids: dict[float, _OnGrid] = {}

    def __getstate__(self) -> dict[str, object]:
        return {
            name: value for name, value in vars(self).items() if name not in ("_bands", "_spacings")
        }

    def on(self, data: Series) -> Self:
        other = super().on(data)
        other._budget = self._budget
        return other

    def __call__(self, values: Values) -> float:
        return self.near(values, self.tolerance)(values)

    def near(self, values: Values, tolerance: float) -> LogLikelihood:
        spacing = self.spacing(values)
        return self._grids.setdefault(spacing, _OnGrid(self, spacing))

    def spacing(self, values: Values) -> float:
        return self._spacings(*values.items())

    @cached_property
    def _spacings(self) -> Callable[..., float]:
        """The same values are often asked about several times in a row."""
        return lru_cache(8)(lambda *pairs: OneStepOverTime.spacing(self, dict(pairs)))

    def is_dear(self, values: Values) -> bool:
        found = self.filtered(values, self.spacing(values))
        return found is None or found.work > _NEARLY_ALL * self._budget

    @property
    def is_slow(self) -> bool:
        """Whether the values near the estimate, once that is known, cost more than most."""
        return self._budget > _SLOW * len(self._gaps)

    def starts(self, held: Values) -> Iterator[Values]:
        """The best of the stand-in, and its best without noise, so that noise never fits worse."""
        chosen = self.candidate
        noisy = gaussian.guess(chosen, self.changes, 0)
        # The stand-in has no trouble with a zero between counts, which takes much noise to make.
        for error, share in _LOUDER:
            if math.isfinite(self(noisy)):
                break
            louder = {"error": error, "detection": share * noisy.get("detection", 1)}
            noisy |= {p.name: p.clip(louder[p.name]) for p in chosen.free if p.name in louder}
        yield noisy
        quiet = {
            p.name: p.high if p.name == "detection" else p.low
            for p in chosen.free
            if p.name in NOISE_PARAMETERS
        }
        size = chosen.find("N")
        free = [
            replace(p, low=p.clip(self.data.counts.max())) if p is size else p for p in chosen.free
        ]
        if quiet:
            yield gaussian.guess(replace(chosen, free=free).holding(**quiet), self.changes, 1)

    def maximum(self, held: Values, near: Sequence[Values], tolerance: float) -> Estimate:
        if tolerance > self.tolerance:
            return super().maximum(held, near, tolerance)
        found = super().maximum(held, near, 1e-5)
        if self.candidate.free and found.log_likelihood == -math.inf:
            # The search may have ended at the limit of its budget, and the nearest N beyond it.
            self._budget *= _DEARER
            found = super().maximum(held, [found.values], 1e-5)
            if found.log_likelihood == -math.inf:
                return found
        self._budget *= _DEARER  # the estimate may need finer states than its search could afford
        if usual := self.filtered(found.values, self.spacing(found.values)):
            self._budget = max(_DEARER * usual.work, _CHEAP * len(self._gaps))
            self._deepest = min(_SEARCHING.deepest, _HOPELESS - usual.logs[self._later].min())
        height, error = self.converged(found.values)
        trusted = found.converged and (error < 5 * _CONVERGED or not math.isfinite(height))
        return Estimate(height, found.values, trusted)

    def converged(self, values: Values) -> tuple[float, float]:
        """The log-likelihood on the finest states that can be afforded, and roughly its error."""
        if found := self._on_every_state(values):
            return self.total(found), 0.0
        spacing = self.spacing(values)
        height, error = self.total(self.filtered(values, spacing, _FINAL)), math.inf
        while error > _CONVERGED and (spacing := spacing / 2) >= FINEST / 4:
            if (found := self.filtered(values, spacing, _FINAL)) is None:
                break
            # The error falls as the square of the spacing.
            finer = self.total(found)
            height, error = finer, abs(finer - height) / 3 if math.isfinite(finer) else math.inf
        return height, error

    def _on_every_state(self, values: Values) -> Pass | None:
        is_small = self.data.counts.max() / self._counting.share(values) <= _MOST_WHOLE
        return self.filtered(values, 0.0, _FINAL) if is_small else None

    def filtered(self, values: Values, spacing: float, effort: Effort = _SEARCHING) -> Pass | None:
        """None if these values make no model, or one that would take too long."""
        depth, room = effort.depth, 4.0
        deepest = self._deepest if effort is _SEARCHING else effort.deepest
        while True:
            seen, peaks, top = self._seen(values, spacing, depth)
            if (chain := self.chain(values, room * top + 100, spacing)) is None:
                return None
            gaps = self._shortened(chain)
            budget = self._budget if effort is _SEARCHING else effort.work * len(gaps)
            known, logs, work, highest = run(chain, gaps, seen, depth, budget)
            if work > budget:
                return None
            is_cut = highest == len(chain.states) and chain.up[-1] > 0
            if is_cut and effort is _FINAL and room < 200:
                room *= 8
            elif -logs[self._later].min() > depth - effort.spare and depth < deepest:
                depth = min(3 * depth, deepest)
            else:
                return Pass(chain, gaps, seen, known, logs + peaks, work)

    def total(self, found: Pass | None) -> float:
        """Given each series' first count."""
        if found is None or found.logs[-1] == -math.inf:
            return -math.inf
        return float(found.logs[self._later].sum())

    def _seen(self, values: Values, spacing: float, depth: float) -> tuple[Bands, Floats, float]:
        noise = tuple((name, values[name]) for name in ("detection", "error") if name in values)
        return self._bands(noise, spacing, depth)

    @cached_property
    def _bands(self) -> Callable[..., tuple[Bands, Floats, float]]:
        return lru_cache(8)(self._new_bands)

    def _new_bands(
        self, noise: tuple[tuple[str, float], ...], spacing: float, depth: float
    ) -> tuple[Bands, Floats, float]:
        """With the logarithm of each count's greatest chance, and the largest state among them."""
        counts, values = self.data.counts.astype(float), dict(noise)
        top = self._counting.band(counts[[counts.argmax()]], values, depth)[1].item()
        if not spacing:  # no band that wide could be afforded
            top = min(top, 100 * _MOST_WHOLE)
        states = states_up_to(min(1.5 * top, 1e15) + 1, spacing)
        first, offsets, chances = bands(self._counting, counts, states, values, depth, spacing)
        peaks = _prepare(first, offsets, chances, states, self._gaps)
        return Bands(first, offsets, chances), peaks, top

    def _shortened(self, chain: Thinned) -> Floats:
        """The gaps, none longer than it takes the population to forget where it was."""
        longest = self._longest
        if chain.up.max() * longest < _STIFF:
            return self._gaps
        return np.minimum(self._gaps, forgetting_time(*chain.by_jumps(), longest))

    def last_state(self, values: Values) -> Law | None:
        if self.candidate.request.counting == "exact":
            return super().last_state(values)
        found = None if self.candidate.free else self._on_every_state(values)
        found = found or self.filtered(values, self.spacing(values))
        if found is None or not np.isfinite(found.logs).all():
            return None
        return found.law(self.last_visit, found.known)

    def first_state(
        self, values: Values, chain: Thinned, visit: int, rng: np.random.Generator
    ) -> int:
        (first, offsets, chances), *_ = self._seen(values, self.spacing(values), _SEARCHING.depth)
        weights = chances[offsets[visit] : offsets[visit + 1]][: len(chain.states) - first[visit]]
        return int(first[visit] + rng.choice(len(weights), p=weights / weights.sum()))

    def smoothed(self, values: Values, final: bool) -> list[Law] | None:
        """The filter is run again from the end, with the chain's steps turned round."""
        spacing, effort = self.spacing(values) / (1 + final), _FINAL if final else _SEARCHING
        ahead = self._on_every_state(values) if final else None
        if (ahead := ahead or self.filtered(values, spacing, effort)) is None:
            return None
        (first, offsets, chances), visits = ahead.seen, range(len(ahead.gaps))
        order = np.concatenate([np.arange(offsets[k], offsets[k + 1]) for k in reversed(visits)])
        turned = first[::-1].copy(), offsets[-1] - offsets[::-1], chances[order]
        gaps = np.roll(ahead.gaps, -1)[::-1].copy()
        later = run(ahead.chain, gaps, turned, effort.deepest / 3, math.inf, backward=True).known
        both = ahead.known.copy()
        both[order] *= later / chances[order].clip(1e-300)
        return [ahead.law(visit, both) for visit in visits]

    def symptoms(self, values: Values) -> Floats:
        changes, found = self.changes, self.filtered(values, self.spacing(values))
        if found is None:
            return np.full(len(self.symptom_names), math.inf)
        mean, variance = (row[0] for row in gaussian.moments(self.candidate, values, changes)[:2])
        alive = (changes.starts > 0) | (changes.ends > 0) | chains.refills(self.candidate)
        alive[0] = True
        surprise = -found.logs[self._later] - np.log(2 * np.pi * variance) / 2
        residuals = (changes.ends - mean) / np.sqrt(variance)
        return symptoms_of(
            surprise[alive], residuals, np.roll(residuals, 1), changes.linked & alive
        )


def _prepare(first: Ints, offsets: Ints, chances: Floats, states: Floats, gaps: Floats) -> Floats:
    """Divides each count's chances by their greatest, and returns the logarithms of those."""
    for visit in (gaps < 0).nonzero()[0] if states[-1] > len(states) else ():
        # At a series' start all numbers are equally likely, so a state weighs all that it spans.
        own = chances[offsets[visit] : offsets[visit + 1]]
        near = states.take(np.arange(first[visit] - 1, first[visit] + len(own) + 1), mode="clip")
        own *= np.maximum((near[2:] - near[:-2]) / 2, 1.0)
    peaks = np.maximum(np.maximum.reduceat(np.concatenate([chances, [0.0]]), offsets[:-1]), 1e-300)
    chances /= peaks.repeat(offsets[1:] - offsets[:-1])
    return np.log(peaks)


@dataclass(frozen=True)
class _OnGrid:
    problem: FilteredSeries
    spacing: float

    def __call__(self, values: Values) -> float:
        return self.problem.total(self.problem.filtered(values, self.spacing))
