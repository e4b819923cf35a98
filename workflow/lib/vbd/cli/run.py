"""`vbd run`: the workflow from any folder."""

import argparse
import hashlib
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from vbd.config.load import read
from vbd.support.locations import DEFAULT_CONFIG, PROFILES, SNAKEFILE

_TARGETS = ("all", "tables", "figures")
_PROFILE = "--workflow-profile"
_CONFIGFILE = ("--configfile", "--configfiles")


def snakemake_command(config: dict[str, Any], rest: Sequence[str] = ()) -> list[str]:
    """The config goes as a copy in plain JSON, so that edits cannot reach queued jobs."""
    text = json.dumps(config, indent=1)
    path = Path(".snakemake", "vbd", hashlib.sha256(text.encode()).hexdigest()[:16] + ".json")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text() != text:
        path.write_text(text)
    words = list(rest) if _PROFILE in rest[:-1] else [_PROFILE, str(PROFILES / "default"), *rest]
    # A packaged profile can be named without its path.
    at = words.index(_PROFILE) + 1
    packaged = PROFILES / Path(words[at]).name
    if packaged.is_dir() and not Path(words[at]).exists():
        words[at] = str(packaged)
    command = [sys.executable, "-m", "snakemake", "--configfile", str(path.absolute())]
    return [*command, "--snakefile", str(SNAKEFILE), *words]


def _split(given: Sequence[str]) -> tuple[list[Path], list[str]]:
    """The config files, wherever they stand, and Snakemake's arguments."""
    words: list[str] = []
    for word in given:
        words += (
            word.split("=", 1) if word.partition("=")[0] in (_PROFILE, *_CONFIGFILE) else [word]
        )
    files, rest = [], []
    for before, word in zip(["", *words], words, strict=False):
        first = not before and not word.startswith(("-", "results/")) and word not in _TARGETS
        owned = before.startswith("--") and any(key in before for key in ("config", "profile"))
        loose = word.lower().endswith((".yaml", ".yml", ".json")) and not owned and "=" not in word
        if first or loose or before in _CONFIGFILE:
            files.append(Path(word))
        elif word not in _CONFIGFILE:
            rest.append(word)
    return files, rest


def main(arguments: argparse.Namespace) -> NoReturn:
    files, rest = _split(arguments.rest)
    candidates = (Path("config.yaml"), Path("config/config.yaml"), DEFAULT_CONFIG)
    command = snakemake_command(read(files or [next(filter(Path.exists, candidates))]), rest)
    os.execv(command[0], command)
