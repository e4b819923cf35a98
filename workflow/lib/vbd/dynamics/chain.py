"""One point of a one-step model in time."""

import math
from functools import cached_property
from typing import Any

import numpy as np

from vbd.approximations.weights import Chains
from vbd.dynamics import gillespie
from vbd.dynamics.evolve import Evolution
from vbd.dynamics.limit import stationary_limit
from vbd.dynamics.process import Process
from vbd.dynamics.stepping import ChainEvolution
from vbd.exact.solver import LOG_10, solve_chains
from vbd.models.one_step import immigration
from vbd.support import limits
from vbd.support.arrays import Columns, Floats, Ints
from vbd.support.errors import InputError
from vbd.support.values import as_integer, as_vector, in_full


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

    def evolution(self, initial: Any) -> Evolution:
        limits.require("N", self._size, limits.TRANSIENT_N, "states", "transients need a smaller N")
        return ChainEvolution(self._chains.birth[0], self._chains.death[0], self._start(initial))

    def refilling(self, initial: Any) -> Evolution | None:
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

    def mean_field(self, times: Floats, initial: Any) -> tuple[Floats, Floats]:
        from vbd.dynamics.mean_field import mean_field  # SciPy's integrators are slow to import

        p, n = self._start(initial), np.arange(self._size + 1)
        mean = float(p @ n)
        return mean_field(self._chains.model, self._point, mean, float(p @ (n - mean) ** 2), times)

    def simulate(self, times: Floats, runs: int, rng: np.random.Generator, initial: Any) -> Ints:
        p = self._start(initial)
        events = self._events(p, float(times.max(initial=0)))
        gillespie.require_affordable(runs * events)
        starts = rng.choice(self._size + 1, runs, p=p)
        return gillespie.ensemble(*self.rates, starts, times, rng, events)

    def path(self, until: float, rng: np.random.Generator, initial: Any) -> tuple[Floats, Ints]:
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

    def _start(self, initial: Any) -> Floats:
        """Probabilities over n = 0..N."""
        size, p = self._size, np.zeros(self._size + 1)
        if initial is None or np.isscalar(initial):
            state = self.default_initial if initial is None else initial
            p[as_integer("initial", state, 0, size)] = 1.0
            return p
        given = as_vector("initial", initial)
        if len(given) not in (size, size + 1) or given.min() < 0 or abs(given.sum() - 1) > 1e-6:
            raise InputError(
                f"initial: {len(given)} values from {in_full(given.min(initial=1))} up that sum to "
                f"{in_full(given.sum())} are not a distribution; give a state, or {size + 1} "
                "non-negative probabilities for n = 0..N that sum to 1."
            )
        p[-len(given) :] = given / given.sum()
        return p
