"""The kinds of noise that a fit can allow for: their names, and their parameters."""

import math

from vbd.fitting.candidate import Request
from vbd.fitting.parameters import Parameter, Scale
from vbd.models.model import Model
from vbd.support.errors import InputError, shorten, suggest

_OF_COUNTING = {
    "exact": None,
    "binomial": Parameter("detection", 0.01, 1.0, floor=0.0),
    "lognormal": Parameter("error", 0.0, 2.0, Scale.NOISE, ceiling=math.inf),
}
_WILDEST = 2.0  # the standard deviation of log n over a typical gap, at which the search ends
NOISE_PARAMETERS = ("detection", "error", "environment")


def as_counting(key: str, value: object, *others: str) -> str:
    name, choices = str(value).strip().lower(), [*others, *_OF_COUNTING]
    if name not in choices:
        raise InputError(f"{key}: {shorten(value)} is not allowed; {suggest(value, choices)}")
    return name


def noise_ranges(request: Request[object], gap: float = 1.0) -> list[Parameter]:
    """`gap` is a typical time between visits."""
    ranges = [parameter for parameter in [_OF_COUNTING[request.counting]] if parameter]
    if request.environment:
        most = _WILDEST / math.sqrt(gap)
        ranges.append(Parameter("environment", 0.0, most, Scale.NOISE, ceiling=math.inf))
    return ranges


def noisy_label(label: str, counting: str, environment: bool) -> str:
    """Such as vbd+error+environment."""
    parameter = _OF_COUNTING[counting]
    return label + (f"+{parameter.name}" if parameter else "") + "+environment" * environment


def family_of(request: Request[Model]) -> str:
    """The label without its noise."""
    return request.label.removesuffix(noisy_label("", request.counting, request.environment))
