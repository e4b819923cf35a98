"""The `vbd` command. Each subcommand is a module with `declare` and `main`, loaded when chosen."""

import argparse
import gc
import io
import signal
import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module

from vbd.support.compiling import scouting
from vbd.support.errors import InputError, say
from vbd.support.version import VERSION

_WITHOUT_JOBS = ("init", "point", "models")
_COMMANDS = ("run", *_WITHOUT_JOBS)


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="vbd", description="Birth-death chains with crowding.")
    parser.add_argument("--version", action="version", version=f"vbd-sweep {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name in [chosen] if chosen in _COMMANDS else [*_COMMANDS, "stages"]:
        import_module(f"vbd.cli.{name}").declare(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    gc.set_threshold(200_000)  # a third of the start is otherwise spent collecting
    words = list(sys.argv[1:] if argv is None else argv)
    try:
        _main(words)
    except (InputError, OSError) as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        signal.signal(signal.SIGINT, signal.SIG_IGN)
        say("stopped; whatever was finished is kept.")
        sys.exit(130)


def _get_ready_to_run() -> None:
    """First of all, so that the jobs' libraries load while Snakemake does."""
    from vbd.pipeline import machine, workers

    machine.replace_unwritable_home()
    workers.server()


def _main(words: list[str]) -> None:
    if words and words[0] not in _WITHOUT_JOBS and not {"-h", "--help", "--version"} & set(words):
        _get_ready_to_run()
    rest: list[str] = []
    if words[:1] == ["run"] and not {"-h", "--help"} & set(words):
        words, rest = words[:1], words[1:]
    if words[:1] == ["point"]:
        # argparse takes -1e-3 for an option.
        words = [
            f" {word}" if word[:1] == "-" and word[1:2] in set("0123456789.") else word
            for word in words
        ]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # group names, in an ASCII terminal
    parser = _parser(next(iter(words), None))
    arguments, unknown = parser.parse_known_args(words)
    if unknown and (words[0] != "point" or any(word.startswith("--") for word in unknown)):
        parser.error(f"unrecognized arguments: {' '.join(unknown)}")
    arguments.rest = rest + unknown
    # A point writes no file, so scouts can repeat the whole command.
    with scouting(partial(arguments.main, arguments) if words[0] == "point" else None):
        arguments.main(arguments)
