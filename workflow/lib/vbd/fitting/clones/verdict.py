"""What fits to clone sizes allow one to say."""

import math
from collections.abc import Sequence

from vbd.fitting.verdicts import (
    LEAD,
    REJECTED,
    Conclusion,
    Lookup,
    Row,
    estimates_in_words,
    interval,
    is_rejected,
    label,
    ranking_in_words,
    rejections,
    shortfalls,
    shown,
    value,
)
from vbd.support.wording import number

_FEWEST_CLONES = 30
_DOUBTFUL = 0.05
_LIMITS = {
    "moran": "{} has run to φ* → 1, where every vacancy is filled at once and it is Moran.",
    "critical": "{} fits as well at the largest N that was tried, where it tends to critical.",
    "drift": "With three cells or fewer, {} is the same model as drift.",
    "large_N": "{} fits as well at the largest N that was tried, so its N is no estimate.",
    "fast": "{} has run to the fastest rate that was tried, and a faster one may fit better.",
}


def conclude(ranked: Sequence[Row], lookup: Lookup) -> Conclusion:
    first, rows = ranked[0], [row for row in ranked if row["aic"] is not None]
    heading = f"{first['clones'] or 0:,} clones at {first['times'] or 0:,} time(s)"
    heading += f", against {first['reference']}" if first["reference"] else ""
    sentences = _findings(rows) if rows else []
    return Conclusion(heading, " ".join(sentences + shortfalls(ranked, "clones")))


def _findings(rows: Sequence[Row]) -> list[str]:
    best = rows[0]
    # Differences between animals make a lead the easier to come by.
    lead = LEAD * (best["widening"] or 1.0)
    sentences = ranking_in_words(rows, "clones", lead)
    sentences += _bias(rows, lead) if best["fitted"] == "bias" else estimates_in_words(best)
    sentences += _exclusion(rows, lead)
    sentences += [_LIMITS[row["limit"]].format(label(row)) for row in rows if row["limit"]]
    if any(
        row["model"] == "vbd" and row["phi_star_high"] == 1 and not row["limit"] for row in rows
    ):
        sentences.append("The interval of φ* reaches 1, the limit in which vBD is Moran.")
    return sentences + _fit(rows) + _cautions(best)


def _side(row: Row) -> str:
    low, high = interval(row, "bias")
    if low < 0.5 < high:
        return "no shown difference from neutral (0.5)"
    return "an advantage" if row["bias"] > 0.5 else "a disadvantage"


def _bias(rows: Sequence[Row], lead: float) -> list[str]:
    best = rows[0]
    sentences = [
        f"Under {label(best)}, with 95% intervals, such a cell wins a replacement with chance "
        f"{shown(best, 'bias')}: {_side(best)}.",
        f"It takes over its niche with probability {shown(best, 'fixation_probability')}, against "
        f"{number(1 / best['N'])} for a neutral cell, in a mean time of "
        f"{shown(best, 'fixation_time')}.",
    ]
    if interval(best, "N")[1] == math.inf:
        sentences.append("The reference sets no upper limit on N, which these figures depend on.")
    return sentences + [
        f"Under {label(row)} the bias is {shown(row, 'bias')}: {_side(row)}."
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
        return [f"These clones do not support vBD: {label(rows[0])} leads it by {ahead}."]
    if rows[1]["delta_aic"] < lead or ours["limit"] or is_rejected(ours):
        return ["They are no evidence for volume exclusion as vBD has it."]
    return ["That favours volume exclusion over the rivals that were fitted, and over no others."]


def _fit(rows: Sequence[Row]) -> list[str]:
    sentences, p = rejections(rows), value(rows[0], "p_value")
    if p <= REJECTED:
        sentences.append("So the estimates describe a model that misses part of the data.")
    elif p <= _DOUBTFUL:
        sentences.append(f"The fit of {label(rows[0])} is doubtful (p = {p:.2g}).")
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
