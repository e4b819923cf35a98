"""A model as it is fitted to clones: what is free, and within which bounds."""

from collections.abc import Collection
from dataclasses import replace

from vbd.fitting.candidate import VAST, Candidate, Request, constrained
from vbd.fitting.clones.models import CloneModel, Shared
from vbd.inputs.clone_sizes import Clones
from vbd.support.errors import InputError, suggest
from vbd.support.values import in_full

_BEYOND_THE_SEARCH = 4  # a given N may be so many times the largest that is searched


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
    ]
    chosen = constrained(request, ranges)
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
