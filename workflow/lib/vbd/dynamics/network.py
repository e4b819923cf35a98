"""One point of a model with several coordinates in time."""

import warnings
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from vbd.dynamics import network_runs
from vbd.dynamics.evolve import Evolution
from vbd.dynamics.gillespie import require_affordable
from vbd.dynamics.network_steps import NetworkEvolution
from vbd.dynamics.process import Initial, Process, as_distribution
from vbd.exact.network.scaled import Scaled
from vbd.exact.network.slowest import ONLY_LAMBDA1, Slowest
from vbd.exact.solver import LOG_10
from vbd.models.model import NotApplicable
from vbd.models.space import Space, Structured
from vbd.support.arrays import Columns, Floats, Ints
from vbd.support.containers import is_listing
from vbd.support.errors import InputError


class NetworkProcess(Process):
    def __init__(
        self, model: Structured, point: Mapping[str, float], space: Space, slowest: Slowest
    ) -> None:
        self._model, self._point, self._space, self._slowest = model, point, space, slowest

    @cached_property
    def _probabilities(self) -> Floats:
        """Of the states as users see them."""
        qsd, merged = self._slowest.qsd, self._space.merged_into
        if qsd is None:
            return np.full(len(merged), np.nan)
        return qsd.narrow()[merged] / np.bincount(merged)[merged]

    @property
    def default_initial(self) -> dict[str, int]:
        """The most probable state, or the model's start if that state cannot lead back to it."""
        row = 0 if self._space.network.classes.any() else self._probabilities.argmax()
        return {name: int(column[row]) for name, column in self._space.columns.items()}

    @property
    def log10_relaxation_time(self) -> float:
        """The time in which each individual has had about one event."""
        rates = self._space.network.outflow / np.maximum(self._space.counts, 1)
        return -float(np.log10(np.median(rates[rates > 0]))) if rates.any() else 0.0

    def evolution(self, initial: Initial) -> Evolution:
        return NetworkEvolution(*self._start(initial), self._slowest)

    @property
    def stationary(self) -> Floats:
        return np.append(1.0, np.zeros(self._space.counts.max()))

    def log10_passage_times(self) -> Floats:
        network = self._space.network
        times = network.factors().reward(Scaled.of(np.ones(len(network))))
        return times.logarithm()[self._space.merged_into] / LOG_10

    def log10_spectrum(self, k: int | None) -> Floats:
        if k and k > 1:
            warnings.warn(f"all but the first are NaN: {ONLY_LAMBDA1}", stacklevel=3)
        return np.append(self._slowest.log_rate / LOG_10, np.full((k or 1) - 1, np.nan))

    def joint(self) -> Columns:
        columns = {name: column.astype(np.int64) for name, column in self._space.columns.items()}
        return columns | {"probability": self._probabilities}

    def mean_field(self, times: Floats, initial: Initial) -> tuple[Floats, Floats]:
        from vbd.dynamics.mean_field import mean_field  # SciPy is slow to import

        system, (space, p) = self._model.system(self._point), self._start(initial)
        states = np.array([np.append(space.columns[name], 0) for name in system.types])
        return mean_field(system, states, _with_extinct(p), times, space.refills)

    def simulate(
        self, times: Floats, runs: int, rng: np.random.Generator, initial: Initial
    ) -> Ints:
        (space, p), lifetime = self._start(initial), np.exp(min(-self._slowest.log_rate, 600))
        events = float(space.network.outflow.mean() * min(times.max(initial=0), lifetime)) + 1
        require_affordable(runs * events)
        return network_runs.ensemble(space, _draw(p, runs, rng), times, rng, events)

    def path(self, until: float, rng: np.random.Generator, initial: Initial) -> tuple[Floats, Ints]:
        space, p = self._start(initial)
        return network_runs.path(space, _draw(p, 1, rng)[0], until, rng)

    def _start(self, initial: Initial) -> tuple[Space, Floats]:
        """The states, and the probability of each. What is missing from 1 is extinct."""
        given, space = self.default_initial if initial is None else initial, self._space
        if isinstance(given, Mapping) or not is_listing(given):
            state = space.find("initial", self._model.state_of("initial", given, self._point))
            return space, np.eye(1, len(space.counts), state)[0]
        # Each count's probability is shared among its states as it is among survivors.
        wanted, law = as_distribution(given, int(space.counts.max())), self._slowest.qsd
        if law is None:
            raise NotApplicable(f"initial: give a state here, since {self._slowest.reason}.")
        totals = law.totals(space.counts)
        for count in np.flatnonzero((wanted > 0) & (totals.mantissa == 0)):
            if count or space.lasting:
                raise InputError(
                    f"initial: the count {count} does not occur in the long run, so it stands "
                    "for no state; give it the probability 0, or give a state."
                )
        totals.mantissa[totals.mantissa == 0] = 1.0
        return space, wanted[space.counts] * law.over(totals.at(space.counts)).narrow()


def _with_extinct(p: Floats) -> Floats:
    """With a last state that holds the rest, unless that is rounding."""
    rest = 1 - p.sum()
    return np.append(p, rest if rest > 1e-12 else 0.0)


def _draw(p: Floats, runs: int, rng: np.random.Generator) -> Ints:
    """The first state of each run. A single one costs no random number."""
    p = _with_extinct(p)
    return np.full(runs, p.argmax()) if p.max() == 1 else rng.choice(len(p), runs, p=p)
