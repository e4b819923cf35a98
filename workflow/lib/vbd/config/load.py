"""Files and overrides to a checked config."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from vbd.config.fields import HERE
from vbd.config.sections import STAGES, Config
from vbd.inputs.document import read_document
from vbd.support.errors import InputError, shorten

_FIXES = {
    "model_type": "give `key: value` pairs under it",
    "dict_type": "give `key: value` pairs under it",
    "bool_parsing": "give true or false",
    "bool_type": "give true or false",
}


def read(paths: Iterable[Path], overrides: Mapping[str, Any] | None = None) -> dict[str, Any]:
    """The files merged in order, then `overrides`. Data files are relative to their config."""
    merged: dict[str, Any] = {}
    for path in paths:
        merged = _merge(merged, _anchor(read_document(path), path.parent))
    return _merge(merged, _anchor(dict(overrides or {}), Path()))


def _anchor(data: dict[str, Any], folder: Path) -> dict[str, Any]:
    def absolute(name: str) -> str:
        return str((folder / Path(name.strip()).expanduser()).absolute())

    if isinstance(data.get("grid"), str):
        data["grid"] = absolute(data["grid"])
    if isinstance(data.get("fit"), str) and "." in data["fit"]:
        data["fit"] = {"file": data["fit"]}
    if isinstance(data.get("fit"), dict) and isinstance(data["fit"].get("file"), str):
        data["fit"] = data["fit"] | {"file": absolute(data["fit"]["file"])}
    return data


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


def validate(data: Mapping[str, Any]) -> Config:
    try:
        config = Config.model_validate(dict(data))
    except ValidationError as errors:
        raise InputError(_explain(errors.errors()[0])) from None
    if config.grid is None and (config.paper or not any(getattr(config, s) for s in STAGES)):
        raise InputError("grid: missing; add one, such as `grid: {N: [50, 100], phi_star: 0.4}`.")
    return config


def _explain(error: Any) -> str:
    key = "".join(f"[{p + 1}]" if isinstance(p, int) else f".{p}" for p in error["loc"]).lstrip(".")
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, InputError):
        return str(cause).replace(HERE, key, 1).lstrip(".")
    if error["type"] == "missing":
        return f"{key}: missing; this section needs it."
    fix = _FIXES.get(error["type"], error["msg"][0].lower() + error["msg"][1:])
    return f"{key}: {shorten(error['input'])} is not allowed; {fix}."
