"""A model of the library as a fit sees it: its parameters, the role of N, and its rates."""

import math
from collections.abc import Iterable
from dataclasses import replace

from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.parameters import Values
from vbd.fitting.sizes import require_few_states
from vbd.models.expression import Tree, names
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.models.reactions import Reactions
from vbd.models.structure import degree, folded, scaling


def freed(request: Request[Model]) -> Request[Model]:
    """With the constants that it fixes or bounds as parameters of the model."""
    return replace(request, model=request.model.with_axes(request.given))


def common_types(models: Iterable[Model]) -> list[str]:
    """The types that all of them have, which a file may count in columns of their own."""
    first, *others = (model.types if isinstance(model, Reactions) else () for model in models)
    return [name for name in first if all(name in types for types in others)]


def rate_trees(model: Model) -> tuple[Tree, ...]:
    """None for a model whose rates are not expressions."""
    if isinstance(model, Reactions):
        return model.trees[: len(model.reactions)]
    return model.trees if isinstance(model, OneStep) else ()


def with_role_of_size(chosen: Candidate[Model], largest: int) -> Candidate[Model]:
    """N is a parameter only if it matters. Otherwise it is left out, or held far above the counts.

    In the Ricker model only c/N counts, so there N is no more than a unit.
    """
    request, model = chosen.request, chosen.model
    if model.size:
        chosen = chosen.holding(N=model.size)
    if not isinstance(model, OneStep):
        size = chosen.find("N")
        require_few_states(request, size.low if size else chosen.held["N"], chosen.held)
        return chosen
    # An N that is given for several models is meant for those in which it matters.
    if ("N" in request.given and not request.shared) or size_matters(chosen):
        return chosen
    held = {name: value for name, value in chosen.held.items() if name != "N"}
    if any("N" in names(tree) for tree in model.trees):
        held["N"] = 10.0 ** math.ceil(math.log10(5 * largest + 500))
    return Candidate(request, [p for p in chosen.free if p.name != "N"], held, bounded=False)


def size_matters(chosen: Candidate[Model]) -> bool:
    """Whether the rates use N in a way that no free parameter can make up for."""
    model, held = chosen.model, {n: v for n, v in chosen.held.items() if n != "N"}
    trees = [folded(tree, held) for tree in rate_trees(model)]
    free = [name for name in model.parameters if name not in held]
    return not trees or scaling(trees, free, size_power=1, rate_power=0) is None


def without_time_scale(chosen: Candidate[Model]) -> Candidate[Model]:
    """If its parameters can speed all rates up alike, the last that does so is held at 1."""
    trees = [folded(tree, chosen.held) for tree in rate_trees(chosen.model)]
    free = [parameter.name for parameter in chosen.free if parameter.name != "N"]
    powers = scaling(trees, free, size_power=0, rate_power=1) if trees else None
    paces = [name for name, power in (powers or {}).items() if power]
    if not paces or any(name in chosen.request.bounds for name in paces):
        return chosen
    last = next(name for name in reversed([n for t in trees for n in names(t)]) if name in paces)
    return chosen.holding(**{last: 1.0})


def refills(chosen: Candidate[Model]) -> bool:
    """Whether a population that changes by one at a time has births at 0."""
    model = chosen.model
    return isinstance(model, OneStep) and folded(model.trees[0], chosen.held | {"n": 0}) != 0.0


def has_feedback(chosen: Candidate[Model]) -> bool:
    """Whether one individual's rates can depend on the number of others."""
    trees = [folded(tree, chosen.held) for tree in rate_trees(chosen.model)]
    return chosen.bounded or any(degree(tree, chosen.model.states) > 1 for tree in trees)


def top(chosen: Candidate[Model], values: Values) -> float:
    """The largest state."""
    return math.ceil(values["N"]) if chosen.bounded else math.inf


def pace(chosen: Candidate[Model], values: Values) -> float:
    """A built-in model has no unit of time of its own, so it gains `rate`."""
    return values.get("rate", 1.0) if chosen.model.name else 1.0
