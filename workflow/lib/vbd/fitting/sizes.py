"""The values of N at which a model can be fitted."""

import math
from collections.abc import Mapping

import numpy as np

from vbd.fitting.candidate import Request
from vbd.fitting.parameters import Parameter, Scale
from vbd.models.lattice import Lattice
from vbd.models.model import Model
from vbd.models.reactions import Reactions
from vbd.models.space import Structured
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.support.values import as_integer

_SMOOTH = 25  # from here on, a one-step model's N may be taken as real while the search closes in
# A fit solves its chain thousands of times, so it affords fewer states than a sweep.
MOST_STATES = 50_000
_SEARCHED_STATES, _SEARCHED_SITES = 3000, 12  # where the search for N ends, unless N is given
_MOST_SITES = 16


def size_range(request: Request[Model], largest: int, scale: Scale) -> Parameter:
    """From the `largest` count up."""
    model, least = request.model, max(largest, 2)
    if not isinstance(model, Structured):
        most = max(limits.N, 1000 * least)
        return Parameter("N", least, most, scale, True, None, math.inf, _SMOOTH)
    if isinstance(model, Lattice):
        return _sites(request, model, least)
    given = "N" in request.given
    most = _largest_within(request, model, MOST_STATES)
    if not given:
        most = min(most, max(_largest_within(request, model, _SEARCHED_STATES), 3 * least // 2))
    return Parameter("N", least, max(most, least), Scale.LOG, True, None, math.inf)


def require_few_states(request: Request[Model], size: float, held: Mapping[str, float]) -> None:
    model = request.model
    if isinstance(model, Structured) and not isinstance(model, Lattice):
        key = f"{request.prefix}model: {request.label} at N = {size:,.0f}"
        fix = "fit a model with fewer types, or one that changes by one at a time"
        limits.require(key, _states(_dimensions(model, held), size), MOST_STATES, "states", fix)


def _dimensions(model: Structured, held: Mapping[str, float]) -> int:
    """The types, less one for each sum of them that no reaction changes."""
    if not isinstance(model, Reactions):
        return len(model.types_at(held))
    changes = [[reaction.change(name) for name in model.types] for reaction in model.reactions]
    return int(np.linalg.matrix_rank(changes))


def _states(types: int, size: float) -> int:
    """If the types share N places. Others may have more, and are refused when they are listed."""
    return math.comb(int(size) + types, types)


def _largest_within(request: Request[Model], model: Structured, states: int) -> int:
    wholes = {
        name: as_integer(f"{request.prefix}fixed.{name}", request.fixed.get(name, b.low + 1), 1, 99)
        for name, b in model.bounds.items()
        if b.whole
    }
    types, size = _dimensions(model, wholes), 2
    while _states(types, size + 1) <= states:
        size += 1
    return size


def _sites(request: Request[Model], model: Lattice, least: int) -> Parameter:
    most = min(model.most_exact, _MOST_SITES)
    sizes = [size for size in range(least, most + 1) if has_size(model, size)]
    if not sizes:
        raise InputError(
            f"{request.prefix}model: {request.label} is fitted with up to {model.size or most} "
            f"sites, and a count is {least:,}; fit a well-mixed model, such as vbd."
        )
    if "N" in request.fixed:
        key = f"{request.prefix}fixed.N"
        model.check_size(key, as_integer(key, request.fixed["N"], 2, most))
    searched = [size for size in sizes if size <= _SEARCHED_SITES or "N" in request.given]
    last = max(searched, default=sizes[0])
    return Parameter("N", sizes[0], last, Scale.LOG, True, None, None if model.size else math.inf)


def has_size(model: Model, size: int) -> bool:
    try:
        model.check_size("N", size)
    except InputError:
        return False
    return size == (model.size or size)
