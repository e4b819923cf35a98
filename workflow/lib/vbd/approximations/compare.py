"""Weights to probabilities, and their distance and estimates of lambda1."""

import math
from typing import NamedTuple

import numpy as np

from vbd.approximations.weights import Weights
from vbd.exact.solver import LOG_10, Exact
from vbd.exact.vector import exp, largest, total_of
from vbd.exact.wide import LOG_2
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import kernel, lean_kernel, step, summing_step


class Scores(NamedTuple):
    """One value for each point, or NaN. The fields are columns of the `approximations` table."""

    hellinger: Floats
    clipped_mass: Floats
    log10_lambda1_flux: Floats
    log10_lambda1_passage: Floats


@summing_step
def _clip(
    factor: Floats, exponent: Floats, top: float, times: Floats, roots: Floats
) -> tuple[float, float, float]:
    """Fill `roots` with those of the weights over exp(top), or with 0 for a negative one.

    Returns the sum of the others, the size of what was clipped, and their sum of `times`.
    """
    total, removed, time = 0.0, 0.0, 0.0
    for i in range(len(factor)):
        weight = factor[i] * exp(exponent[i] - top)
        kept, lost = (weight, 0.0) if weight > 0.0 else (0.0, weight)
        total, removed, time = total + kept, removed - lost, time + kept * times[i]
        roots[i] = math.sqrt(kept)
    return total, removed, time


@kernel
def probabilities(weights: Weights) -> Floats:
    """Clipped and normalized rows, or NaN where the method does not apply."""
    out = np.zeros(weights.factor.shape)
    for p in range(len(out)):
        start, stop = weights.start[p], weights.stop[p]
        factor, exponent = weights.factor[p, start:stop], weights.exponent[p, start:stop]
        total, removed, _ = _clip(factor, exponent, largest(exponent), factor, out[p, start:stop])
        if not math.isfinite(removed / total + total):
            total = math.nan
        for i in range(len(out[p])):
            out[p, i] *= out[p, i] / total
    return out


@lean_kernel
def score(weights: Weights, exact: Exact, deaths: Floats, out: Scores, buffer: Floats) -> None:
    """Fill in each point's scores. What is undefined stays as it is. `buffer` is scratch."""
    for p in range(len(weights.depth)):
        start, stop = weights.start[p], weights.stop[p]
        if start == stop:
            continue
        factor, exponent = weights.factor[p, start:stop], weights.exponent[p, start:stop]
        passage, power = exact.passage[p, start:stop], exact.passage_power[p, start:stop]
        roots, top, has_one_unit = buffer[start:stop], largest(exponent), power[0] == power[-1]
        total, removed, time = _clip(factor, exponent, top, passage, roots)
        if total == 0.0 or not math.isfinite(removed / total + total):
            continue
        log_total = math.log(total)
        out.hellinger[p] = hellinger(exact.qsd[p, : exact.sizes[p]], start, roots, total)
        out.clipped_mass[p] = removed / total
        if weights.factor[p, 0] > 0.0:
            log_flux = math.log(weights.factor[p, 0]) + math.log(deaths[p % len(deaths), 0])
            log_scale = (weights.exponent[p, 0] - top) - log_total
            out.log10_lambda1_flux[p] = (log_flux + log_scale) / LOG_10
        if has_one_unit:
            log_time = math.log(time) + power[0] * LOG_2
        else:
            log_time = _log_dot(factor, exponent, passage, power) - top
        out.log10_lambda1_passage[p] = (log_total - log_time) / LOG_10


@step
def hellinger(qsd: Floats, start: int, roots: Floats, total: float) -> float:
    """The distance to weights that have these `roots`, sum to `total` and begin at `start`."""
    stop = start + len(roots)
    outside = total_of(qsd[:start]) + total_of(qsd[stop:])
    squared = 0.5 * (outside + _squared_distance(qsd[start:stop], roots, 1.0 / math.sqrt(total)))
    return math.sqrt(min(squared, 1.0))


@lean_kernel
def hellinger_between(qsd: Floats, other_roots: Floats) -> float:
    return hellinger(qsd, 0, other_roots, 1.0)


@summing_step
def _squared_distance(qsd: Floats, roots: Floats, scale: float) -> float:
    total = 0.0
    for i in range(len(qsd)):
        total += (math.sqrt(qsd[i]) - roots[i] * scale) ** 2
    return total


@step
def _log_dot(factor: Floats, exponent: Floats, passage: Floats, power: Ints) -> float:
    """Behind an Allee threshold, states of negligible weight can hold all the mean time."""
    top, total = -math.inf, 0.0
    for i in range(len(factor)):
        if factor[i] > 0.0:
            term = math.log(factor[i] * passage[i]) + exponent[i] + power[i] * LOG_2
            if term > top:
                top, total = term, total * math.exp(top - term)
            total += math.exp(term - top)
    return top + math.log(total)
