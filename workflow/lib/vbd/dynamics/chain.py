"""One point of a one-step model in time."""

import math
from collections.abc import Mapping
from functools import cached_property

import numpy as np

from vbd.approximations.weights import Chains
from vbd.dynamics import gillespie
from vbd.dynamics.evolve import Evolution
from vbd.dynamics.limit import stationary_limit
from vbd.dynamics.process import Initial, Process, as_distribution
from vbd.dynamics.stepping import ChainEvolution
from vbd.exact.solver import LOG_10, solve_chains
from vbd.models.one_step import immigration
from vbd.support import limits
from vbd.support.arrays import Columns, Floats, Ints
from vbd.support.containers import is_listing
from vbd.support.values import as_integer


class ChainProcess(Process):
    def __init__(self, chains: Chains) -> None:
        self._chains, self._size = chains, int(chains.sizes[0])
        self._point = {"N": float(self._size)} | {k: v[0] for k, v in chains.parameters.items()}

    @cached_property
    def rates(self) -> tuple[Floats, Floats]:
        """Births and deaths on n = 0..N."""
        arrivals = immigration(self._chains.model, self._point).item()
        return np.append(arrivals, self._chains.birth[0]), np.append(0.0, self._chains.death[0])

    @cached_property
    def default_initial(self) -> int:
        chains = self._chains
        if chains.model.per_capita is None or not chains.fixed_point.stable[0]:
            return int(chains.exact.mode[0])
        # Less the rounding of the root, so that 100 x 0.07 is 7.
        return max(1, math.ceil(self._size * (chains.fixed_point.position[0] - 1e-15)))

    @property
    def log10_relaxation_time(self) -> float:
        return -float(self.log10_spectrum(3)[-1])

    def evolution(self, initial: Initial) -> Evolution:
        limits.require("N", self._size, limits.TRANSIENT_N, "states", "transients need a smaller N")
        return ChainEvolution(self._chains.birth[0], self._chains.death[0], self._start(initial))

    def refilling(self, initial: Initial) -> Evolution | None:
        if not self.rates[0][0]:
            return None
        limits.require("N", self._size, limits.TRANSIENT_N, "states", "transients need a smaller N")
        return ChainEvolution(*self.rates, np.append(0.0, self._start(initial)))

    @property
    def stationary(self) -> Floats:
        if not self.rates[0][0]:
            return np.append(1.0, np.zeros(self._size))
        return stationary_limit(*self.rates).qsd

    def log10_passage_times(self) -> Floats:
        return self._chains.exact.log_passages / LOG_10

    def log10_spectrum(self, k: int | None) -> Floats:
        k = min(k or self._size, self._size)
        limits.require_spectrum("k", k, self._size)
        return solve_chains(self._chains.birth, self._chains.death, rates=k).log_rates[0] / LOG_10

    def joint(self) -> Columns:
        return {"n": np.arange(1, self._size + 1), "probability": self._chains.exact.qsd[0]}

    def mean_field(self, times: Floats, initial: Initial) -> tuple[Floats, Floats]:
        from vbd.dynamics.mean_field import mean_field  # SciPy is slow to import

        system, states = self._chains.model.system(self._point), np.arange(self._size + 1)[None]
        return mean_field(system, states, self._start(initial), times, self.rates[0][0] > 0)

    def simulate(
        self, times: Floats, runs: int, rng: np.random.Generator, initial: Initial
    ) -> Ints:
        p = self._start(initial)
        events = self._events(p, float(times.max(initial=0)))
        gillespie.require_affordable(runs * events)
        starts = rng.choice(self._size + 1, runs, p=p)
        return gillespie.ensemble(*self.rates, starts, times, rng, events)

    def path(self, until: float, rng: np.random.Generator, initial: Initial) -> tuple[Floats, Ints]:
        start = int(rng.choice(self._size + 1, p=self._start(initial)))
        return gillespie.path(*self.rates, start, until, rng)

    def _events(self, p: Floats, until: float) -> float:
        """A rough mean number of events in one run."""
        birth, death = self.rates
        if birth[0]:
            return float(self.stationary @ (birth + death)) * until + self._size
        log10_times = self.log10_passage_times()
        lasting = p[1:] @ 10 ** (log10_times - log10_times[-1])
        duration = min(until, 10 ** min(float(log10_times[-1]), 250))
        return float(self._chains.exact.qsd[0] @ (birth + death)[1:] * lasting) * duration + 1

    def _start(self, initial: Initial) -> Floats:
        """Probabilities over n = 0..N."""
        given = self.default_initial if initial is None else initial
        if isinstance(given, Mapping):
            return self._start(self._chains.model.state_of("initial", given, self._point)["n"])
        if is_listing(given):
            return as_distribution(given, self._size)
        return (np.arange(self._size + 1) == as_integer("initial", given, 0, self._size)) * 1.0
