"""The tables of the fit_clones stage: one model's, and then all models' side by side."""

import math
from collections.abc import Iterator, Mapping
from itertools import groupby
from typing import TYPE_CHECKING, Any

from vbd.fitting.clones import verdict
from vbd.fitting.verdicts import ranked
from vbd.stages.definition import FINDINGS, Part
from vbd.stages.fit_clones import TABLES, Case
from vbd.stages.fits import gathered, ranking

if TYPE_CHECKING:
    from vbd.fitting.clones.result import CloneFit


def fit_tables(cases: Mapping[str, Case], replicates: int, seed: int) -> Iterator[tuple[str, Any]]:
    # Comparing the models needs no solver.
    from vbd.fitting.bootstrap import Bootstrap
    from vbd.fitting.clones.result import CloneFit

    bootstrap = Bootstrap(replicates, seed)
    for group, case in cases.items():
        neutral = CloneFit(case.candidate, case.clones, bootstrap)
        yield from _tables(neutral, group, None)
        for label, clones in case.mutants.items():
            yield from _tables(CloneFit(neutral, clones, bootstrap), label, group)


def _tables(fit: "CloneFit", group: str, reference: str | None) -> Iterator[tuple[str, list[Part]]]:
    from vbd.fitting.clones import curves

    key = {"group": group, "model": fit.model}
    row = {name: None if value == math.inf else value for name, value in fit._row.items()}
    yield "clone_fit", [key | row | {"reference": reference}]
    fitted = fit._likelihood, fit._best.values if fit._possible else None
    yield "clone_fit_curves", [key | part for part in curves.by_size(*fitted)]
    yield "clone_fit_trends", [key | curves.over_time(*fitted)]


def compared(inputs: Mapping[str, str]) -> Iterator[tuple[str, Any]]:
    tables = {name: gathered(name, inputs, schema.key_columns) for name, schema in TABLES.items()}
    fits, findings = tables.pop("clone_fit").to_pylist(), dict[str, list[str]]()
    yield from tables.items()
    for group, unranked in groupby(fits, lambda row: row["group"]):
        rows = ranked(list(unranked))
        words, reference = verdict.explain(rows), rows[0]["reference"]
        yield "clone_fit", [row | {"verdict": words} for row in rows]
        heading = f"{group}: {rows[0]['clones']:,} clones at {rows[0]['times']:,} time(s)"
        lines = ranking(heading + (f", against {reference}" if reference else ""), rows, words)
        findings.setdefault(reference or "", []).extend(lines)
    # The reference comes first.
    yield FINDINGS, [line for reference in sorted(findings) for line in findings[reference]]
