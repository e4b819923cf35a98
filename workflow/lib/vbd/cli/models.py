"""`vbd models`: the built-in models."""

import argparse
from typing import Any

from vbd.models.built_in import BUILT_IN


def declare(commands: Any) -> None:
    commands.add_parser("models", help="list the built-in models").set_defaults(main=main)


def main(arguments: argparse.Namespace) -> None:
    for name, model in BUILT_IN.items():
        defaults = {key: bounds.default for key, bounds in model.bounds.items()}
        parameters = [p if defaults[p] is None else f"{p} = {defaults[p]:g}" for p in defaults]
        print(f"{name} ({', '.join(['N', *parameters])})")
        print(*(f"    {line}" for line in model.description.split("; ")), sep="\n")
    print("\nTry one:  vbd point 100 --model sis R0=1.5")
