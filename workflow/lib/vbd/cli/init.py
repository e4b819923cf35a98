"""`vbd init`: starter configs."""

import argparse
import re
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
    sources = sorted(CONFIGS.iterdir(), key=lambda path: (path.suffix != ".yaml", path.name))
    for source in sources:
        target = folder / source.name
        if not (kept := target.exists()):
            shutil.copyfile(source, target)
        print(f"{'kept   ' if kept else 'created'} {target!s:<22} {_purpose(source)}".rstrip())
    print("Start there with `vbd run sweep.yaml`. Any other config runs the same way.")


def _purpose(source: Path) -> str:
    """The first sentence of a config's opening comment."""
    if source.suffix != ".yaml":
        return "Data for an example."
    line = source.read_text(encoding="utf-8").partition("\n")[0].removeprefix("# ")
    return re.split(r"(?<=[.?]) ", line)[0]
