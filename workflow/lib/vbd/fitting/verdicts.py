"""The standards of evidence of every fit, and the words that they share.

A verdict reads the tables alone. There a null is None, and so is an open end of an interval.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from vbd.fitting.parameters import Interval
from vbd.support.wording import model_label, number, symbol, with_interval

Part = dict[str, Any]  # columns of a table, in which single values repeat
Row = Mapping[str, Any]
Lookup = Callable[[str], list[Row]]  # one group's rows of another table

# A lead in AIC that counts: the loser is then about seven times less likely.
LEAD = 4.0
REJECTED = 0.01
_MOST_NAMED = 4  # models in one sentence


class Conclusion(NamedTuple):
    """Of one group, from all its models."""

    heading: str
    verdict: str
    columns: Mapping[str, Any] = {}  # for each of its rows
    by_model: Mapping[str, Part] = {}  # for single rows
    tables: Mapping[str, list[Part]] = {}
    after: Sequence[str] = ()  # lines that follow the verdict on the terminal


def aic(log_likelihood: float, free_parameters: int) -> float:
    return 2 * free_parameters - 2 * log_likelihood


def listed(names: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def label(row: Row) -> str:
    return model_label(row["model"])


def labels(rows: Sequence[Row]) -> str:
    names = [label(row) for row in rows]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others"]
    return listed(names)


def value(row: Row, column: str, otherwise: float = math.nan) -> float:
    return otherwise if row.get(column) is None else row[column]


def interval(row: Row, name: str) -> Interval:
    return value(row, f"{name}_low", -math.inf), value(row, f"{name}_high", math.inf)


def shown(row: Row, name: str) -> str:
    return with_interval(value(row, name, math.inf), *interval(row, name))


def fitted(row: Row) -> list[str]:
    return (row["fitted"] or "").split()


def is_rejected(row: Row) -> bool:
    return value(row, "p_value") <= REJECTED


def ranked(rows: Sequence[Row]) -> list[dict[str, Any]]:
    """One group's rows by AIC, each with its `delta_aic`. Those that have no AIC come last."""
    rows = sorted(rows, key=lambda row: value(row, "aic", math.inf))
    least = value(rows[0], "aic")
    return [
        {**row, "delta_aic": None if row["aic"] is None else row["aic"] - least} for row in rows
    ]


def rejections(rows: Sequence[Row]) -> list[str]:
    if all(row["p_value"] is None for row in rows):
        return ["The test of fit was not run."]
    failed = [row for row in rows if is_rejected(row)]
    return [f"The test of fit rejects {labels(failed)} (p <= {REJECTED})."] if failed else []


def ranking_in_words(rows: Sequence[Row], data: str, lead: float = LEAD) -> list[str]:
    """Of `ranked` rows. `data` is what was fitted, such as "counts"."""
    if len(rows) == 1:
        return []
    close = [row for row in rows if row["delta_aic"] < lead]
    if len(close) > 1:
        return [f"The {data} do not tell {labels(close)} apart: their AICs are within {lead:.3g}."]
    return [f"The best model is {label(rows[0])}, by {rows[1]['delta_aic']:.1f} in AIC."]


def estimates_in_words(row: Row, how: str = "") -> list[str]:
    """Those that were fitted. They may mean nothing without the values that were held."""
    if not (names := fitted(row)):
        return []
    held = (row["held"] or "").split()
    at = " at " + listed([f"{symbol(n)} = {number(row[n])}" for n in held]) if held else ""
    found = listed([f"{symbol(name)} = {shown(row, name)}" for name in names])
    return [f"Under {label(row)}{at}, with 95% intervals{how}, {found}."]


def shortfalls(rows: Sequence[Row], data: str) -> list[str]:
    """The models that gave no result, or less than a whole one."""
    sentences = []
    for row in rows:
        if row["null_reason"]:
            sentences.append(f"For {label(row)}, {row['null_reason']}.")
        elif row["aic"] is None:
            sentences.append(
                f"These {data} are impossible under {label(row)} with the values that it may take."
            )
    if stuck := [row for row in rows if row["converged"] is False]:
        sentences.append(
            f"Warning: the search did not converge for {labels(stuck)}, so better estimates may "
            "exist; hold or bound some parameters."
        )
    return sentences
