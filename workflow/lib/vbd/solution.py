"""One point of a model, and everything that can be asked about it."""

import math
import warnings
from collections.abc import Mapping, Sequence
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from vbd.approximations.balance import qss_modes
from vbd.approximations.methods import as_method
from vbd.dynamics.evolve import Moment, decay
from vbd.dynamics.process import Initial, Process
from vbd.exact.solver import LOG_10
from vbd.models.built_in import VBD
from vbd.models.model import NotApplicable, describe
from vbd.models.question import as_question
from vbd.models.space import LASTING
from vbd.support import limits
from vbd.support.arrays import Floats, Ints, Labels, Points
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, as_number, as_vector, in_full
from vbd.support.wording import cut_off_matters, point_label
from vbd.sweeps.grid import one_point
from vbd.sweeps.task import Task

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Solution:
    """What `vbd.solve` returns: the columns of `points.parquet` as attributes, and the below.

    The count n is the number of individuals, or of those of the counted types. Arrays over n run
    from 1 to its largest value, which is N for one type, unless they say otherwise.

    A null column is NaN, or None for text, and `null_reason` says why. A member that the model
    does not have raises an `InputError` that says why, and `hasattr` is False for it.

    `initial` is a count; a number for each type, such as {"S": 5, "T": 0}; or probabilities of the
    counts from 0 or from 1, such as `qsd`. With several types, a count alone is of the starting
    type, and a count's probability is shared among its states as in `joint`.

    Example:
        >>> s = vbd.solve(N=100, phi_star=0.4)
        >>> s.regime, s.mode
        ('quasi_steady', 39)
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
    mass_at_limit: float
    log10_alpha: float
    log10_rise: float
    solver: str
    log10_lambda1_error: float
    mean_error: float
    null_reason: str | None
    stationary_mean: float
    stationary_variance: float
    log10_lambda1_bound: float = math.nan
    log10_lifetime_ratio: float = math.nan

    def __init__(self, task: Task, point: Mapping[str, float]) -> None:
        self.model, self.N = task.model, int(point["N"])
        self.parameters = {name: float(point[name]) for name in task.model.parameters}
        (self._block,) = task.kind.solve(task, one_point({"N": self.N} | self.parameters))
        self._states = int(self._block.states[0])
        for name, column in self._block.summary()[0].items():
            if not isinstance(column, Labels):
                setattr(self, name, column[0].item())
            elif name != "best_method":
                setattr(self, name, column.names[column.codes[0]] if column.codes[0] >= 0 else None)

    def __repr__(self) -> str:
        point = describe({"N": self.N} | self.parameters)
        found = f"{self.regime}, log10_lambda1 = {self.log10_lambda1:.6g}"
        if self._lasts:
            found = f"no extinction, stationary_mean = {self.stationary_mean:.6g}"
        if cut_off_matters(self.mass_at_limit, self.N):
            found += f", cut off with mass_at_limit = {self.mass_at_limit:.2g}"
        return f"<Solution at {point}: {found}>"

    @property
    def _lasts(self) -> bool:
        return self.null_reason in LASTING

    @cached_property
    def chain(self) -> Process:
        """The Markov chain that the other members ask, for the authors of stages.

        Example:
            >>> vbd.solve(N=2, phi_star=0.5).chain.rates
            (array([0., 1., 0.]), array([0., 1., 2.]))
        """
        return self._block.process()

    @property
    def qsd(self) -> Floats:
        """The quasi-stationary distribution. Values below about 1e-280 are 0.

        Example:
            >>> vbd.solve(N=3, phi_star=0.5).qsd.round(3)
            array([0.407, 0.392, 0.201])
        """
        if self._lasts:
            raise NotApplicable(f"qsd: {self.null_reason}. See `stationary`.")
        return self._block.distribution("exact")[0].copy()

    @property
    def joint(self) -> "DataFrame":
        """The same by state: a column for each type, and `probability`.

        For a model that cannot die out it is the long-run law, as `stationary` is.

        Example:
            >>> list(vbd.solve(N=3, model="progeny", R0=2, g=1).joint)
            ['S', 'T', 'probability']
        """
        import pandas as pd  # slow to import

        return pd.DataFrame(self.chain.joint())

    @property
    def stationary(self) -> Floats:
        """The distribution from n = 0 after infinite time: all at 0, if the model dies out.

        Example:
            >>> vbd.solve(N=2, model=vbd.Model(birth="1", death="n")).stationary.round(3)
            array([0.4, 0.4, 0.2])
        """
        return self.chain.stationary

    @property
    def log10_passage_times(self) -> Floats:
        """log10 of the mean time to extinction from each row of `joint`.

        For one type those are n = 1..N. A ring of 8 sites has 255, one for each pattern.

        Example:
            >>> (10 ** vbd.solve(N=2, phi_star=0.5).log10_passage_times).round(3)
            array([1.5, 2. ])
        """
        return self.chain.log10_passage_times()

    @property
    def qss_modes(self) -> tuple[float, float] | None:
        """For vBD, the paper's closed form for the minimum and the maximum of `qss`, if real.

        Example:
            >>> round(vbd.solve(N=100, phi_star=0.4).qss_modes[1], 2)
            38.44
        """
        return qss_modes(self.N, self.parameters["phi_star"]) if self.model == VBD else None

    @property
    def default_initial(self) -> int | dict[str, int]:
        """The first state at or above the fixed point, or else the most probable state.

        Example:
            >>> vbd.solve(N=100, phi_star=0.07).default_initial
            7
        """
        return self.chain.default_initial

    def approximation(self, method: str) -> Floats | None:
        """An approximation of `qsd`.

        Args:
            method: Such as "qss", "sse" or "uniform".

        Returns:
            Its probabilities, or None where it does not apply.

        Example:
            >>> vbd.solve(N=3, phi_star=0.5).approximation("qss").round(3)
            array([0.372, 0.434, 0.193])
        """
        result = self._block.distribution(as_method("method", method))[0]
        return None if np.isnan(result[0]) else result

    def log10_spectrum(self, k: int | None = None) -> Floats:
        """The decay rates.

        Args:
            k: How many; by default all that are known: N for a one-step model, and else one.

        Returns:
            log10 of the `k` slowest, slowest first.

        Example:
            >>> (10 ** vbd.solve(N=2, phi_star=0.5).log10_spectrum()).round(3)
            array([0.586, 3.414])
        """
        return self.chain.log10_spectrum(None if k is None else as_integer("k", k, 1, limits.N))

    def evolve(self, times: ArrayLike, initial: Initial = None) -> Floats:
        """Solve the master equation.

        Args:
            times: In any order.
            initial: Where it starts.

        Returns:
            P(n, time) over n = 0..N, with shape (times, N + 1).

        Example:
            >>> vbd.solve(N=2, phi_star=0.5).evolve([0, 1], initial=1).round(3)
            array([[0.   , 1.   , 0.   ],
                   [0.52 , 0.295, 0.185]])
        """
        times = _times(times, self._states)
        if refilling := self.chain.refilling(initial):
            rows = [moment.survivors for moment in _explained(refilling.at(times))]
        else:
            moments = self.chain.evolution(initial).at(times)
            _explained([moment for moment in moments if math.isnan(moment.log_survival)])
            rows = [moment.with_extinct for moment in moments]
        return np.array(rows) if rows else np.empty((0, self._states + 1))

    def survivors(self, times: ArrayLike, initial: Initial = None) -> Floats:
        """The distribution given that the population has not been empty yet.

        Args:
            times: In any order.
            initial: Where it starts.

        Returns:
            Shape (times, N). A row that cannot be given is NaN, and a warning says why.

        Example:
            >>> vbd.solve(N=2, phi_star=0.5).survivors([1e9], initial=1).round(3)
            array([[0.586, 0.414]])
        """
        moments = self.chain.evolution(initial).at(_times(times, self._states))
        rows = [moment.survivors for moment in _explained(moments)]
        return np.array(rows) if rows else np.empty((0, self._states))

    def two_mode(self, times: ArrayLike, method: str = "exact") -> Floats | None:
        """The paper's two-mode form: a fixed distribution that decays at the rate lambda1.

        Args:
            times: In any order.
            method: The distribution: "exact", or an approximation.

        Returns:
            An array shaped like that of `evolve`, or None where the method does not apply.

        Example:
            >>> vbd.solve(N=2, phi_star=0.5).two_mode([1]).round(3)
            array([[0.443, 0.326, 0.231]])
        """
        if self._lasts:
            return None
        qsd = self.qsd if method == "exact" else self.approximation(method)
        if qsd is None:
            return None
        losses = (decay(self.log10_lambda1 * LOG_10, t) for t in _times(times, self._states))
        rows = [Moment(qsd, -loss).with_extinct for loss in losses]
        return np.array(rows).reshape(-1, self._states + 1)

    def log10_extinction_quantiles(self, levels: ArrayLike, initial: Initial = None) -> Floats:
        """When the population is first empty.

        Args:
            levels: Probabilities between 0 and 1.
            initial: Where it starts.

        Returns:
            log10 of the time by which extinction has each probability.

        Example:
            >>> vbd.solve(N=100, phi_star=0.9).log10_extinction_quantiles([0.5]).round(2)
            array([59.25])
        """
        return self.chain.evolution(initial).log10_quantiles(_levels("levels", levels))

    def outcomes(
        self,
        until: Mapping[str, str] | Sequence[str],
        initial: int | str | Mapping[str, int | str] | None = None,
        quantiles: ArrayLike = (),
    ) -> "DataFrame":
        """Which of several outcomes comes first, and how long it takes.

        Args:
            until: A condition for each outcome, such as {"recovered": "n >= N/2"}. The first
                that holds wins. `extinct` and `never` are added if they can come first.
            initial: The state to start from. Its numbers may be expressions, which are rounded.
            quantiles: Levels between 0 and 1. Each adds a column such as `log10_time_0.5`.

        Returns:
            A row for each outcome: `probability`, `log10_probability`, and given that outcome
            `log10_mean_time` and `log10_sd_time`. `null_reason` says why one has no time.

        Example:
            >>> s = vbd.solve(N=100, phi_star=0.4)
            >>> s.outcomes({"recovered": "n >= 40"}, initial=2).probability.round(3).to_dict()
            {'recovered': 0.615, 'extinct': 0.385}
        """
        from vbd.dynamics.outcomes import Outcomes
        from vbd.tables.frames import to_frame

        start = self.default_initial if initial is None else initial
        question = as_question(until, start, _levels("quantiles", quantiles).tolist())
        point = {"N": self.N} | self.parameters
        for name in point.keys() & {"outcome", "level", "probability"}:
            raise InputError(f"model: the parameter {name!r} is also a column here; rename it.")
        tables = Outcomes(self.model, question, Points.one(point)).tables(by_name=False)
        columns = {name: column for name, column in tables["outcomes"].items() if name not in point}
        columns["outcome"] = columns.pop("outcome")  # a frame takes its length from an array
        times = np.asarray(tables["outcome_quantiles"]["log10_time"])
        for index, level in enumerate(question.levels):
            columns[f"log10_time_{level}"] = times[index :: len(question.levels)]
        return to_frame(columns).set_index("outcome")

    def mean_field(self, times: ArrayLike, initial: Initial = None) -> tuple[Floats, Floats]:
        """Solve the rate equations, which ignore chance. A lattice has none.

        Args:
            times: In any order.
            initial: Where it starts.

        Returns:
            n and its linear-noise variance at each time; NaN once a type has passed its limit.

        Example:
            >>> [x.round(2) for x in vbd.solve(N=100, phi_star=0.4).mean_field([50], initial=5)]
            [array([40.]), array([60.])]
        """
        return self.chain.mean_field(_times(times, 2), initial)

    def simulate(
        self, times: ArrayLike, runs: int = 1, seed: int | None = None, initial: Initial = None
    ) -> Ints:
        """Simulate exactly, many times.

        Args:
            times: When to record n, in any order.
            runs: How many simulations.
            seed: Fixes the result.
            initial: Where they start.

        Returns:
            n, with shape (runs, times).

        Example:
            >>> vbd.solve(N=20, phi_star=0.5).simulate([0, 5], runs=3, seed=1).shape
            (3, 2)
        """
        runs = as_integer("runs", runs, 1, limits.TRANSIENT_VALUES)
        return self.chain.simulate(_times(times, runs), runs, _generator(seed), initial)

    def path(
        self, until: float, seed: int | None = None, initial: Initial = None
    ) -> tuple[Floats, Ints]:
        """Simulate once, and keep every event.

        Args:
            until: The last time.
            seed: Fixes the result.
            initial: Where it starts.

        Returns:
            The times of the events, from 0, and n after each.

        Example:
            >>> times, n = vbd.solve(N=20, phi_star=0.5).path(until=5, seed=1, initial=4)
            >>> float(times[0]), int(n[0])
            (0.0, 4)
        """
        until = float(_times(as_number("until", until), 1)[0])
        return self.chain.path(until, _generator(seed), initial)

    def plot(self) -> "Figure":
        """Draw the distribution of n and, for several types, that of each type.

        Returns:
            A Matplotlib figure.

        Example:
            >>> vbd.solve(N=100, phi_star=0.4).plot().axes[0].get_xlabel()
            'n'
        """
        from vbd.figures.point import distribution  # Matplotlib is slow to import

        point, types = {"N": self.N} | self.parameters, {}
        if len(names := self.model.types_at(point)) > 1:
            joint = self.chain.joint()
            types = {name: np.bincount(joint[name], joint["probability"]) for name in names}
        p = self.stationary if self._lasts else np.append(np.nan, self.qsd)
        law = "long-run" if self._lasts else "quasi-stationary"
        title = f"The {law} distribution at {point_label(point)}"
        return distribution(p, types, title, self.null_reason)


def _times(times: ArrayLike, width: int) -> Floats:
    values = as_vector("times", times)
    if (values < 0).any():
        raise InputError(f"times: {in_full(values.min())} is negative; give times from 0 up.")
    fix = "ask for fewer times"
    limits.require("times", len(values) * width, limits.TRANSIENT_VALUES, "values", fix)
    return values


def _levels(key: str, levels: ArrayLike) -> Floats:
    values = as_vector(key, levels)
    if not ((values > 0) & (values < 1)).all():
        raise InputError(f"{key}: {shorten(levels)} is not allowed; keep them inside (0, 1).")
    return values


def _explained(moments: list[Moment]) -> list[Moment]:
    for reason in {moment.reason for moment in moments} - {None}:
        warnings.warn(f"some rows are NaN: {reason}", stacklevel=3)
    return moments


def _generator(seed: int | None) -> np.random.Generator:
    return np.random.default_rng(None if seed is None else as_integer("seed", seed, 0, 2**128))
