"""A part of the config: known keys with defaults, and short messages for anything else."""

from typing import Any, ClassVar

from pydantic import BaseModel, ConfigDict, Field, model_validator

from vbd.config.fields import HERE
from vbd.support.errors import InputError, suggest


class Section(BaseModel):
    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        validate_default=True,
        use_attribute_docstrings=True,
        defer_build=True,
    )
    # Keys whose own sections are switched on by their mere presence, and off by `false`.
    switches: ClassVar[frozenset[str]] = frozenset()

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if not isinstance(data, dict):
            return data
        for key in data:
            if key not in cls.model_fields:
                raise InputError(f"{HERE}.{key}: unknown key; {suggest(key, cls.model_fields)}")
        values = {key: _switched(v) if key in cls.switches else v for key, v in data.items()}
        # A key with nothing after it takes its default.
        return {key: value for key, value in values.items() if value is not None}


def _switched(value: Any) -> Any:
    word = "" if isinstance(value, dict) else str(value).lower()
    if is_off(word):
        return None
    return {} if word in ("none", "true", "yes", "on") else value


def is_off(value: Any) -> bool:
    return str(value).lower() in ("false", "no", "off")


def default(value: Any) -> Any:
    """A default that is converted like a user's value."""
    return Field(default=value)
