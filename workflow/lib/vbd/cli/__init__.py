"""The `vbd` command. Each subcommand is a module, loaded when it is chosen."""

import argparse
import io
import sys
from collections.abc import Sequence
from pathlib import Path

from vbd.support.errors import InputError, say
from vbd.support.lazy import locate
from vbd.support.version import VERSION


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="vbd", description="Birth-death chains with crowding.")
    parser.add_argument("--version", action="version", version=f"vbd-sweep {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    commands.add_parser(
        "run",
        help="run the workflow, writing ./results",
        usage="vbd run [CONFIG] [tables | figures | all] [snakemake arguments]",
        description="CONFIG defaults to ./config.yaml, then ./config/config.yaml, then the "
        "paper's. For a cluster add --workflow-profile slurm.",
    )

    init = commands.add_parser("init", help="write starter configs")
    init.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path())

    point = commands.add_parser("point", help="solve one point of vBD")
    point.add_argument("N", help="places in the niche")
    point.add_argument("phi_star", metavar="PHI_STAR", help="below 1")
    point.add_argument("--json", action="store_true", help="print JSON")

    fit = commands.add_parser("fit", help="test counts of cells per niche for crowding")
    fit.add_argument("file", metavar="FILE", type=Path, help="CSV, TSV or xlsx")
    fit.add_argument("--column", metavar="NAME", help="the column of counts")
    fit.add_argument("--group", metavar="NAME", help="fit each value of this column apart")
    fit.add_argument("--frequency", metavar="NAME", help="the niches that had each count")
    fit.add_argument("--sheet", metavar="NAME", help="the sheet of an xlsx file")
    fit.add_argument("--division-period", metavar="TIME", help='such as "24 h"')
    fit.add_argument("--bootstrap", metavar="COUNT", help="replicates of the test of fit (199)")
    fit.add_argument("--seed", help="of the bootstrap (1)")
    fit.add_argument("--power", action="store_true", help="add the power against sample size")
    fit.add_argument("--name", help="write to results/NAME (fit-<the file's name>)")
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
    arguments = _parser().parse_args(words, argparse.Namespace(rest=rest))
    try:
        locate(f"vbd.cli.{arguments.command}.main")(arguments)
    except (InputError, OSError) as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)
