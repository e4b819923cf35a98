"""`vbd init`: starter configs."""

import argparse
import shutil
from pathlib import Path
from typing import Any

from vbd.support.locations import CONFIGS


def declare(commands: Any) -> None:
    init = commands.add_parser("init", help="write starter configs")
    init.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path())
    init.set_defaults(main=main)


def main(arguments: argparse.Namespace) -> None:
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    for source in sorted(CONFIGS.iterdir()):
        target = folder / source.name
        if target.exists():
            print(f"kept    {target}")
        else:
            shutil.copyfile(source, target)
            print(f"created {target}")
    print("Next, there: `vbd run` for the paper, or edit sweep.yaml and `vbd run sweep.yaml`.")
