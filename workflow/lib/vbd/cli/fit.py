"""`vbd fit`: the fit stage for one file, with its verdict on the terminal."""

import argparse
import subprocess
import sys

from vbd.cli.run import snakemake_command
from vbd.config.load import validate
from vbd.pipeline.plan import Plan
from vbd.support.wording import MODEL_LABELS
from vbd.tables.io import read_table

_FIT_KEYS = ("column", "group", "frequency", "sheet", "division_period", "bootstrap", "seed")


def main(arguments: argparse.Namespace) -> None:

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
    run = subprocess.run(snakemake_command(config), capture_output=True, text=True)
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
