"""What fits to clone sizes allow one to say. It reads the rows of `clone_fit` alone."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from vbd.fitting.verdicts import (
    LEAD,
    REJECTED,
    estimates_in_words,
    ranked,
    ranking_in_words,
    rejections,
)
from vbd.support.wording import model_label, number, with_interval

Row = Mapping[str, Any]

_FEWEST_CLONES = 30
_DOUBTFUL = 0.05
_LIMITS = {
    "moran": "{} has run to φ* → 1, where every vacancy is filled at once and it is Moran.",
    "critical": "{} fits as well at the largest N that was tried, where it tends to critical.",
    "drift": "With three cells or fewer, {} is the same model as drift.",
    "large_N": "{} fits as well at the largest N that was tried, so its N is no estimate.",
    "fast": "{} has run to the fastest rate that was tried, and a faster one may fit better.",
}


def explain(rows: Sequence[dict[str, Any]]) -> str:
    """Of one group. An open end of an interval is None or infinite."""
    impossible = [row for row in rows if not math.isfinite(_value(row, "log_likelihood"))]
    sentences = [
        f"These clones are impossible under {_label(row)} with "
        + (
            "the N and the delay that the reference allows."
            if row["fitted"] == "bias"
            else "the values that are held."
        )
        for row in impossible
    ]
    if len(impossible) == len(rows):
        return " ".join(sentences)
    rows = ranked([row for row in rows if row not in impossible])
    best = rows[0]
    # Differences between animals make a lead the easier to come by.
    lead = LEAD * (best["widening"] or 1.0)
    sentences += ranking_in_words(rows, "clones", lead)
    sentences += _bias(rows, lead) if best["fitted"] == "bias" else _estimates(best)
    sentences += _exclusion(rows, lead)
    sentences += [_LIMITS[row["limit"]].format(_label(row)) for row in rows if row["limit"]]
    if any(
        row["model"] == "vbd" and row["phi_star_high"] == 1 and not row["limit"] for row in rows
    ):
        sentences.append("The interval of φ* reaches 1, the limit in which vBD is Moran.")
    return " ".join(sentences + _fit(rows) + _cautions(best))


def _label(row: Row) -> str:
    return model_label(row["model"])


def _value(row: Row, column: str, otherwise: float = math.nan) -> float:
    return otherwise if row[column] is None else row[column]


def _interval(row: Row, name: str) -> tuple[float, float]:
    return row[f"{name}_low"], _value(row, f"{name}_high", math.inf)


def _shown(row: Row, name: str) -> str:
    return with_interval(row[name], *_interval(row, name))


def _estimates(row: Row) -> list[str]:
    intervals = {name: _interval(row, name) for name in row["fitted"].split()}
    if not intervals:
        return []
    return [f"Under {_label(row)}, with 95% intervals, {estimates_in_words(row, intervals)}."]


def _side(row: Row) -> str:
    low, high = _interval(row, "bias")
    if low < 0.5 < high:
        return "no shown difference from neutral (0.5)"
    return "an advantage" if row["bias"] > 0.5 else "a disadvantage"


def _bias(rows: Sequence[Row], lead: float) -> list[str]:
    best = rows[0]
    sentences = [
        f"Under {_label(best)}, with 95% intervals, such a cell wins a replacement with chance "
        f"{_shown(best, 'bias')}: {_side(best)}.",
        f"It takes over its niche with probability {_shown(best, 'fixation_probability')}, against "
        f"{number(1 / best['N'])} for a neutral cell, in a mean time of "
        f"{_shown(best, 'fixation_time')}.",
    ]
    if _interval(best, "N")[1] == math.inf:
        sentences.append("The reference sets no upper limit on N, which these figures depend on.")
    return sentences + [
        f"Under {_label(row)} the bias is {_shown(row, 'bias')}: {_side(row)}."
        for row in rows[1:]
        if row["delta_aic"] < lead
    ]


def _exclusion(rows: Sequence[Row], lead: float) -> list[str]:
    ours = next((row for row in rows if row["model"] == "vbd"), None)
    if ours is None or len(rows) == 1:
        return []
    if ours["delta_aic"] >= lead:
        gap = rows[0]["log_likelihood"] - ours["log_likelihood"]
        ahead = f"{gap:.1f} in log-likelihood" if gap > 0 else "having fewer parameters"
        return [f"These clones do not support vBD: {_label(rows[0])} leads it by {ahead}."]
    if rows[1]["delta_aic"] < lead or ours["limit"] or _value(ours, "p_value") <= REJECTED:
        return ["They are no evidence for volume exclusion as vBD has it."]
    return ["That favours volume exclusion over the rivals that were fitted, and over no others."]


def _fit(rows: Sequence[Row]) -> list[str]:
    p_values = {_label(row): _value(row, "p_value") for row in rows}
    sentences, p = rejections(p_values), _value(rows[0], "p_value")
    if p <= REJECTED:
        sentences.append("So the estimates describe a model that misses part of the data.")
    elif p <= _DOUBTFUL:
        sentences.append(f"The fit of {_label(rows[0])} is doubtful (p = {p:.2g}).")
    if p <= _DOUBTFUL and rows[0]["animals"] is None:
        sentences.append("Differences between animals could do that; name their column if known.")
    return sentences


def _cautions(row: Row) -> list[str]:
    sentences = []
    if row["widening"] is not None:
        sentences.append(
            f"The {row['animals']} animals were resampled, which widens the intervals by a factor "
            f"of up to {math.sqrt(row['widening']):.2g}."
        )
    elif row["animals"] is not None:
        sentences.append("No time has two animals, so the clones had to be taken as independent.")
    if row["times"] == 1 and "rate" in row["fitted"]:
        sentences.append(f"One time cannot tell the delay, so it is held at {row['delay']:g}.")
    if row["clones"] < _FEWEST_CLONES:
        sentences.append(f"With only {row['clones']} clone(s), the intervals are a rough guide.")
    return sentences
