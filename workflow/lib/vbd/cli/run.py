"""`vbd run`: the workflow from any folder."""

import argparse
import gc
import json
import logging
import signal
import sys
import threading
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from vbd.pipeline import machine
from vbd.support.locations import DEFAULT_CONFIG, PROFILES, SNAKEFILE
from vbd.support.version import digest

_TARGETS = ("all", "tables", "figures")
_PROFILE = "--workflow-profile"
_CONFIGFILE = ("--configfile", "--configfiles")
_CONFIG = ("--config", "-C")
# With these, Snakemake's own words are the result.
_ITS_OWN_OUTPUT = (
    "-n --dry --summary -S -D --detailed-summary --dag --rulegraph --filegraph --d3dag --list -l "
    "--lt --lc --lu --lint --report --unlock --logger --delete --cleanup --archive "
    "--printshellcmds -p --quiet -q --conda-create --containerize"
).split()


def declare(commands: Any) -> None:
    commands.add_parser(
        "run",
        help="run the workflow, writing ./results",
        usage="vbd run [CONFIG] [tables | figures | all] [--verbose] [snakemake arguments]",
        description="CONFIG defaults to ./config.yaml, then ./config/config.yaml, then "
        "the paper's. For a cluster add --workflow-profile slurm. --verbose shows Snakemake's log.",
    ).set_defaults(main=main)


def main(arguments: argparse.Namespace) -> None:
    from vbd.pipeline.config import read

    files, assignments, rest = _split(arguments.rest)
    candidates = (Path("config.yaml"), Path("config/config.yaml"), DEFAULT_CONFIG)
    run_workflow(read(files or [next(filter(Path.exists, candidates))], assignments), rest)


def run_workflow(config: dict[str, Any], rest: Sequence[str] = ()) -> None:
    """In this process, which then exits."""
    machine.require_room(Path(".snakemake"))
    if Path("results").is_dir():
        machine.require_room(Path("results"))
    from vbd.pipeline.config import read
    from vbd.pipeline.internals import drop_profile_line
    from vbd.pipeline.startup import plan_ahead

    saved = _saved(config)
    plan_ahead(read([saved]))
    from snakemake.cli import main as snakemake

    words = ["--snakefile", str(SNAKEFILE), *(word for word in rest if word != "--verbose")]
    if "--verbose" not in rest and not any(map(_wants_its_own_output, words)):
        words = ["--logger", "vbd", *words]
        drop_profile_line()
    sys.argv = ["snakemake", "--configfile", str(saved), *_with_profile(words)]
    interrupts = _counting_interrupts()
    try:
        snakemake(sys.argv[1:])
    except SystemExit:
        if interrupts:  # Snakemake has taken it for a failure
            raise KeyboardInterrupt from None
        raise
    finally:
        # The scheduler leaves a timer behind, and Python would wait a second for it.
        for thread in threading.enumerate():
            if isinstance(thread, threading.Timer):
                thread.cancel()
        gc.freeze()  # or Python would go over it all once more before it exits


def _counting_interrupts() -> list[int]:
    """A list that grows with each Ctrl-C. What fails after that needs no explaining."""
    seen: list[int] = []

    def interrupt(number: int, frame: object) -> None:
        seen.append(number)
        logging.disable()
        raise KeyboardInterrupt

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
    return seen


def _wants_its_own_output(word: str) -> bool:
    if word.startswith("--"):
        return word.startswith(tuple(flag for flag in _ITS_OWN_OUTPUT if flag.startswith("--")))
    letters = (
        word[1:] if word.startswith("-") and word[1:].isalpha() and word[1] not in "cj" else ""
    )
    return any(f"-{letter}" in _ITS_OWN_OUTPUT for letter in letters)


def _saved(config: dict[str, Any]) -> Path:
    """The config goes as a copy in plain JSON, so that edits cannot reach queued jobs."""
    text = json.dumps(config, indent=1)
    path = Path(".snakemake", "vbd", f"{digest(text)}.json")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text() != text:
        path.write_text(text)
    return path.absolute()


def _with_profile(words: list[str]) -> list[str]:
    """A packaged profile can be named without its path."""
    if _PROFILE not in words[:-1]:
        return [_PROFILE, str(PROFILES / "default"), *words]
    at = words.index(_PROFILE) + 1
    packaged = PROFILES / Path(words[at]).name
    chosen = str(packaged) if packaged.is_dir() and not Path(words[at]).exists() else words[at]
    return [*words[:at], chosen, *words[at + 1 :]]


class _Words(NamedTuple):
    files: list[Path]
    assignments: list[str]
    rest: list[str]  # for Snakemake


def _split(given: Sequence[str]) -> _Words:
    """The config files, wherever they stand, and the words of --config."""
    words: list[str] = []
    for word in given:
        joined = word.partition("=")[0] in (_PROFILE, *_CONFIGFILE, *_CONFIG)
        words += word.split("=", 1) if joined else [word]
    found, option = _Words([], [], []), ""
    for before, word in zip(["", *words], words, strict=False):
        option = word if word.startswith("-") else option
        first = not before and not word.startswith(("-", "results/")) and word not in _TARGETS
        owned = before.startswith("--") and any(key in before for key in ("config", "profile"))
        loose = word.lower().endswith((".yaml", ".yml", ".json")) and not owned and "=" not in word
        if option in _CONFIG and (before in _CONFIG or "=" in word):
            found.assignments.append(word)
        elif first or loose or before in _CONFIGFILE:
            found.files.append(Path(word))
        elif word not in (*_CONFIGFILE, *_CONFIG):
            found.rest.append(word)
    return found
