"""The models that a snapshot is fitted with, and their parameters."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from vbd.fitting import chains
from vbd.fitting.candidate import Candidate, Request, constrained, declared_ranges, with_defaults
from vbd.fitting.noise import as_counting, noise_ranges
from vbd.fitting.parameters import Parameter, Scale
from vbd.fitting.sizes import size_range
from vbd.fitting.snapshot.sample import Sample
from vbd.models.built_in import VBD
from vbd.models.model import Model
from vbd.support import limits
from vbd.support.errors import InputError


class Rival(NamedTuple):
    """A law without crowding: a negative binomial, with variance mu + d mu^2.

    Missing some cells changes its mean, and not its `dispersion` d, so it needs no `detection`.
    """

    dispersion: float | None  # None is fitted


# The geometric law is that of the critical birth-death process.
RIVALS = {"geometric": Rival(1.0), "poisson": Rival(0.0), "negative_binomial": Rival(None)}
DISPERSION = Parameter("dispersion", math.exp(-25), math.exp(14), floor=0.0, ceiling=math.inf)
_FULLEST = -math.expm1(-25.0)  # vBD's phi*, where the search ends
_MOST_UNSEEN = 20_000  # cells in a niche, if some are missed


def counting_of(key: str, given: object, fixed: Mapping[str, object]) -> str:
    """A known detection implies that cells are missed."""
    implied = "binomial" if "detection" in fixed else "exact"
    return implied if given is None else as_counting(key, given)


def candidate(request: Request[Any], sample: Sample) -> Candidate[Any]:
    if not isinstance(request.model, Rival):
        return _of_model(chains.freed(request), sample)
    chosen = Candidate(request, [Parameter("mean", 1.0, 3000 * sample.mean, ceiling=math.inf)], {})
    if request.model.dispersion is None:
        return replace(chosen, free=[*chosen.free, DISPERSION])
    return chosen.holding(dispersion=request.model.dispersion)


def rivals(sample: Sample) -> list[Candidate[Any]]:
    """None if types were counted, since these laws know only a total."""
    laws = {} if sample.by_type and len(sample.by_type.types) > 1 else RIVALS
    return [candidate(Request(name, law), sample) for name, law in laws.items()]


def _of_model(request: Request[Model], sample: Sample) -> Candidate[Model]:
    model, largest = request.model, int(sample.cells[-1])
    _require_known_detection(request, largest)
    ranges = declared_ranges(model, least_share=0.0)
    if model == VBD:
        ranges = [replace(ranges[0], high=_FULLEST)]
    most = int(sample.by_type.numbers.max()) if sample.by_type else largest
    size = size_range(request, most, Scale.INVERSE if model == VBD else Scale.LOG)
    # The limit of N is reported as it is, in a column of whole numbers.
    ranges = [
        replace(size, ceiling=None) if model == VBD else size,
        *ranges,
        *noise_ranges(request),
    ]
    chosen = with_defaults(constrained(request, ranges))
    return chains.without_time_scale(chains.with_role_of_size(chosen, largest))


def _require_known_detection(request: Request[Model], largest: int) -> None:
    key = f"{request.prefix}fixed.detection"
    if request.counting == "lognormal":
        raise InputError(
            f"{request.prefix}counting: 'lognormal' cannot be told from the spread of the niches "
            "in a snapshot; use exact, or binomial with a known detection."
        )
    if request.counting == "binomial":
        if "detection" not in request.fixed:
            raise InputError(
                f"{key}: missing; a snapshot cannot tell which share of the cells was seen, so "
                "give it, as in --fixed detection=0.5."
            )
        seen = constrained(replace(request, shared=True), noise_ranges(request)).held["detection"]
        limits.require(key, largest / max(seen, 1e-9), _MOST_UNSEEN, "cells", "fit exact counts")
