"""A model as it is fitted to clones: what is free, and within which bounds."""

from collections.abc import Callable, Collection, Iterable
from dataclasses import replace
from itertools import permutations

from vbd.fitting.candidate import VAST, Candidate, Request, constrained
from vbd.fitting.clones.models import CloneModel, Progenitor, Shared
from vbd.inputs.clone_sizes import Clones
from vbd.support.errors import InputError, suggest
from vbd.support.values import in_full

_BEYOND_THE_SEARCH = 4  # a given N may be so many times the largest that is searched
_LONGEST_LAG = 0.999  # as a share of the cell cycle


def require_suited(key: str, label: str, model: CloneModel, clones: Clones) -> None:
    if reason := model.obstacle(clones):
        raise InputError(f"{key}: {label} {reason}; choose another model.")


def reference_among(key: str, wanted: str, groups: Collection[str]) -> str:
    alike = [label for label in groups if label.casefold() == wanted.casefold()]
    if wanted not in groups and len(alike) != 1:
        raise InputError(f"{key}: no group is called {wanted!r}; {suggest(wanted, groups)}")
    return wanted if wanted in groups else alike[0]


def candidate(request: Request[CloneModel], clones: Clones) -> Candidate[CloneModel]:
    if isinstance(request.model, Shared):
        request = replace(request, model=Shared(request.model.model.with_axes(request.given)))
    ranges = [
        replace(p, high=_BEYOND_THE_SEARCH * p.high) if p.whole and p.name in request.fixed else p
        for p in request.model.ranges(clones)
        if p != request.model.effect or p.name in request.given
    ]
    chosen = constrained(request, ranges)
    usual = {n: value for n, value in request.model.defaults.items() if n not in request.given}
    chosen = _within_the_cycle(chosen.holding(**usual))
    # Beyond these bounds a likelihood would take too long.
    for p in (p for p in ranges if p.name in chosen.held and p.high != VAST):
        if not p.low <= chosen.held[p.name] <= p.high * (1 + 2e-9):
            raise InputError(
                f"{request.prefix}fixed.{p.name}: {in_full(chosen.held[p.name])} is not allowed; "
                f"keep within {p.low:.4g} to {p.high:.4g}."
            )
    # One time cannot tell a late start from a slow rate.
    one_time = len(clones.times) == 1 and "rate" not in chosen.held
    if chosen.find("delay") and (clones.times[0] == 0 or one_time):
        return chosen.holding(delay=0.0)
    return chosen


def _within_the_cycle(chosen: Candidate[CloneModel]) -> Candidate[CloneModel]:
    """A progenitor's `lag` is a part of its mean cycle, which is 1 / `rate`."""
    if not isinstance(chosen.model, Progenitor):
        return chosen
    least = chosen.held | {p.name: p.low for p in chosen.free}
    if least["lag"] * least["rate"] >= _LONGEST_LAG:
        raise InputError(
            f"{chosen.request.prefix}fixed.lag: {least['lag']:.4g} is not shorter than the mean "
            f"cycle, 1/rate = {1 / least['rate']:.4g}; give both in the file's unit of time."
        )
    tops = {a: _LONGEST_LAG / least[b] for a, b in permutations(("lag", "rate")) if least[b]}
    free = [replace(p, high=min(p.high, tops.get(p.name, p.high))) for p in chosen.free]
    return replace(chosen, free=free)


def of_mutant(reference: Candidate[CloneModel], clones: Clones) -> Candidate[CloneModel]:
    """What is fitted to a mutant, or what it inherits."""
    request, effect = reference.request, reference.model.effect
    if reference.model.inherits or effect is None:
        return reference
    return candidate(replace(request, bounds={effect.name: (None, None), **request.bounds}), clones)


def within_reach(
    models: Iterable[CloneModel], reference: Clones, mutant: Clones, note: Callable[[str], None]
) -> Clones:
    """With a tail, if a clone is too large for one of the models that the reference was given."""
    models = [model for model in models if model.effect]
    most = min(model.most_cells for model in models)
    if mutant.parts or mutant.largest <= most:
        return mutant
    # The tail must fit in the largest niche that is tried for the reference.
    niches = [p.high for model in models for p in model.ranges(reference) if p.name == "N"]
    tail = mutant.up_to(int(min([most, *niches])))
    note(
        f"pooled the {tail.table[:, -1].sum():,.0f} largest clone(s) into the class "
        f"{tail.width}+, since not every model is solved for larger ones"
    )
    return tail
