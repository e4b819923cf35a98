"""What a fit allows one to say."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from vbd.fitting.comparison import LEAD
from vbd.fitting.rivals import RIVALS
from vbd.support.wording import MODEL_LABELS, REGIME_LABELS, duration, from_log10

_REJECTED = 0.01
_BOUNDARIES = {
    "phi_star = 0": "The estimate of phi* lies on its lower boundary, 0, so the intervals are only "
    "a guide.",
    "phi_star = 1": "The estimate of phi* lies on its upper boundary, 1: every niche is equally "
    "full, so only lower limits on phi* and on the extinction time mean anything.",
    "N = largest count": "The estimate of N lies on its lower boundary, the smallest N that the "
    "counts allow, so one miscount could move it.",
    "N = limit": "The estimate of N lies on the upper boundary of the search.",
}


def conclude(aic: Mapping[str, float], p_values: Mapping[str, float]) -> str:
    rejected = {name for name, p in p_values.items() if p <= _REJECTED}
    if len(rejected) == len(aic):
        return "none_fits"
    rival = min(RIVALS, key=aic.__getitem__)
    if aic[rival] - aic["vbd"] >= LEAD and "vbd" not in rejected:
        return "crowded"
    if aic["vbd"] - aic[rival] >= LEAD and rival not in rejected:
        return "not_crowded"
    return "undecided"


def explain(
    row: Mapping[str, Any],
    aic: Mapping[str, float],
    p_values: Mapping[str, float],
    boundaries: Sequence[str],
) -> str:
    """Sentences from vBD's `row` of the fit table."""
    sentences = [_finding(row, aic)]
    failed = [MODEL_LABELS[name] for name, p in p_values.items() if p <= _REJECTED]
    if math.isnan(p_values["vbd"]):
        sentences.append("The test of fit was not run.")
    elif failed and row["conclusion"] != "none_fits":
        sentences.append(f"The test of fit rejects {_listed(failed)} (p <= {_REJECTED}).")
    if row["conclusion"] in ("crowded", "undecided"):
        sentences.append(_estimates(row))
    else:
        sentences.append("The vBD estimates should not be interpreted.")
    sentences += [_BOUNDARIES[name] for name in boundaries]
    if not row["N_identified"]:
        cause = "its upper limit comes from requiring phi* >= 0, not from the counts"
        cause = cause if row["phi_star_low"] == 0 else "very different values fit about as well"
        sentences.append(f"N is not identified: {cause}.")
    if row["zeros"] or row["empty_cells"]:
        sentences.append(
            f"Left out: {row['zeros']} zero(s) and {row['empty_cells']} empty cell(s)."
        )
    return " ".join(sentences)


def _listed(names: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def _finding(row: Mapping[str, Any], aic: Mapping[str, float]) -> str:
    rival = min(RIVALS, key=aic.__getitem__)
    lead, label = aic[rival] - aic["vbd"], MODEL_LABELS[rival]
    beaten = [MODEL_LABELS[name] for name in RIVALS if aic[name] - aic["vbd"] >= LEAD]
    undecided = (
        f"The sample (n = {row['niches']:,}) is too small to tell the models apart: vBD and the "
        f"{label} model differ by only {abs(lead):.1f} in AIC."
        + (f" vBD does lead {_listed(beaten)}." if beaten else "")
    )
    return {
        "none_fits": "None of the models fits these counts, so they say nothing on crowding; a "
        "mixture of unlike niches is one common cause.",
        "crowded": "These counts look limited by space: vBD leads every model without crowding "
        f"by at least {lead:.1f} in AIC. Other negative feedback could look the same.",
        "not_crowded": "These counts show no sign of a limit on space: the "
        f"{label} model leads vBD by {-lead:.1f} in AIC.",
        "undecided": undecided
        if abs(lead) < LEAD
        else "No conclusion can be drawn: the model with the best AIC fails its test of fit.",
    }[row["conclusion"]]


def _estimates(row: Mapping[str, Any]) -> str:
    def three(name: str) -> list[float]:
        return [row[name], row[f"{name}_low"], row[f"{name}_high"]]

    if math.isnan(row["log10_extinction_days"]):
        time = "{} division periods ({} to {})".format(
            *map(from_log10, three("log10_extinction_time"))
        )
    else:
        time = "{} ({} to {})".format(*map(duration, three("log10_extinction_days")))
    regimes = [REGIME_LABELS[name].lower() for name in row["regimes_in_interval"].split(",")]
    return (
        "If vBD holds, N = {:,} (95% interval {:,} to {:,}), ".format(*three("N"))
        + "phi* = {:.3f} ({:.3f} to {:.3f}), ".format(*three("phi_star"))
        + f"the regime is {' or '.join(regimes)}, and the mean time to extinction is {time}."
    )
