"""Populations that are counted again and again: what all their likelihoods have in common."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Self

import numpy as np
from scipy.linalg import eigvalsh_tridiagonal

from vbd.dynamics.thinned import Thinned, follow, states_up_to
from vbd.exact.solver import solve_chains
from vbd.fitting import chains
from vbd.fitting.observation import COUNTINGS
from vbd.fitting.parameters import Values
from vbd.fitting.problem import Problem
from vbd.fitting.rates import one_step_rates
from vbd.fitting.sampling import distinct
from vbd.fitting.series import gaussian
from vbd.fitting.series.candidate import candidate
from vbd.fitting.series.gaussian import Changes
from vbd.inputs.visits import Series
from vbd.models.model import Model
from vbd.support.arrays import Array, Columns, Floats, Ints
from vbd.support.errors import InputError

# Ways to misfit: one step too large, all too large, steps that undo the last, steps that repeat it.
SYMPTOMS = ("jump", "spread", "zigzag", "runs")
Law = tuple[Floats, Floats]  # counts, and their probabilities
BAND = {"median": 0.5, "low": 0.025, "high": 0.975}

COARSEST, FINEST = 0.05, 2e-4  # spacings of thinned states
_RESOLUTION = 4  # states in one standard deviation of a step
_SIMULATED_DEPTH = 14.0  # a simulation leaves out steps rarer than exp(-14)
_MOST_STARTS = 8
_FORGOTTEN = 20.0  # times the time to relax, after which the start leaves no trace


class OverTime(Problem[Model, Series]):
    symptom_names = SYMPTOMS
    enough_worse = 20
    turns = 60  # of the walkers that draw parameters for a forecast

    def on(self, data: Series) -> Self:
        return type(self)(candidate(self.candidate.request, data), data)

    @cached_property
    def first_visits(self) -> Ints:
        return self.data.firsts

    @cached_property
    def last_visit(self) -> int:
        return self.data.last_visit

    def log_prior(self, rows: Floats) -> Floats:
        """Of a forecast's draws, at each row of coordinates."""
        return np.zeros(len(rows))

    def hidden(self, values: Values) -> str | None:
        """How the types that are not counted are taken to start, if there are any."""
        return None

    def true_counts(self, draws: Sequence[Values]) -> Columns:
        """The `median`, `low` and `high` of the true number at each visit, over all the `draws`."""
        usable: list[list[Law]] = []
        for values, repeats in distinct(draws):
            laws = self.smoothed(values, final=len(draws) == 1)
            if laws and all(0 < p.sum() < math.inf for _, p in laws):
                usable.append([(n, p * (repeats / p.sum())) for n, p in laws])
        if not usable:
            raise InputError(
                f"model: the true counts under {self.candidate.label} would take too long to "
                "follow; give bounds for its rates."
            )
        bands = [_quantiles(laws) for laws in zip(*usable, strict=True)]
        return dict(zip(BAND, np.rint(np.transpose(bands)), strict=True))

    def smoothed(self, values: Values, final: bool) -> list[Law] | None:
        """Weights of the true number at each visit, given all the counts; rough unless `final`."""
        raise NotImplementedError


def _quantiles(laws: Sequence[Law]) -> Floats:
    """Those of the BAND, in the sum of these weights."""
    counts = np.concatenate([n for n, _ in laws])
    order = counts.argsort()
    below = np.concatenate([p for _, p in laws])[order].cumsum()
    return counts[order][below.searchsorted(below[-1] * np.array([*BAND.values()]))]


def symptoms_of(surprise: Floats, residuals: Floats, before: Floats, linked: Array) -> Floats:
    """In the order of SYMPTOMS. `before` is what each residual should owe nothing to."""
    now, undoing = residuals[linked], -before[linked]
    correlation = now @ undoing / np.sqrt((now @ now) * (undoing @ undoing) + 1e-300)
    return np.array([surprise.max(), surprise.mean(), correlation, -correlation])


def relaxation(birth: Floats, death: Floats, *, roughly: bool = False) -> tuple[float, float]:
    """When a population has forgotten its start, and the rate at which it then reaches state 0.

    It never forgets, if it would grow on beyond the last state.
    `roughly` is only right to the rounding of the fastest rate, but has nothing to compile.
    """
    if len(birth) < 3 or birth[-1] >= death[-1] or not death[1:].min() > 0:
        return math.inf, 0.0
    up, down = np.append(birth[1:-1], 0.0), death[1:]
    if roughly:
        links = np.sqrt(up[:-1]) * np.sqrt(down[1:])
        rates = eigvalsh_tridiagonal(up + down, links, select="i", select_range=(0, 1))
    else:
        rates = np.exp(solve_chains(up[None], down[None]).log_rates[0])
    # Where 0 is left again, the slowest change may be the one between being empty and not.
    gap, loss = (rates[0], 0.0) if birth[0] else (rates[1] - rates[0], rates[0])
    return (_FORGOTTEN / gap if gap > 1e-200 else math.inf), float(loss)


def forgetting_time(birth: Floats, death: Floats, longest: float) -> float:
    """After this a population is as it will be up to `longest`. The rates are from n = 0."""
    time, loss = relaxation(birth, death, roughly=True)
    negligible, rounding = math.exp(-_FORGOTTEN) / longest, 1e-14 * (birth + death).max()
    if time > 2 * longest and rounding * longest < 1:
        return math.inf
    if abs(loss - negligible) < rounding:
        time, loss = relaxation(birth, death)
    return time if loss < negligible else math.inf


class OneStepOverTime(OverTime):
    @cached_property
    def changes(self) -> Changes:
        return Changes.of(self.data)

    @cached_property
    def _sample(self) -> Changes:
        return self.changes.sample(self.candidate)

    def starts(self, held: Values) -> Iterator[Values]:
        # More parameters make more local maxima.
        wanted, found = max(2 * len(self.candidate.free) - 5, 1), 0
        for seed in range(_MOST_STARTS):
            values = gaussian.guess(self.candidate, self.changes, seed)
            if math.isfinite(self(values)) or (seed == _MOST_STARTS - 1 and not found):
                yield values
                if (found := found + 1) == wanted:
                    return

    def log_prior(self, rows: Floats) -> Floats:
        return gaussian.log_jeffreys(self.candidate, self._sample, rows)

    def last_state(self, values: Values) -> Law | None:
        """Of the true number at the visit that a forecast starts from."""
        return np.array([float(self.data.counts[self.last_visit])]), np.ones(1)

    def chain(
        self, values: Values, top: float, spacing: float, level: int | None = None
    ) -> Thinned | None:
        """Up to `top` or N. The state nearest to `level` is moved onto it."""
        states = states_up_to(min(top, chains.top(self.candidate, values)), spacing)
        if level and level < states[-1]:
            states = np.where(np.arange(len(states)) == abs(states - level).argmin(), level, states)
        rates = one_step_rates(self.candidate, values, states)
        return None if rates is None else Thinned.of(states, *rates)

    def spacing(self, values: Values) -> float:
        """One of a ladder, that resolves how far the true number may be from what is expected."""
        sample = self._sample
        mean, variance, hidden, _ = (
            row[0] for row in gaussian.moments(self.candidate, values, sample)
        )
        with np.errstate(all="ignore"):
            width = np.sqrt(np.maximum(hidden, variance / 50))
            # A distribution that travels many times its width picks up more error on the way.
            finer = np.sqrt(abs(mean - sample.starts) / width).clip(1, 3)
            needed = np.sort(width / finer / np.maximum(sample.ends, 1) / _RESOLUTION)
        wanted = max(needed[0], needed[len(needed) // 2] / 3)
        wanted = min(max(wanted, FINEST), COARSEST) if wanted > 0 else COARSEST
        return COARSEST * 2 ** (math.floor(2 * math.log2(wanted / COARSEST) + 0.5) / 2)

    def simulate(self, values: Values, rng: np.random.Generator) -> Series:
        """Each series keeps its first count."""
        series, counting = self.data, COUNTINGS[self.candidate.request.counting]
        share, counts = counting.share(values), series.counts.copy()
        chain = self.chain(values, 1e3 * (series.counts.max() / share + 10), self.spacing(values))
        assert chain
        true = np.zeros(len(counts), int)
        for visit, gap in enumerate(np.diff(series.times, prepend=0)):
            if not visit or series.index[visit] != series.index[visit - 1]:
                true[visit] = self.first_state(values, chain, visit, rng)
                continue
            before = np.eye(1, len(chain.states), true[visit - 1])[0]
            (law,), _ = follow(chain, before, np.array([gap]), _SIMULATED_DEPTH)
            true[visit] = min(np.cumsum(law).searchsorted(rng.random()), len(law) - 1)
        later = series.follows
        numbers = chain.states[true[later]].clip(max=chains.top(self.candidate, values))
        counts[later] = counting.draw(numbers, values, rng)
        return series._replace(counts=counts)

    def first_state(
        self, values: Values, chain: Thinned, visit: int, rng: np.random.Generator
    ) -> int:
        return min(int(chain.states.searchsorted(self.data.counts[visit])), len(chain.states) - 1)
