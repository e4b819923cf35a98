"""Files and overrides to a checked config."""

from collections.abc import Collection, Iterable, Mapping
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from vbd.config.fields import HERE
from vbd.config.section import Section
from vbd.inputs.document import read_assignment, read_document
from vbd.support.errors import InputError, shorten

S = TypeVar("S", bound=Section)

_FIXES = {
    "model_type": "give `key: value` pairs under it",
    "dict_type": "give `key: value` pairs under it",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
}


def read(
    paths: Iterable[Path], assignments: Iterable[str], files: Collection[str]
) -> dict[str, Any]:
    """The files merged in order, then each `key=value`. Data files are relative to their config."""
    layers = [(read_document(path), path.parent) for path in paths]
    layers += [(read_assignment(text), Path()) for text in assignments]
    merged: dict[str, Any] = {}
    for layer, folder in layers:
        merged = _merge(merged, anchored(layer, folder, files))
    return merged


def anchored(data: Mapping[str, Any], folder: Path, files: Collection[str] = ()) -> dict[str, Any]:
    """With the paths of data files made absolute. `files` are the sections that have one."""

    def absolute(name: str) -> str:
        return str((folder / Path(name.strip()).expanduser()).absolute())

    def section(key: str, value: Any) -> Any:
        if isinstance(value, Mapping):
            return anchored(value, folder) if key not in ("grid", "parameters") else dict(value)
        if not isinstance(value, str):
            return value
        if key in ("grid", "file", "graph"):
            return absolute(value)
        # A section may be given as just its file.
        return {"file": absolute(value)} if key in files and "." in value else value

    return {key: section(str(key), value) for key, value in data.items()}


def _merge(base: dict[str, Any], update: Mapping[str, Any]) -> dict[str, Any]:
    merged = dict(base)
    for key, value in update.items():
        old = merged.get(key)
        if isinstance(old, dict) and isinstance(value, Mapping):
            # A range given by num replaces one given by step, and the other way round.
            dropped = {"num": ["step"], "step": ["num", "scale"]}
            stale = {name for new in value for name in dropped.get(new, []) if "start" in old}
            value = _merge({k: v for k, v in old.items() if k not in stale}, value)
        merged[key] = value
    return merged


def validate(section: type[S], data: Mapping[str, Any]) -> S:
    try:
        return section.model_validate(dict(data))
    except ValidationError as errors:
        raise InputError(_explain(errors.errors()[0])) from None


def _explain(error: Any) -> str:
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"]).lstrip(".")
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause).replace(HERE, key, 1).lstrip(".")
    if error["type"] == "missing":
        return f"{key}: missing; this section needs it."
    fix = _FIXES.get(error["type"], error["msg"][0].lower() + error["msg"][1:])
    return f"{key}: {shorten(error['input'])} is not allowed; {fix}."
