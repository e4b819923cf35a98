"""The standards of evidence of every fit, and the words that they share."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from vbd.support.wording import model_label, symbol, with_interval

# A lead in AIC that counts: the loser is then about seven times less likely.
LEAD = 4.0
REJECTED = 0.01


def aic(log_likelihood: float, free_parameters: int) -> float:
    return 2 * free_parameters - 2 * log_likelihood


def listed(names: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def rejections(p_values: Mapping[str, float]) -> list[str]:
    """What the tests of fit say of the models, which are given by their labels."""
    if all(map(math.isnan, p_values.values())):
        return ["The test of fit was not run."]
    failed = [label for label, p in p_values.items() if p <= REJECTED]
    return [f"The test of fit rejects {listed(failed)} (p <= {REJECTED})."] if failed else []


def ranked(rows: Sequence[dict[str, Any]]) -> list[dict[str, Any]]:
    """One group's rows by AIC, each with its `delta_aic`."""
    # What a model cannot make at all is stored as null.
    impossible = {"log_likelihood": -math.inf, "aic": math.inf}
    rows = [row | impossible if row["aic"] is None else row for row in rows]
    least = min(row["aic"] for row in rows)
    return [row | {"delta_aic": row["aic"] - least} for row in sorted(rows, key=lambda r: r["aic"])]


def ranking_in_words(rows: Sequence[Mapping[str, Any]], data: str, lead: float = LEAD) -> list[str]:
    """Of `ranked` rows. `data` is what was fitted, such as "counts"."""
    if len(rows) == 1:
        return []
    close = [model_label(row["model"]) for row in rows if row["delta_aic"] < lead]
    if len(close) > 1:
        return [f"The {data} do not tell {listed(close)} apart: their AICs are within {lead:.3g}."]
    return [f"The best model is {close[0]}, by {rows[1]['delta_aic']:.1f} in AIC."]


def estimates_in_words(
    values: Mapping[str, float], intervals: Mapping[str, tuple[float, float]]
) -> str:
    """Those that have intervals."""
    return listed([f"{symbol(n)} = {with_interval(values[n], *intervals[n])}" for n in intervals])


def estimate_columns(
    values: Mapping[str, float], intervals: Mapping[str, tuple[float, float]]
) -> dict[str, float]:
    """A value that was not estimated is its own interval."""
    columns: dict[str, float] = {}
    for name, value in values.items():
        low, high = intervals.get(name, (value, value))
        columns |= {name: value, f"{name}_low": low, f"{name}_high": high}
    return columns
