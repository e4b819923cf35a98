"""A model as it is fitted to a series: what is free, within which bounds, and the role of N."""

import math
from dataclasses import replace

import numpy as np

from vbd.fitting import chains
from vbd.fitting.candidate import Candidate, Request, constrained, declared_ranges, with_defaults
from vbd.fitting.noise import noise_ranges
from vbd.fitting.parameters import Parameter, Scale
from vbd.fitting.sizes import size_range
from vbd.inputs.visits import MISSING, Series
from vbd.models.expression import names
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.models.reactions import Reactions
from vbd.support.errors import InputError

MOST_EXACT = 10**4  # above this, even exact counts go through the filter, on thinned states
_FEWEST_DEATHS = 1e-3  # in all the data
_FASTEST_NOISY = 10.0  # lifetimes between visits; in a larger population, as many as it has members
_SMOOTH_IN_NOISE = 6  # noise blurs N so much that a profile may take it as real from here on
_MOST_OVERCOUNTED = 4  # the factor by which counting error may put a count above N


def is_filtered(request: Request[Model], series: Series) -> bool:
    return request.is_noisy or series.counts.max() > MOST_EXACT


def candidate(request: Request[Model], series: Series) -> Candidate[Model]:
    request = chains.freed(request)
    model, noise = request.model, noise_ranges(request, series.usual_gap)
    for name in {parameter.name for parameter in noise} & set(model.parameters):
        raise InputError(
            f"{request.prefix}model: the parameter {name!r} is also that of the noise; rename it."
        )
    if request.environment and not isinstance(model, OneStep):
        raise InputError(
            f"{request.prefix}environment: is for models that change by one at a time; remove it."
        )
    own = [*([_rate(request, series)] if model.name else []), *declared_ranges(model, -1e9)]
    largest = max(int(column.max()) for column in series.by_type.values() or [series.counts])
    # With further parameters, one of them may go in proportion to N.
    scale = Scale.INVERSE if len(own) <= 2 and request.counting != "binomial" else Scale.LOG
    least = largest // _MOST_OVERCOUNTED if request.counting == "lognormal" else largest
    size = size_range(request, least, scale)
    if request.is_noisy and isinstance(model, OneStep):
        size = replace(size, smooth_from=_SMOOTH_IN_NOISE)
    chosen = with_defaults(constrained(request, [size, *own, *noise]))
    if isinstance(model, Reactions) and "N" not in request.given:
        chosen = _with_cut_off(chosen, model, series)
    return chains.with_role_of_size(chosen, int(series.counts.max()))


def _rate(request: Request[Model], series: Series) -> Parameter:
    gaps, gap = series.gaps[series.gaps > 0], series.usual_gap
    slowest, fastest = 1e-10 / gaps.max(), 1e5 / gaps.min()
    if is_filtered(request, series):
        # Beyond these, noisy counts could show no difference.
        slowest = _FEWEST_DEATHS / gaps.sum() / min(series.counts.max(), 1000)
        fastest = max(_FASTEST_NOISY, float(np.median(series.counts))) / gap
    return Parameter("rate", slowest, fastest, floor=0.0, ceiling=math.inf)


def sees_all(model: Model, series: Series) -> bool:
    """Whether the first visit of each series shows its whole state."""
    firsts = series.firsts
    seen = [name for name, column in series.by_type.items() if (column[firsts] != MISSING).all()]
    return isinstance(model, Reactions) and set(seen) == set(model.types)


def _with_cut_off(chosen: Candidate[Model], model: Reactions, series: Series) -> Candidate[Model]:
    """N is held well above the counts, if all that it does is to end the list of states."""
    starts = model.trees[-len(model.types) :]
    sets_the_start = not sees_all(model, series) and any("N" in names(tree) for tree in starts)
    if sets_the_start or model.limits or chains.size_matters(chosen):
        return chosen
    grows = any(sum(map(reaction.change, model.types)) > 0 for reaction in model.reactions)
    known = sees_all(model, series) and chosen.request.counting == "exact" and not grows
    largest = int(series.counts.max())
    return replace(chosen.holding(N=largest if known else 2 * largest + 30), bounded=False)
