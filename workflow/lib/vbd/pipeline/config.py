"""The whole config: the common keys, and one key for each stage."""

import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from pydantic import create_model

from vbd.config import load
from vbd.config.common import Common
from vbd.config.data import DataFile
from vbd.config.section import Section
from vbd.stages import all_stages


def _keys_of(base: type) -> frozenset[str]:
    settings = {key: stage.settings for key, stage in all_stages().items()}
    return frozenset(k for k, s in settings.items() if isinstance(s, type) and issubclass(s, base))


def config_type() -> type[Common]:
    fields: Any = {key: (stage.settings | None, None) for key, stage in all_stages().items()}
    config = create_model("Config", __base__=Common, __doc__=Common.__doc__, **fields)
    config.switches = _keys_of(Section)
    return config


def read(paths: Iterable[Path], assignments: Iterable[str] = ()) -> dict[str, Any]:
    return load.read(paths, assignments, _keys_of(DataFile))


def anchored(data: dict[str, Any]) -> dict[str, Any]:
    """A config that came from no file, with its paths taken from the working folder."""
    return load.anchored(data, Path(), _keys_of(DataFile))


def json_schema() -> str:
    """The text of workflow/schemas/config.schema.json."""
    config = config_type()
    schema = config.model_json_schema()
    for key in config.switches:
        schema["properties"][key]["anyOf"].append({"type": ["boolean", "string"]})
    return json.dumps(schema, indent=2, ensure_ascii=False) + "\n"
