"""One point of a model, and everything that can be asked about it."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vbd.approximations.balance import qss_modes
from vbd.approximations.methods import DEFAULT_ALPHA, as_method
from vbd.approximations.weights import Chains
from vbd.dynamics import gillespie
from vbd.dynamics.evolve import Evolution, decay, with_extinct
from vbd.exact.solver import LOG_10, solve_chains
from vbd.models.model import VBD, Model, describe
from vbd.support import limits
from vbd.support.arrays import Floats, Ints, Labels
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, as_number
from vbd.sweeps.one_step import distribution, summarize

Initial = int | ArrayLike | None


class Solution:
    """What `vbd.solve` returns. Arrays over states run over n = 1..N unless they say otherwise.

    `initial` is a state, or probabilities over n = 0..N or 1..N. By default it is the first state
    at or above the fixed point, or the mode if there is no stable one.
    """

    log10_lambda1: float
    lambda2: float
    log10_lambda2: float
    log10_extinction_time: float
    regime: str
    mean: float
    variance: float
    skewness: float
    mode: int

    def __init__(
        self, model: Model, point: Mapping[str, float], alpha: float = DEFAULT_ALPHA
    ) -> None:
        self.model, self.N = model, int(point["N"])
        self.parameters = {name: float(point[name]) for name in model.parameters}
        columns = {name: np.array([value]) for name, value in self.parameters.items()}
        self._chains = Chains(model, self.N, columns, 1)
        self._rates = self._chains.birth[0], self._chains.death[0]
        for name, column in summarize(self._chains, (), alpha)[0].items():
            if not isinstance(column, Labels):
                setattr(self, name, column[0].item())
            elif column.codes[0] >= 0:
                setattr(self, name, column.names[column.codes[0]])

    def __repr__(self) -> str:
        point = describe({"N": self.N} | self.parameters)
        return f"<Solution at {point}: {self.regime}, log10_lambda1 = {self.log10_lambda1:.6g}>"

    @property
    def qsd(self) -> Floats:
        """The quasi-stationary distribution. Values below about 1e-280 are 0."""
        return self._chains.exact.qsd[0].copy()

    @property
    def log10_passage_times(self) -> Floats:
        """log10 of the mean time to extinction from each state."""
        return self._chains.exact.log_passage(slice(None))[0] / LOG_10

    @property
    def qss_modes(self) -> tuple[float, float] | None:
        """For vBD, the paper's closed form for the minimum and the maximum of `qss`, if real."""
        return qss_modes(self.N, self.parameters["phi_star"]) if self.model == VBD else None

    def approximation(self, method: str) -> Floats | None:
        """A method's distribution, or None where it does not apply."""
        result = distribution(self._chains, as_method("method", method))[0]
        return None if np.isnan(result[0]) else result

    def log10_spectrum(self, k: int | None = None) -> Floats:
        """log10 of the `k` slowest decay rates, or of all N, slowest first."""
        k = self.N if k is None else min(as_integer("k", k, 1, limits.N), self.N)
        limits.require_spectrum("k", k, self.N)
        return solve_chains(self._chains.birth, self._chains.death, 1, k).log_rates[0] / LOG_10

    def evolve(self, times: ArrayLike, initial: Initial = None) -> Floats:
        """P(n, time) over n = 0..N, with shape (times, N + 1)."""
        survivors, log_survival = self._evolution(initial).at(self._times(times, self.N))
        rows = list(map(with_extinct, survivors, log_survival))
        return np.array(rows).reshape(-1, self.N + 1)

    def survivors(self, times: ArrayLike, initial: Initial = None) -> Floats:
        """The distribution given survival, with shape (times, N); NaN if nothing survives."""
        return self._evolution(initial).at(self._times(times, self.N))[0]

    def two_mode(self, times: ArrayLike, method: str = "exact") -> Floats | None:
        """The paper's two-mode form, shaped like `evolve`, from the exact or a method's QSD."""
        qsd = self.qsd if method == "exact" else self.approximation(method)
        if qsd is None:
            return None
        log_rate = float(self._chains.exact.log_rates[0, 0])
        rows = [with_extinct(qsd, -decay(log_rate, time)) for time in self._times(times, self.N)]
        return np.array(rows).reshape(-1, self.N + 1)

    def log10_extinction_quantiles(self, levels: ArrayLike, initial: Initial = None) -> Floats:
        """log10 of the times by which extinction has each probability in `levels`."""
        evolution = self._evolution(initial)
        values = _vector("levels", levels)
        if not ((values > 0) & (values < 1)).all():
            raise InputError(f"levels: {shorten(levels)} is not allowed; keep them inside (0, 1).")
        return np.array([evolution.log10_quantile(level) for level in values])

    def mean_field(self, times: ArrayLike, initial: Initial = None) -> tuple[Floats, Floats]:
        """The rate equation's n and its linear-noise variance at each time."""
        from vbd.dynamics.mean_field import mean_field  # SciPy's integrators are slow to import

        p, n = self._initial(initial), np.arange(self.N + 1)
        point = {"N": float(self.N)} | self.parameters
        mean = float(p @ n)
        variance = float(p @ (n - mean) ** 2)
        return mean_field(self.model, point, mean, variance, self._times(times, 2))

    def simulate(
        self, times: ArrayLike, runs: int = 1, seed: int | None = None, initial: Initial = None
    ) -> Ints:
        """The state of each of `runs` exact simulations at each time, with shape (runs, times)."""
        runs = as_integer("runs", runs, 1, limits.TRANSIENT_VALUES)
        times, p, rng = self._times(times, runs), self._initial(initial), _generator(seed)
        events = self._events(p, float(times.max(initial=0)))
        fix = "ask for fewer runs or an earlier last time, or use evolve"
        limits.require("runs", runs * events, limits.SIMULATED_EVENTS, "expected events", fix)
        starts = rng.choice(self.N + 1, runs, p=p)
        return gillespie.ensemble(*self._rates, starts, times, rng, events)

    def path(
        self, until: float, seed: int | None = None, initial: Initial = None
    ) -> tuple[Floats, Ints]:
        """One simulation in full: the times of its events, from 0, and the states after them."""
        until, rng = float(self._times(as_number("until", until), 1)[0]), _generator(seed)
        start = int(rng.choice(self.N + 1, p=self._initial(initial)))
        return gillespie.path(*self._rates, start, until, rng)

    @cached_property
    def default_initial(self) -> int:
        """The state that transients start from unless told otherwise."""
        if self.model.per_capita is None or not self._chains.fixed_point.stable[0]:
            return self.mode
        # Less the rounding of the root, so that 100 x 0.07 is 7.
        return max(1, math.ceil(self.N * (self._chains.fixed_point.position[0] - 1e-15)))

    def _events(self, p: Floats, until: float) -> float:
        """A rough mean number of events in one run."""
        log10_times = self.log10_passage_times
        lasting = p[1:] @ 10 ** (log10_times - log10_times[-1])
        duration = min(until, 10 ** min(float(log10_times[-1]), 250))
        birth, death = self._rates
        return float(self.qsd @ (birth + death) * lasting) * duration + 1

    def _evolution(self, initial: Initial) -> Evolution:
        limits.require("N", self.N, limits.TRANSIENT_N, "states", "transients need a smaller N")
        return Evolution(*self._rates, self._initial(initial))

    def _initial(self, initial: Any) -> Floats:
        p = np.zeros(self.N + 1)
        if initial is None or np.isscalar(initial):
            state = self.default_initial if initial is None else initial
            p[as_integer("initial", state, 0, self.N)] = 1.0
            return p
        given = _vector("initial", initial)
        if len(given) not in (self.N, self.N + 1) or given.min() < 0 or abs(given.sum() - 1) > 1e-6:
            raise InputError(
                f"initial: {len(given)} values that sum to {given.sum():.6g} are not a "
                f"distribution; give a state, or {self.N + 1} non-negative probabilities for "
                "n = 0..N that sum to 1."
            )
        p[-len(given) :] = given / given.sum()
        return p

    @staticmethod
    def _times(times: ArrayLike, width: int) -> Floats:
        values = _vector("times", times)
        if (values < 0).any():
            raise InputError(f"times: {values.min():g} is negative; give times from 0 up.")
        fix = "ask for fewer times"
        limits.require("times", len(values) * width, limits.TRANSIENT_VALUES, "values", fix)
        return values


def _vector(key: str, values: ArrayLike) -> Floats:
    try:
        array = np.atleast_1d(np.asarray(values, dtype=float))
    except (TypeError, ValueError):
        array = np.array([np.nan])
    if array.ndim > 1 or not np.isfinite(array).all():
        raise InputError(f"{key}: {shorten(values)} is not allowed; give a list of finite numbers.")
    return array


def _generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else as_integer("seed", seed, 0, 2**128))
