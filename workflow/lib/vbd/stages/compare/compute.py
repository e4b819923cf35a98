"""The table of the compare stage, from each model's shards."""

import math
from collections.abc import Mapping, Sequence

import pandas as pd

from vbd.api import sweep
from vbd.stages.compare import TABLES, WELL_MIXED
from vbd.stages.definition import FINDINGS, Rows
from vbd.support.wording import cut_off_matters, cut_off_warning, from_log10
from vbd.tables.io import read_table


def comparison(shards: Mapping[str, Sequence[int]], inputs: Mapping[str, str]) -> Rows:
    parts, findings = [], []
    for label, places in shards.items():
        rows = pd.concat([read_table(inputs[f"points.{i}"]) for i in places], ignore_index=True)
        mixed, _ = sweep(N=rows.N.unique(), phi_star=rows.phi_star.unique(), methods=())
        rows["log10_lifetime_ratio"] = mixed.log10_lambda1 - rows.log10_lambda1
        kept = rows[[name for name in TABLES["comparison"].columns if name in rows]]
        columns = {name: _with_none(kept[name]) for name in kept}
        parts.append({"model": label} | columns)
        if label != WELL_MIXED:
            findings.append(_finding(label, rows, mixed))
        if (shaped := cut_off_matters(rows.mass_at_limit, rows.N)).any():
            findings.append(cut_off_warning(rows.mass_at_limit[shaped].max(), f"for {label}"))
    return {"comparison": parts, FINDINGS: findings}


def _with_none(column: pd.Series) -> object:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy()
    return column.to_numpy(object, na_value=None)


def _finding(label: str, rows: pd.DataFrame, mixed: pd.DataFrame) -> str:
    ratio, regimes = rows.log10_lifetime_ratio.dropna(), rows.regime.dropna().astype(str)
    if ratio.empty:
        return f"{label}: no lifetime could be measured at its {len(rows):,} points."
    return (
        f"{label}: the well-mixed lifetime is right within a factor of 2 at "
        f"{(ratio.abs() <= math.log10(2)).sum():,} of {len(ratio):,} measured points; the niche "
        f"lasts {from_log10(ratio.min())} to {from_log10(ratio.max())} times as long. The regime "
        f"differs at {(regimes != mixed.regime.astype(str)[regimes.index]).sum():,} of "
        f"{len(regimes):,} decided points, out of {len(rows):,}."
    )
