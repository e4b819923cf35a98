"""`vbd init`: the example configs, in the order and the words of config/README.md."""

import argparse
import re
import shutil
from pathlib import Path
from typing import Any, NamedTuple

from vbd.support.errors import InputError, shorten, suggest
from vbd.support.locations import CONFIGS

_ROW = re.compile(r"\| \[(\w+)\.yaml\]\S* \| (.*) \| (.*) \|")


class Example(NamedTuple):
    topic: str
    question: str
    time: str


def declare(commands: Any) -> None:
    init = commands.add_parser("init", help="write example configs, and the data that they use")
    init.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path())
    init.add_argument("--example", metavar="NAME", action="append", help="only this one")
    init.add_argument("--list", action="store_true", help="show the examples, and write nothing")
    init.set_defaults(main=main)


def examples() -> dict[str, Example]:
    """By name. One that the page does not list comes last."""
    found, topic = {}, ""
    for line in (CONFIGS / "README.md").read_text(encoding="utf-8").splitlines():
        if line.startswith("## "):
            topic = line.removeprefix("## ")
        elif row := _ROW.fullmatch(line):
            found[row[1]] = Example(topic, row[2], row[3])
    names = [path.stem for path in sorted(CONFIGS.glob("*.yaml"))]
    rest = {name: Example("Others", "", "") for name in names if name not in found}
    return {name: found[name] for name in found if name in names} | rest


def main(arguments: argparse.Namespace) -> None:
    chosen = _chosen(arguments.example)
    topic = None
    for name, example in chosen.items():
        if example.topic != topic and not arguments.example:
            print(topic := example.topic)
        print(f"  {name + '.yaml':<16} {example.time:>6}  {example.question}")
    if arguments.list:
        print("\nWrite one with `vbd init --example NAME`. The times are rough, on two cores.")
        return
    folder = arguments.folder
    folder.mkdir(parents=True, exist_ok=True)
    files = list(dict.fromkeys(file for name in chosen for file in _files_of(name)))
    kept = [file for file in files if (folder / file).exists()]
    for file in set(files) - set(kept):
        shutil.copyfile(CONFIGS / file, folder / file)
    print(f"\nWrote {len(files) - len(kept)} file(s) to {folder.absolute()}", end="")
    print(f", and kept your {', '.join(kept)}." if kept else ".")
    print(f"Start there with `vbd run {next(iter(chosen))}.yaml`.")


def _chosen(given: list[str] | None) -> dict[str, Example]:
    known = examples()
    names = [name.removesuffix(".yaml").replace("-", "_") for name in given or known]
    for name in (name for name in names if name not in known):
        raise InputError(f"--example: {shorten(name)} is not an example; {suggest(name, known)}")
    return {name: known[name] for name in names}


def _files_of(name: str) -> list[str]:
    """The config, and the data files that it names."""
    text = (CONFIGS / f"{name}.yaml").read_text(encoding="utf-8")
    data = (path.name for path in sorted(CONFIGS.iterdir()) if path.suffix not in (".yaml", ".md"))
    return [f"{name}.yaml", *(file for file in data if file in text)]
