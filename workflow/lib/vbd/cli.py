"""The `vbd` command."""

import argparse
import hashlib
import io
import json
import math
import os
import shutil
import subprocess
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from vbd.errors import InputError, say
from vbd.locations import CONFIGS, DEFAULT_CONFIG, PROFILES, SNAKEFILE
from vbd.version import VERSION
from vbd.wording import MODEL_LABELS, from_log10

_TARGETS = ("all", "tables", "figures")
_FIT_KEYS = ("column", "group", "frequency", "sheet", "division_period", "bootstrap", "seed")


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="vbd", description="Birth-death chains with crowding.")
    parser.add_argument("--version", action="version", version=f"vbd-sweep {VERSION}")
    commands = parser.add_subparsers(dest="command", required=True)

    run = commands.add_parser(
        "run",
        help="run the workflow, writing ./results",
        usage="vbd run [CONFIG] [tables | figures | all] [snakemake arguments]",
        description="CONFIG defaults to ./config.yaml, then ./config/config.yaml, then the "
        "paper's. For a cluster add --workflow-profile slurm.",
    )
    run.set_defaults(action=_run)

    init = commands.add_parser("init", help="write starter configs")
    init.add_argument("folder", metavar="DIR", nargs="?", type=Path, default=Path())
    init.set_defaults(action=_init)

    point = commands.add_parser("point", help="solve one point of vBD")
    point.add_argument("N", help="places in the niche")
    point.add_argument("phi_star", metavar="PHI_STAR", help="below 1")
    point.add_argument("--json", action="store_true", help="print JSON")
    point.set_defaults(action=_point)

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
    fit.set_defaults(action=_fit)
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
        arguments.action(arguments)
    except (InputError, OSError) as error:
        say(str(error))
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def _snakemake(config: dict[str, Any], rest: Sequence[str]) -> list[str]:
    """The command for a config, saved as plain JSON that queued jobs can read however late."""
    text = json.dumps(config, indent=1)
    path = Path(".snakemake", "vbd", hashlib.sha256(text.encode()).hexdigest()[:16] + ".json")
    path.parent.mkdir(parents=True, exist_ok=True)
    if not path.exists() or path.read_text() != text:
        path.write_text(text)
    words = list(rest)
    # A packaged profile can be named without its path.
    for index, word in enumerate(words):
        flag, _, value = word.rpartition("=")
        packaged = PROFILES / Path(value).name
        if (
            (flag or words[index - 1]) == "--workflow-profile"
            and packaged.is_dir()
            and not Path(value).exists()
        ):
            words[index] = word.removesuffix(value) + str(packaged)
    if not any(word.startswith("--workflow-profile") for word in words):
        words = ["--workflow-profile", str(PROFILES / "default"), *words]
    command = [sys.executable, "-m", "snakemake", "--configfile", str(path.absolute())]
    return [*command, "--snakefile", str(SNAKEFILE), *words]


def _run(arguments: argparse.Namespace) -> NoReturn:
    from vbd.config.load import read

    rest, files = list(arguments.rest), []
    if rest and not rest[0].startswith(("-", "results/")) and rest[0] not in _TARGETS:
        files.append(Path(rest.pop(0)))
    for word in list(rest):
        if word.startswith("--configfile="):
            rest.remove(word)
            files.append(Path(word.partition("=")[2]))
        elif word.lower().endswith((".yaml", ".yml", ".json")) and Path(word).is_file():
            before = rest[: rest.index(word)][-1:]
            if before != ["--workflow-profile"]:
                rest.remove(word)
                files.append(Path(word))
    rest = [word for word in rest if word not in ("--configfile", "--configfiles")]
    if not files:
        candidates = (Path("config.yaml"), Path("config/config.yaml"), DEFAULT_CONFIG)
        files = [next(path for path in candidates if path.exists())]
    command = _snakemake(read(files), rest)
    os.execv(command[0], command)


def _init(arguments: argparse.Namespace) -> None:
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


def _point(arguments: argparse.Namespace) -> None:
    from vbd.api import sweep

    points, scores = sweep(arguments.N.strip(), arguments.phi_star.strip())
    point, *methods = (
        {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()}
        for row in points.to_dict("records") + scores.iloc[:, 2:].to_dict("records")
    )
    if arguments.json:
        print(
            json.dumps(point | {"approximations": {m.pop("method"): m for m in methods}}, indent=2)
        )
        return
    point["lambda1"] = from_log10(points.log10_lambda1[0])
    point["extinction_time"] = f"{from_log10(points.log10_extinction_time[0])} division periods"
    for name, value in point.items():
        print(f"{name:<22} {f'{value:.12g}' if isinstance(value, float) else value}")
    print()
    print(scores.iloc[:, 2:-1].to_string(index=False, na_rep="-", float_format="{:.6g}".format))


def _fit(arguments: argparse.Namespace) -> None:
    from vbd.config.load import validate
    from vbd.pipeline.plan import Plan
    from vbd.tables.io import read_table

    options = {key: getattr(arguments, key) for key in _FIT_KEYS}
    stem = "".join(c for c in arguments.file.stem if c.isalnum() or c in " -_.")[:50]
    config = {
        "name": arguments.name or f"fit-{stem}",
        "fit": {"file": str(arguments.file.absolute())} | options,
        "power": arguments.power,
    }
    plan = Plan(validate(config))
    table = plan.stages["fit"].files["fit"]
    print(
        f"Fitting {sum(c.niches.total() for c in plan.counts.values()):,} niches...",
        file=sys.stderr,
    )
    run = subprocess.run(_snakemake(config, []), capture_output=True, text=True)
    if run.returncode:
        sys.exit(run.stderr)
    for group, rows in read_table(table).groupby("group"):
        best = rows[rows.model == "vbd"].iloc[0]
        rows = rows.sort_values("aic").assign(model=rows.model.map(MODEL_LABELS))
        columns = ["model", "log_likelihood", "aic", "delta_aic", "p_value"]
        estimates = f"vBD estimates N = {best.N:.0f}, phi* = {best.phi_star:.4g}"
        print(f"\n{group}: {best.niches:,} niches; {estimates}")
        print(rows[columns].to_string(index=False, na_rep="-", float_format="{:.3f}".format))
        print(f"\n{best.verdict}")
    print(f"\nTables, figures and report.html are in {plan.root}/")
