"""The commands that run one stage on a file. Their flags are the keys of its config section."""

import argparse
from functools import partial
from pathlib import Path
from typing import Any, get_origin

from vbd.cli.run import run_workflow
from vbd.pipeline.recovery import name_for
from vbd.stages import all_stages
from vbd.stages.definition import Stage


def declare(commands: Any) -> None:
    for key, stage in all_stages().items():
        if stage.command is None:
            continue
        name = key.replace("_", "-")
        parser = commands.add_parser(name, help=stage.command.help, description=stage.command.help)
        parser.add_argument(
            "file", metavar="FILE", type=Path, help="CSV, TSV, aligned text or xlsx"
        )
        fields = stage.settings.model_fields
        # The stage's own keys come before those that every data file has.
        for field in sorted(fields.keys() - {"file"}, key=partial(_rank, stage)):
            _add_flag(parser, field, fields[field], stage.command.flags.get(field))
        for other, text in stage.command.also.items():
            parser.add_argument(f"--{other}", action="store_true", help=text)
        parser.add_argument("--name", help=f"write to results/NAME ({name}-<the file's name>)")
        parser.add_argument("--cores", type=_cores, help="to use at once (all)")
        parser.add_argument("--verbose", action="store_true", help="show Snakemake's own log")
        parser.set_defaults(main=partial(main, key, stage))


def _cores(text: str) -> str:
    if text != "all" and not (text.isdecimal() and int(text) > 0):
        raise argparse.ArgumentTypeError(f"{text!r} is not allowed; give 1 or more, or all")
    return text


def _rank(stage: Stage, field: str) -> tuple[bool, int]:
    return field not in stage.settings.__annotations__, list(stage.settings.model_fields).index(
        field
    )


def _add_flag(parser: argparse.ArgumentParser, key: str, field: Any, other: str | None) -> None:
    flags = [f"--{name.replace('_', '-')}" for name in (other, key) if name]
    text = field.description[0].lower() + field.description[1:].rstrip(".")
    options: dict[str, Any] = {"dest": key, "help": text.replace("%", "%%"), "default": None}
    if field.annotation is bool:
        options["action"] = "store_true"
    elif get_origin(field.annotation) in (tuple, list, dict):
        options |= {"action": "extend", "nargs": "+"}
    elif field.default is not None:
        options["help"] += f" ({field.default})"
    parser.add_argument(*flags, **options)


def main(key: str, stage: Stage, arguments: argparse.Namespace) -> None:
    assert stage.command
    given = {field: getattr(arguments, field) for field in stage.settings.model_fields}
    stem = "".join(c for c in arguments.file.stem if c.isalnum() or c in " -_.")[:50]
    config = {
        "name": arguments.name or name_for(arguments.file, f"{arguments.command}-{stem}"),
        key: given | {"file": str(arguments.file.absolute())},
        **{other: getattr(arguments, other) for other in stage.command.also},
    }
    cores = ["--cores", arguments.cores] if arguments.cores else []
    run_workflow(config, cores + ["--verbose"] * arguments.verbose)
