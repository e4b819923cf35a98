"""The kinds of value that config keys take, each with its conversion from what people type."""

import re
from collections.abc import Callable
from typing import Annotated, Any

from pydantic import BeforeValidator, PlainSerializer, WithJsonSchema

from vbd.approximations.methods import METHODS, as_method, as_methods
from vbd.models.built_in import BUILT_IN, as_model
from vbd.models.model import Model
from vbd.support.axes import axis_values
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_days, as_integer, as_number, as_positive, as_size, in_full
from vbd.sweeps.task import Simulation, as_simulation

# Converters report under this key, and the loader puts the real one in its place.
HERE = "<key>"

_NUMBER = {"type": ["number", "string"]}
_RANGE = {
    "type": "object",
    "properties": dict.fromkeys(("start", "stop", "step", "num"), _NUMBER)
    | {"scale": {"enum": ["linear", "log"]}},
    "required": ["start", "stop"],
    "additionalProperties": False,
}
_AXIS = {"anyOf": [_NUMBER, {"type": "array", "items": _NUMBER}, _RANGE]}


def _via(convert: Callable[..., Any], *arguments: Any) -> BeforeValidator:
    return BeforeValidator(lambda value: convert(HERE, value, *arguments))


def whole(low: int, high: int) -> BeforeValidator:
    return _via(as_integer, low, high)


def _text(key: str, value: object) -> str:
    if isinstance(value, dict | list) or value is None:
        raise InputError(f"{key}: {shorten(value)} is not text; give a word or a quoted phrase.")
    return str(value).strip()


def _name(key: str, value: object) -> str:
    name = _text(key, value)
    # Snakemake would expand {this} and <this>.
    if (
        not name
        or name[0] == "."
        or len(name.encode()) > 200
        or re.search(r"[/\\{}<>\0-\x1f]", name)
    ):
        raise InputError(
            f"{key}: {shorten(name)} cannot name a folder inside results/; give a short name "
            "with no leading dot and none of / \\ { } < >."
        )
    return name


def _model(key: str, value: object) -> Model:
    return as_model(value)


def _recorded(model: Model) -> str | dict[str, Any]:
    return model.name or model.spec


def _names(key: str, value: object) -> tuple[str, ...]:
    return tuple(
        _text(key, name) for name in (value if isinstance(value, list | tuple) else [value])
    )


def _spectrum(key: str, value: object) -> int | str:
    word = str(value).strip().lower()
    if word in ("all", "false", "none", "no"):
        return "all" if word == "all" else 0
    try:
        return as_integer(key, value, 0, 10**7)
    except InputError:
        raise InputError(
            f'{key}: {shorten(value)} is not allowed; give a count or "all".'
        ) from None


def _values(key: str, value: object, low: float, high: float, whole: bool = False) -> list[Any]:
    values = axis_values(key, value, whole)
    if len(values) > 100_000:
        raise InputError(f"{key}: {len(values):,} values are too many; give 100,000 at most.")
    if whole:
        return [as_integer(key, item, int(low), int(high)) for item in values]
    for end in (values[0], values[-1]):
        if not low <= end <= high:
            within = f"{in_full(low)} to {in_full(high)}"
            raise InputError(f"{key}: {in_full(end)} is not allowed; keep within {within}.")
    return list(map(float, values))


def _duration(key: str, value: object) -> str:
    as_days(key, value)
    return str(value)


def _phi_star(key: str, value: object) -> float:
    number = as_number(key, value)
    if not 0 <= number < 1:
        raise InputError(
            f"{key}: {in_full(number)} is not allowed; give a value from 0 to below 1."
        )
    return number


def _qsd(key: str, value: object) -> str:
    return "exact" if str(value).strip().lower() == "exact" else as_method(key, value)


LISTED = BeforeValidator(lambda value: value if isinstance(value, list | tuple) else [value])
Text = Annotated[str, _via(_text)]
Name = Annotated[str, _via(_name)]
Number = Annotated[float, _via(as_number)]
Positive = Annotated[float, _via(as_positive)]
Size = Annotated[int, _via(as_size)]
PhiStar = Annotated[float, _via(_phi_star)]
Seed = Annotated[int, whole(0, 2**53)]
Duration = Annotated[str, _via(_duration)]
QsdName = Annotated[str, _via(_qsd)]
Spectrum = Annotated[int | str, _via(_spectrum)]
Methods = Annotated[
    tuple[str, ...],
    _via(as_methods),
    WithJsonSchema({"type": "array", "items": {"type": "string", "examples": list(METHODS)}}),
]
ModelSpec = Annotated[
    Any,
    _via(_model),
    PlainSerializer(_recorded),
    WithJsonSchema({"anyOf": [{"enum": [*BUILT_IN]}, {"type": "object"}]}),
]
SimulationSpec = Annotated[
    Any,
    BeforeValidator(as_simulation),
    PlainSerializer(Simulation._asdict),
    WithJsonSchema({"type": "object", "properties": dict.fromkeys(Simulation._fields, _NUMBER)}),
]
# One column, or several. One is recorded as it was given.
Names = Annotated[
    tuple[str, ...],
    _via(_names),
    PlainSerializer(lambda names: names[0] if len(names) == 1 else list(names) or None),
    WithJsonSchema({"type": ["string", "number", "array"]}),
]
GridSpec = Annotated[
    Any, WithJsonSchema({"type": ["object", "string"], "additionalProperties": _AXIS})
]
Axis = Annotated[Any, WithJsonSchema(_AXIS)]
Times = Annotated[list[float], _via(_values, 0, 1e300), WithJsonSchema(_AXIS)]
Fractions = Annotated[list[float], _via(_values, 1e-12, 1 - 1e-12), WithJsonSchema(_AXIS)]
Wholes = Annotated[list[int], _via(_values, 1, 10**6, True), WithJsonSchema(_AXIS)]
