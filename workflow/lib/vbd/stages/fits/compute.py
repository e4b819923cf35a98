"""The tables of a fit's stage: one model's, and then all models' side by side."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any

import pyarrow as pa

from vbd.fitting.case import Case, Settings
from vbd.fitting.design import Design
from vbd.fitting.summary import compared, in_lines
from vbd.fitting.verdicts import Row, ranked
from vbd.stages.definition import FINDINGS
from vbd.stages.fits.guard import Guard
from vbd.sweeps.joining import parts_of
from vbd.tables.io import open_table, read_findings, read_records
from vbd.tables.schemas import Schema


def fit_tables(
    design: Design, cases: Sequence[Case], settings: Settings, time_limit: float
) -> Iterator[tuple[str, Any]]:
    done: dict[str | None, Any] = {None: None}
    for case in cases:
        guard, key = Guard(time_limit), {"group": case.group, "model": case.candidate.label}
        key_row = key | ({"reference": case.reference} if case.reference else {})
        if case.reference not in done:
            yield design.table, [key_row | {"null_reason": "its reference has no fit"}]
            continue
        analysis = guard("fit", partial(design.analyse, case, settings, done[case.reference]))
        row, tables, brief = {}, {}, None
        if analysis is not None and (better := guard("comparison", analysis.far_better)):
            brief = f"only the estimates are given, since {better} fits far better"
            row = analysis.row(guard.only("comparison"))
        elif analysis is not None:
            done[case.group] = analysis
            guard("intervals", analysis.settle)
            row, tables = analysis.row(guard), analysis.tables(guard)
        yield design.table, [key_row | row | {"null_reason": guard.reasons or brief}]
        for name, parts in tables.items():
            own = {column: key[column] for column in key if column in design.others[name].columns}
            yield name, [own | part for part in parts]


def ranked_tables(
    design: Design,
    data: Mapping[str, Any],
    schemas: Mapping[str, Schema],
    inputs: Mapping[str, str],
) -> Iterator[tuple[str, Any]]:
    tables = {name: _gathered(name, inputs, schema.key_columns) for name, schema in schemas.items()}
    yield from ((name, table) for name, table in tables.items() if name != design.table)
    records: dict[str, list[Row]] = {}

    def rows_of(group: str, name: str) -> list[Row]:
        if name not in records:
            records[name] = tables[name].to_pylist()
        return [row for row in records[name] if row["group"] == group]

    lines = {}
    for group in sorted(data):
        rows, found = compared(design, rows_of(group, design.table), partial(rows_of, group))
        yield design.table, rows
        for name, parts in {**design.data_tables(data[group]), **found.tables}.items():
            yield name, [{"group": group} | part for part in parts]
        lines[group] = in_lines(group, rows, found)
    yield FINDINGS, [line for group in data for line in lines[group]]


def _gathered(table: str, inputs: Mapping[str, str], key: Sequence[str]) -> pa.Table:
    """One table of all the pieces, sorted."""
    parts = [open_table(path).read(use_threads=False) for path in parts_of(table, inputs)]
    return pa.concat_tables(parts).sort_by([(name, "ascending") for name in key])


def chapter(
    paths: Mapping[str, str], table: str, groups: Sequence[str], **shown: Any
) -> dict[str, Any]:
    """For each group: its heading and verdict as on the terminal, its models, and its forecasts."""
    fits, findings, written = read_records(paths[table]), read_findings(paths[table]), []
    forecasts = read_records(paths["series_forecast"]) if "series_forecast" in paths else []
    for group in groups:
        rows = ranked([row for row in fits if row["group"] == group])
        lasts = {row["model"]: row for row in forecasts if row["group"] == group}
        # A group's lines run from its heading to the blank one before its ranking.
        start = next(i for i, line in enumerate(findings) if line.startswith(f"{group}: "))
        lines, findings = findings[start : findings.index("", start)], findings[start + 1 :]
        written.append(
            {
                "name": group,
                "heading": lines[0].removeprefix(f"{group}: ").partition("; ")[0],
                "verdicts": lines[1:],
                "rows": rows,
                "forecasts": [lasts[row["model"]] for row in rows if row["model"] in lasts],
            }
        )
    return {"groups": written} | shown
