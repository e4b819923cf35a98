"""The kinds of noise that each model is fitted with, unless the user says."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from vbd.fitting import chains
from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.case import Case
from vbd.fitting.noise import NOISE_PARAMETERS, family_of, noise_ranges, noisy_label
from vbd.fitting.series.candidate import candidate
from vbd.inputs.visits import Census
from vbd.models.model import Model
from vbd.models.one_step import OneStep
from vbd.support.errors import InputError

_COUNTINGS = ("exact", "binomial", "lognormal")
_MOST_STEPS = 3000  # above this, noisy rivals would take many minutes, and must be asked for
# Missing some at random then moves a count by under 2%, which error does too, and at less cost.
_MOST_FOR_DETECTION = 3000
# A changing environment does not act at N, so a population would linger there, and two last counts
# that happen to be alike would pass for the limit. Unasked, N is sought this far above the counts.
_CLEAR_OF_THE_COUNTS = 1.3


def obstacle(chosen: Candidate[Model], census: Census) -> str | None:
    """Why this model cannot make these counts, whatever its values."""
    may_rise = chains.refills(chosen) or not isinstance(chosen.model, OneStep)
    return census.obstacle(chosen.label, chosen.request.counting, may_rise)


def with_noises(
    requests: Sequence[Request[Model]], census: Census, counting: str, environment: bool | None
) -> tuple[list[Candidate[Model]], list[str]]:
    """Each model with each noise that can make the counts, and notes on what was left out.

    `counting` may be "auto", and `environment` None, which also means that.
    """
    countings = list(_COUNTINGS) if counting == "auto" else [counting]
    found, notes = [], []
    if counting == "auto" and np.median(census.series.counts) > _MOST_FOR_DETECTION:
        countings.remove("binomial")
        notes.append("in counts this large, missed individuals are left to the models with error.")
    families = [
        [_noisy(r, c, bool(environment), census) for c in countings[: 1 if _clashes(r) else None]]
        for r in requests
    ]
    # Such a model shows what an environment does to feedback, and more safely than one with an N.
    has_open = any(chains.has_feedback(f[0]) and not f[0].bounded for f in families)
    for request, family in zip(requests, families, strict=True):
        possible = [each for each in family if not obstacle(each, census)]
        if not possible:
            raise InputError(str(obstacle(family[0], census)))
        if reason := obstacle(family[0], census):
            reason = reason.partition(";")[0].removesuffix(f", which {family[0].label} cannot")
            notes.append(f"{reason}; so only models that allow for that were fitted.")
        if _clashes(request) or not _is_cheap(request.model, census):
            if len(possible) > 1:
                notes.append(f"{request.label} has no noisy rivals; --counting would add one.")
            possible = possible[:1]
        elif environment is None and not (has_open and family[0].bounded and len(countings) > 1):
            # An environment can fall to 0, so it takes the place of the last, unless that is alone.
            shaken = _shaken(request, countings[-1], possible[-1], census)
            possible[len(possible) if len(possible) == 1 else -1 :] = [shaken]
        found += possible
    return found, notes


def cases_of(group: str, chosen: Sequence[Candidate[Model]], census: Census) -> list[Case]:
    """One with an unknown `detection` gets a rival, if its model is fitted with error too."""
    with_error = {
        family_of(each.request)
        for each in chosen
        if each.request.counting == "lognormal" and "error" not in each.request.given
    }
    cases = []
    for each in chosen:
        request, rival = each.request, None
        if (
            each.find("detection")
            and "detection" not in request.given
            and family_of(request) in with_error
        ):
            plain = replace(request, label=family_of(request))
            rival = _noisy(plain, "lognormal", request.environment, census)
        cases.append(Case(group, each, census.series, rival=rival))
    return cases


def _clashes(request: Request[Model]) -> bool:
    return bool(set(NOISE_PARAMETERS) & set(request.model.parameters))


def _is_cheap(model: Model, census: Census) -> bool:
    return isinstance(model, OneStep) and len(census.series.counts) <= _MOST_STEPS


def _noisy(
    request: Request[Model], counting: str, environment: bool, census: Census
) -> Candidate[Model]:
    """It takes, of what is given for noise, only what is meant for its own."""
    label = noisy_label(request.label, counting, environment)
    request = replace(request, label=label, counting=counting, environment=environment)
    own = {
        *request.model.with_axes(request.given).parameters,
        *(p.name for p in noise_ranges(request)),
    }
    fixed, bounds = (
        {
            name: value
            for name, value in given.items()
            if name in own or name not in NOISE_PARAMETERS
        }
        for given in (request.fixed, request.bounds)
    )
    return candidate(replace(request, fixed=fixed, bounds=bounds), census.series)


def _shaken(
    request: Request[Model], counting: str, calm: Candidate[Model], census: Census
) -> Candidate[Model]:
    chosen, size = _noisy(request, counting, True, census), calm.find("N")
    if size is None or "N" in request.given:
        return chosen
    least = round(_CLEAR_OF_THE_COUNTS * census.series.counts.max())
    return replace(
        chosen, free=[replace(p, low=least) if p.name == "N" else p for p in chosen.free]
    )
