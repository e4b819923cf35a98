"""The `vbd` command. Each subcommand is a module with `declare` and `main`, loaded when chosen."""

import argparse
import io
import sys
from collections.abc import Sequence
from importlib import import_module

from vbd.support.errors import InputError, say
from vbd.support.version import VERSION

_COMMANDS = ("run", "init", "point", "models")


def _parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="vbd", description="Birth-death chains with crowding.")
    parser.add_argument("--version", action="version", version=f"vbd-sweep {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)
    for name in [chosen] if chosen in _COMMANDS else [*_COMMANDS, "stages"]:
        import_module(f"vbd.cli.{name}").declare(commands)
    return parser


def main(argv: Sequence[str] | None = None) -> None:
    words = list(sys.argv[1:] if argv is None else argv)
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
    try:
        arguments.main(arguments)
    except (InputError, OSError) as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
