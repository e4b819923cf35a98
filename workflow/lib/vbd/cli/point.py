"""`vbd point`: one point of any model on the terminal."""

import argparse
import json
import math
from pathlib import Path
from typing import Any

from vbd.inputs.document import read_assignment
from vbd.models.built_in import VBD, as_model
from vbd.models.model import Model, checked_point
from vbd.support.errors import InputError, say
from vbd.support.values import as_days
from vbd.support.wording import cut_off_matters, cut_off_warning, from_log10, lifetime
from vbd.sweeps.task import kind_of


def declare(commands: Any) -> None:
    point = commands.add_parser(
        "point",
        help="solve one point",
        usage="vbd point N [PHI_STAR] [NAME=VALUE ...] [--model NAME | --birth RATE --death RATE]",
        epilog="examples: vbd point 100 0.9; vbd point 100 --model sis R0=1.5",
    )
    point.add_argument("values", nargs="*", metavar="VALUE", help="N, phi* and NAME=VALUE")
    point.add_argument("--model", help="a name from `vbd models`, or {...} as in a config")
    point.add_argument("--birth", metavar="RATE", help='such as "R0*n*(1 - n/N)"')
    point.add_argument("--death", metavar="RATE", help='such as "n"')
    point.add_argument("--reaction", action="append", help='such as "S -> 2 S: k*S"; one flag each')
    point.add_argument("--count", help="the type, or sum of types, whose loss is extinction")
    point.add_argument("--graph", metavar="FILE", type=Path, help="pairs of neighbouring sites")
    point.add_argument("--events", help="of the simulation, for a large lattice")
    point.add_argument("--seed", help="of that simulation")
    point.add_argument("--methods", metavar="LIST", help="such as qss,uniform")
    point.add_argument("--alpha", help="the largest lambda1 of the quasi-steady regime")
    point.add_argument("--time-unit", metavar="TIME", help='such as "24 h"')
    point.add_argument("--json", action="store_true", help="print JSON")
    point.set_defaults(main=main)


def main(arguments: argparse.Namespace) -> None:
    from vbd.api import sweep
    from vbd.support.jit import compile_once

    given = _values([*arguments.values, *arguments.rest])
    model = _model(arguments).with_axes(given)
    options = {"alpha": arguments.alpha, "methods": arguments.methods}
    flags = {key: getattr(arguments, key) for key in ("events", "seed")}
    options["simulation"] = {key: value for key, value in flags.items() if value} or None
    values: dict[str, Any] = options | checked_point(model, given)
    for note in model.notes:
        say(note)
    days = arguments.time_unit and as_days("time_unit", arguments.time_unit)
    compile_once(model.kind, kind_of(model).exercises())
    points, scores = sweep(model=model, **values)
    scores = scores.loc[:, "method":]
    point, *methods = (
        {k: None if isinstance(v, float) and math.isnan(v) else v for k, v in row.items()}
        for row in points.to_dict("records") + scores.to_dict("records")
    )
    if arguments.json:
        approximations = {method.pop("method"): method for method in methods}
        print(json.dumps(point | {"approximations": approximations}, indent=2))
        return
    _show(point, "division periods" if model == VBD else "units of time", days)
    if scores.hellinger.notna().any():
        table = scores.drop(columns="null_reason")
        print("\n" + table.to_string(index=False, na_rep="-", float_format="{:.6g}".format))
    for reason, names in scores.groupby("null_reason", observed=True).method:
        verb = "do" if len(names) > 1 else "does"
        print(f"{', '.join(names)} {verb} not apply: {reason}.")


def _values(words: list[str]) -> dict[str, str]:
    pairs = [[part.strip() for part in word.split("=", 1)] for word in words]
    bare = [pair[0] for pair in pairs if len(pair) == 1]
    if len(bare) > 2:
        raise InputError(f"{bare[2]}: has no name; after N and phi*, write NAME=VALUE.")
    values: dict[str, str] = {}
    for name, value in (*zip(("N", "phi_star"), bare, strict=False), *(p for p in pairs if p[1:])):
        if name in values:
            raise InputError(f"{name}: is given twice; keep one.")
        values[name] = value
    return values


def _model(arguments: argparse.Namespace) -> Model:
    typed = {key: getattr(arguments, key) for key in ("birth", "death", "count", "graph")}
    if arguments.reaction:
        typed["reactions"] = arguments.reaction
    typed = {key: value for key, value in typed.items() if value is not None}
    if typed and arguments.model:
        raise InputError(f"--model: cannot go with --{next(iter(typed))}; give one model.")
    return as_model(typed or read_assignment(f"model={arguments.model or 'vbd'}")["model"])


def _show(point: dict[str, Any], unit: str, days: float | None) -> None:
    if (log10_time := point["log10_extinction_time"]) is not None:
        point["lambda1"] = from_log10(-log10_time)
        point["extinction_time"] = lifetime(log10_time, days) + ("" if days else f" {unit}")
    for name, value in point.items():
        if value is not None:
            print(f"{name:<22} {f'{value:.12g}' if isinstance(value, float) else value}")
    if cut_off_matters(point["mass_at_limit"] or 0.0, point["N"]):
        print(cut_off_warning(point["mass_at_limit"], "here"))
