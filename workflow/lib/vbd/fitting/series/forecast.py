"""What a fitted model expects, with the uncertainty of its parameters carried through."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from vbd.dynamics.leaping import LEVELS, leap
from vbd.dynamics.stepping import ChainEvolution
from vbd.exact.transitions import Steps, log_transitions
from vbd.fitting.optimizer import in_coordinates
from vbd.fitting.parameters import Estimate, Values
from vbd.fitting.profile import Profile
from vbd.fitting.series.candidate import Candidate
from vbd.fitting.series.likelihood import Likelihood, rates_at, window_rates
from vbd.fitting.series.start import log_jeffreys
from vbd.support import limits
from vbd.support.arrays import Columns, Floats
from vbd.support.errors import InputError
from vbd.support.limits import DROP

QUANTILES = {
    "median": 0.5,
    "low": 0.025,
    "high": 0.975,
    "quartile_low": 0.25,
    "quartile_high": 0.75,
}
_WALKERS, _TURNS, _KEPT_TURNS = 20, 100, range(36, 100, 7)
_MOST_RIM = 150
_SOLVED = 1500  # a population that may pass this is simulated
_RUNS = 20_000  # in all
_MOST_MOVES = 3e5  # of one run


class Uncertainty(NamedTuple):
    best: Values
    draws: list[Values]  # in proportion to their likelihood, times Jeffreys's prior
    seed: int
    rim: list[Values]  # the outermost that were found within the 95% region


def uncertainty(
    likelihood: Likelihood, best: Estimate, profiles: Mapping[str, Profile], seed: int
) -> Uncertainty:
    """By Metropolis walkers that propose each other's differences, which follows any ridge."""
    free, floor = likelihood.candidate.free, best.log_likelihood - DROP - 1e-3
    if not free:
        return Uncertainty(best.values, [best.values], seed, [])
    rng = np.random.default_rng([seed, 1])
    function, values_at = in_coordinates(likelihood, free, best.values)
    low, high = np.transpose([parameter.span for parameter in free])
    seen = [
        piece
        for each in profiles.values()
        for piece in each.slices
        if piece.log_likelihood >= floor
    ]
    known = np.array([[p.coordinate(piece.values[p.name]) for p in free] for piece in seen])
    walkers = known[rng.integers(len(known), size=_WALKERS)]

    def log_prior(x: Floats) -> float:
        return log_jeffreys(likelihood.candidate, likelihood.changes, x)

    weights, draws = [function(walker) + log_prior(walker) for walker in walkers], []
    for turn in range(_TURNS):
        for index in range(_WALKERS):
            others = walkers if turn % 2 else known
            a, b = others[rng.integers(len(others), size=2)]
            trial = walkers[index] + rng.uniform(0.2, 1.2) * (a - b)
            if ((low <= trial) & (trial <= high)).all():
                height = function(trial)
                seen.append(Estimate(height, values_at(trial)))
                if (weight := height + log_prior(trial)) > weights[index] - rng.exponential():
                    walkers[index], weights[index] = trial, weight
        draws += [values_at(walker) for walker in walkers] if turn in _KEPT_TURNS else []
    inside = sorted((piece for piece in seen if piece.log_likelihood >= floor), key=lambda e: e[0])
    return Uncertainty(best.values, draws, seed, [piece.values for piece in inside[:_MOST_RIM]])


def forecast(
    candidate: Candidate, uncertain: Uncertainty, start: int, horizons: Floats
) -> tuple[Columns, Floats]:
    """The columns of a forecast at rising horizons, and the distributions over LEVELS."""
    mixture = _mixture(candidate, uncertain, start, horizons)
    cumulative = np.cumsum(mixture, axis=1)
    best, *others = (
        _extinction(candidate, v, start, horizons) for v in (uncertain.best, *uncertain.rim)
    )
    columns = {
        "horizon": horizons,
        "extinction_probability": best,
        "extinction_probability_low": np.fmin.reduce([best, *others]),
        "extinction_probability_high": np.fmax.reduce([best, *others]),
    }
    for name, level in QUANTILES.items():
        columns[name] = np.append(LEVELS[:-1], np.inf)[(cumulative < level).sum(axis=1)]
    return columns, mixture


def _mixture(candidate: Candidate, uncertain: Uncertainty, start: int, horizons: Floats) -> Floats:
    rng, total = np.random.default_rng([uncertain.seed, 2]), np.zeros((len(horizons), len(LEVELS)))
    runs = _RUNS // len(uncertain.draws)
    for values in (values for values in uncertain.draws if start <= candidate.top(values)):
        if (solved := _solved(candidate, values, start, horizons)) is not None:
            total[:, : solved.shape[1]] += solved
            continue
        levels = LEVELS[: max(LEVELS.searchsorted(candidate.top(values), "right"), 2)]
        if (rates := rates_at(candidate, values, levels)) is not None:
            found = leap(*rates, levels, start, horizons, runs, _MOST_MOVES, rng)
            np.add.at(total, (np.arange(len(horizons)), found), 1 / runs)
    if total[0].sum() < 0.9 * len(uncertain.draws):
        raise InputError(
            f"horizon: {candidate.label} cannot be followed to {horizons[-1]:g}, since its rates "
            "are too fast or not valid at larger counts; give a nearer horizon."
        )
    return total / total.sum(axis=1, keepdims=True)


def _solved(candidate: Candidate, values: Values, start: int, horizons: Floats) -> Floats | None:
    """By the master equation, if there is a short chain whose end nothing reaches."""
    for top in (top for top in (_SOLVED // 9, _SOLVED // 3, _SOLVED) if top > 1.3 * start + 50):
        if (rates := window_rates(candidate, values, 0, top)) is None:
            break
        birth, death = rates
        is_cut, birth[-1] = birth[-1] > 0, 0.0
        rows = []
        for row in _evolved(birth, death, start, horizons):
            if is_cut and row[-top // 10 :].sum() > 1e-5:
                break
            rows.append(row)
        else:
            return np.array(rows)
    return None


def _evolved(birth: Floats, death: Floats, start: int, horizons: Floats) -> Iterator[Floats]:
    initial = np.eye(1, len(birth), start)[0]
    if birth[0]:
        evolution = ChainEvolution(birth, death, np.append(0.0, initial), floor=1e-13)
        return (moment.survivors for moment in evolution.along(horizons))
    evolution = ChainEvolution(birth[1:], death[1:], initial, floor=1e-13)
    return (moment.with_extinct for moment in evolution.along(horizons))


def _extinction(candidate: Candidate, values: Values, start: int, horizons: Floats) -> Floats:
    """The chance of having been empty by each horizon, to relative accuracy."""
    chances, later = np.full(len(horizons), float(start == 0)), horizons > 0
    steps = Steps.of(np.full(later.sum(), start), np.zeros(later.sum(), int), horizons[later])
    top, before = 2 * start + 100, None
    while start and later.any():
        rates = window_rates(candidate, values, 0, top)
        if rates is None or start >= len(rates[0]):
            return chances * np.nan
        birth, death = rates
        birth[0] = 0.0
        chances[later] = np.exp(log_transitions(birth, death, steps))
        same = before is not None and np.allclose(chances, before, rtol=1e-9, atol=0)
        if same or birth[-1] == 0 or top > 10 * limits.TRANSIENT_N:
            break
        top, before = 2 * top, chances.copy()
    return chances
