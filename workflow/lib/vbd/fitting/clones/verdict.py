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
    fitted,
    interval,
    is_rejected,
    label,
    listed,
    ranking_in_words,
    rejections,
    shortfalls,
    shown,
    value,
)
from vbd.support.wording import number

_FEWEST_CLONES = 30
_DOUBTFUL = 0.05
_STEP_ERROR = 0.02  # in log-likelihood
_VAGUE = 3.0  # the ratio of an interval's ends, beyond which a rate is not identified
_MAY_BE_PARTS = (
    "These sizes could be parts of a niche, such as eighths, so they support no model until you "
    "say which they are: give --parts with their number, or --cells (`parts` or `cells` in a "
    "config or in Python)."
)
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
    doubt = any(row["may_be_parts"] for row in ranked)
    sentences = _findings(rows) if rows and not (doubt and len(ranked) > 1) else []
    sentences += [_MAY_BE_PARTS] if doubt else []
    sentences += _units(first) if first["clones"] else []
    return Conclusion(heading, " ".join(sentences + shortfalls(ranked, "clones")))


def _units(row: Row) -> list[str]:
    sizes = f"parts of a niche, out of {row['parts']}" if row["parts"] else "cells"
    times = f"times in {row['unit']}s and rates per {row['unit']}"
    return [f"Sizes were taken as {sizes}, with {times if row['unit'] else 'times as given'}."]


def _findings(rows: Sequence[Row]) -> list[str]:
    best = rows[0]
    # Differences between animals make a lead the easier to come by.
    lead = LEAD * (best["widening"] or 1.0)
    sentences = ranking_in_words(rows, "clones", lead)
    sentences += [] if _has_bias(best) else estimates_in_words(best)
    for row in (row for row in rows if row["delta_aic"] < lead):
        sentences += _bias(row, row is best) if _has_bias(row) else _progenitor(row, row is best)
    sentences += [sentence for row in rows for sentence in _unresolved(row)]
    sentences += _exclusion(rows, lead)
    sentences += [_LIMITS[row["limit"]].format(label(row)) for row in rows if row["limit"]]
    if any(
        row["model"] == "vbd" and row["phi_star_high"] == 1 and not row["limit"] for row in rows
    ):
        sentences.append("The interval of φ* reaches 1, the limit in which vBD is Moran.")
    return sentences + _fit(rows) + _cautions(best)


def _has_bias(row: Row) -> bool:
    return bool(row["reference"]) and row["fitted"] == "bias"


def _side(row: Row, name: str, neutral: float) -> str:
    low, high = interval(row, name)
    if low <= neutral <= high:
        return f"no shown difference from neutral ({neutral:g})"
    return "an advantage" if row[name] > neutral else "a disadvantage"


def _bias(row: Row, in_full: bool) -> list[str]:
    bias = f"{shown(row, 'bias')}: {_side(row, 'bias', 0.5)}"
    if not in_full:
        return [f"Under {label(row)} the bias is {bias}."]
    unit = f" {row['unit']}s" if row["unit"] else ""
    sentences = [
        f"Under {label(row)}, with 95% intervals, such a cell wins a replacement with chance "
        f"{bias}.",
        f"It takes over its niche with probability {shown(row, 'fixation_probability')}, against "
        f"{number(1 / row['N'])} for a neutral cell, in a mean time of "
        f"{shown(row, 'fixation_time')}{unit}.",
    ]
    if interval(row, "N")[1] == math.inf:
        sentences.append("The reference sets no upper limit on N, which these figures depend on.")
    return sentences


def _progenitor(row: Row, in_full: bool) -> list[str]:
    if row["unresolved"] is None:  # another model
        return []
    sentences, (low, high) = [], interval(row, "rate")
    if "rate" in fitted(row) and not high < _VAGUE * low:
        sentences.append(
            f"These clones do not identify the division rate of {label(row)}, and so neither r nor "
            f"rho alone; fix it if it was measured. They do give r × rate / rho = "
            f"{shown(row, 'growth')}."
        )
    if "imbalance" in fitted(row):
        found = "The imbalance is" if in_full else f"Under {label(row)} the imbalance is"
        sentences.append(f"{found} {shown(row, 'imbalance')}: {_side(row, 'imbalance', 0)}.")
    if row["p_same"] is not None:
        tests = {n: row[f"p_same_{n}"] for n in ("r", "rho") if row[f"p_same_{n}"] is not None}
        each = listed([f"{p:.2g} for {name}" for name, p in tests.items()])
        names = [*tests, *["rate"] * ("rate" in fitted(row))]
        together = f"{row['p_same']:.2g} together; " if len(names) > 1 else ""
        finding = "a difference" if row["p_same"] <= _DOUBTFUL else "no difference"
        sentences.append(
            f"The clones show {finding} from the reference in {listed(names)} "
            f"(p = {together}{each}). With none, the imbalance would be "
            f"{number(value(row, 'imbalance_alone'))}."
        )
    return sentences


def _unresolved(row: Row) -> list[str]:
    sentences = []
    if row["unresolved"]:
        sentences.append(
            f"Under {label(row)}, {row['unresolved']:,} clone(s) are too unlikely to resolve, and "
            "were pooled into a tail. That flatters its AIC and its test of fit; check them, or "
            "give all models a tail with --max-size."
        )
    if row["unresolved"] is not None and not value(row, "step_error") <= _STEP_ERROR:
        sentences.append(
            f"Warning: even with the shortest time step, the log-likelihood of {label(row)} may "
            f"be off by {value(row, 'step_error', math.inf):.2g}; --pool or --max-size may help."
        )
    return sentences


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
    if row["times"] == 1 and "rate" in fitted(row) and row["delay"] is not None:
        sentences.append(f"One time cannot tell the delay, so it is held at {row['delay']:g}.")
    if row["clones"] < _FEWEST_CLONES:
        sentences.append(f"With only {row['clones']} clone(s), the intervals are a rough guide.")
    return sentences
