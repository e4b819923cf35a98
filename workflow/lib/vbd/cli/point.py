"""`vbd point`: one point of any model on the terminal."""

import argparse
import json
import math
import re
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vbd.inputs.document import read_assignment
from vbd.models.built_in import as_model
from vbd.models.model import Model, checked_point, describe
from vbd.models.question import as_question
from vbd.support.compiling import without_compiling
from vbd.support.errors import InputError, say
from vbd.support.values import as_days, as_number
from vbd.support.wording import (
    cut_off_matters,
    cut_off_warning,
    from_log10,
    lifetime,
    model_label,
    number,
    point_label,
)

if TYPE_CHECKING:
    from pandas import DataFrame

_LARGEST_PLAIN_N = 3000  # takes a second or two in plain Python, far less than compiling
_SMALLEST_DISTANCE = 1e-13  # any below it is mostly rounding
_PERIODS, _UNITS = " division periods", " units of time"
_REGIMES = {
    "unimodal": "unimodal; the likeliest count among survivors is the smallest",
    "bimodal": "bimodal; survivors gather around a larger count, but die out soon",
    "quasi_steady": "quasi-steady; the count stays near its mean for a long time",
}


def declare(commands: Any) -> None:
    point = commands.add_parser(
        "point",
        help="solve one point",
        usage="vbd point N [PHI_STAR] [NAME=VALUE ...] [--model NAME | --birth RATE --death RATE]",
        epilog="examples: vbd point 100 0.9; vbd point 100 --model sis R0=1.5; "
        'vbd point 100 0.4 --initial 2 --until "recovered: n >= 40"',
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
    point.add_argument("--until", action="append", help='an outcome, such as "recovered: n >= 40"')
    point.add_argument("--initial", metavar="STATE", help='their start, such as 2 or "W=13, M=1"')
    point.add_argument("--quantiles", metavar="LIST", help="of their times, such as 0.05,0.5")
    point.add_argument("--methods", metavar="LIST", help="such as qss,uniform")
    point.add_argument("--alpha", help="the largest lambda1 of the quasi-steady regime")
    point.add_argument("--time-unit", metavar="TIME", help='such as "24 h"')
    point.add_argument("--json", action="store_true", help="print every column, as JSON")
    point.set_defaults(main=main)


def main(arguments: argparse.Namespace) -> None:
    from vbd.api import sweep

    given = _values([*arguments.values, *arguments.rest])
    model = _model(arguments).with_axes(given)
    options = {"alpha": arguments.alpha, "methods": arguments.methods}
    flags = {key: getattr(arguments, key) for key in ("events", "seed")}
    options["simulation"] = {key: value for key, value in flags.items() if value} or None
    values: dict[str, Any] = options | checked_point(model, given)
    for note in model.notes:
        say(note)
    days = arguments.time_unit and as_days("time_unit", arguments.time_unit)
    task = partial(sweep, model=model, **values)
    # Words show three digits. JSON shows all, which must be the same on every run.
    is_small = model.kind == "one_step" and values["N"] <= _LARGEST_PLAIN_N
    points, scores = without_compiling(task) if is_small and not arguments.json else task()
    (point,), scores = _records(points), scores.loc[:, "method":]
    start, outcomes = _outcomes(arguments, model, values)
    if arguments.json:
        point["approximations"] = {row.pop("method"): row for row in _records(scores)}
        if outcomes:
            point.update(initial=start, outcomes={row.pop("outcome"): row for row in outcomes})
        print(json.dumps(point, indent=2))
        return

    def time(log10_time: float) -> str:
        unit = _PERIODS if model.name and "phi_star" in point else _UNITS
        return lifetime(log10_time, days) + ("" if days else unit)

    where = point_label({name: point[name] for name in ("N", *model.parameters)})
    print(f"{model_label(model.name) if model.name else 'The model'} at {where}")
    if outcomes:
        print(*_outcome_lines(start, outcomes, time), "", sep="\n")
    print(*_point_lines(point, model, time), sep="\n")
    if arguments.methods or not outcomes:
        _show_scores(scores, asked=bool(arguments.methods))


def _records(frame: "DataFrame") -> list[dict[str, Any]]:
    """With None for what JSON cannot hold."""
    return [
        {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}
        for row in frame.to_dict("records")
    ]


def _outcomes(
    arguments: argparse.Namespace, model: Model, values: dict[str, Any]
) -> tuple[dict[str, int], list[dict[str, Any]]]:
    """The start, and a row for each outcome."""
    from vbd.api import solve

    if not arguments.until:
        if arguments.initial or arguments.quantiles:
            raise InputError('--until: missing; name an outcome, such as "recovered: n >= 40".')
        return {}, []
    s = solve(model=model, **{key: value for key, value in values.items() if key != "methods"})
    until = [read_assignment(f"until={text}")["until"] for text in arguments.until]
    initial = read_assignment(f"initial={arguments.initial or ''}")["initial"] or s.default_initial
    if isinstance(initial, str) and re.search("[=:]", initial):
        pairs = re.split(r"\s*,?\s*([^\s,=:]+)\s*[=:]", initial)
        initial = dict(zip(pairs[1::2], pairs[2::2], strict=True))
    levels = (arguments.quantiles or "").strip("[]").replace(",", " ").split()
    frame = s.outcomes(until, initial, [as_number("quantiles", level) for level in levels])
    start = as_question(until, initial).start({**model.fixed, "N": s.N, **s.parameters})
    return {name or "n": int(n) for name, n in start.items()}, _records(frame.reset_index())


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


def _outcome_lines(
    start: dict[str, int], outcomes: list[dict[str, Any]], time: Callable[[float], str]
) -> Iterator[str]:
    yield f"From {describe(start)}, what comes first:"
    for row in outcomes:
        chance = row["log10_probability"]
        line = f"  {row['outcome']}: probability {'0' if chance is None else from_log10(chance)}"
        if row["log10_mean_time"] is not None:
            spread = time(row["log10_sd_time"]).removesuffix(_PERIODS).removesuffix(_UNITS)
            line += (
                f", after a mean of {time(row['log10_mean_time'])} (standard deviation {spread})"
            )
        yield line + (f"; {row['null_reason']}." if row["null_reason"] else ".")
        for name, value in row.items():
            if name.startswith("log10_time_") and value is not None:
                yield f"    {100 * float(name.rpartition('_')[2]):g}% of them within {time(value)}"


def _point_lines(
    point: dict[str, Any], model: Model, time: Callable[[float], str]
) -> Iterator[str]:
    if (log10_time := point["log10_extinction_time"]) is not None:
        rate, error = from_log10(-log10_time), point["log10_lambda1_error"]
        simulated = f", simulated, ± {100 * math.log(10) * error:.2g}%" if error else ""
        yield f"Mean time to extinction: {time(log10_time)} (λ1 = {rate}{simulated})."
    elif (bound := point.get("log10_lambda1_bound")) is not None:
        yield f"Mean time to extinction: over {time(-bound)}, too long for the simulation."
    if ratio := point.get("log10_lifetime_ratio"):
        yield f"That is {from_log10(ratio)} times as long as in the well-mixed niche."
    if point["regime"]:
        yield f"Regime: {_REGIMES[point['regime']]}."
    types = {name: point.get(f"mean_{name}") for name in model.states if len(model.states) > 1}
    for prefix, subject in (("", "of the survivors"), ("stationary_", "in the long run")):
        if (mean := point[f"{prefix}mean"]) is not None:
            error = f" ± {point['mean_error']:.2g}" if point["mean_error"] else ""
            spread = number(math.sqrt(point[f"{prefix}variance"]))
            yield f"Mean count {subject}: {number(mean)}{error} (standard deviation {spread})."
    if types and None not in types.values():
        yield f"By type: {', '.join(f'{name} {number(n or 0)}' for name, n in types.items())}."
    if None in (log10_time, point["regime"]) and (reason := point["null_reason"]):
        yield f"Note: {reason}."
    if cut_off_matters(point["mass_at_limit"] or 0.0, point["N"]):
        yield cut_off_warning(point["mass_at_limit"], "here")


def _show_scores(scores: "DataFrame", asked: bool) -> None:
    known = scores.dropna(subset="hellinger").sort_values("hellinger")
    if len(known):
        print("\nHellinger distance of each approximation (0 is exact, 1 is disjoint):")
    for method, distance in zip(known.method, known.hellinger, strict=True):
        below = "below " if distance < _SMALLEST_DISTANCE else ""
        print(f"  {method:<20}{below}{max(distance, _SMALLEST_DISTANCE):.3g}")
    for reason, names in scores.groupby("null_reason", observed=True).method:
        if asked or len(known):
            print(f"{', '.join(names)} {'do' if len(names) > 1 else 'does'} not apply: {reason}.")
