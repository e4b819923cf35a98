"""What fits to a snapshot allow one to say."""

import math
from collections.abc import Sequence

import numpy as np

from vbd.fitting.verdicts import (
    LEAD,
    Conclusion,
    Lookup,
    Row,
    estimates_in_words,
    fitted,
    interval,
    is_rejected,
    label,
    labels,
    ranking_in_words,
    rejections,
    shortfalls,
    value,
)
from vbd.support.wording import REGIME_LABELS, duration, from_log10, number

# Poisson counts look crowded in over 5% of samples up to 3 niches, and in under 5% from 5 on.
FEWEST_NICHES = 10
_BOUNDARIES = {
    "phi_star = 0": "The estimate of phi* lies on its lower boundary, 0, so the intervals are only "
    "a guide.",
    "phi_star = 1": "The estimate of phi* lies on its upper boundary, 1: every niche is equally "
    "full, so only lower limits on phi* and on the extinction time mean anything.",
    "N = largest count": "The estimate of N lies on its lower boundary, the smallest N that the "
    "counts allow, so one miscount could move it.",
    "N = limit": "The estimate of N lies on the upper boundary of the search.",
}
_TELLING = 2.33  # standard errors: a one-sided p of 0.01


def conclude(ranked: Sequence[Row], lookup: Lookup) -> Conclusion:
    rows = [row for row in ranked if row["aic"] is not None]
    # The best of the models that were asked for, and the laws and models without crowding.
    ours = next((row for row in rows if row["on_boundary"] is not None), None)
    crowded = next((row for row in rows if row["feedback"]), None)
    plain = [row for row in rows if not row["feedback"]]
    found = _conclusion(rows, crowded, plain) if crowded and plain else "undecided"
    if crowded and plain:
        sentences = [_finding(found, crowded, plain, rows[0], lookup)]
    else:
        sentences = ranking_in_words(rows, "counts") if rows else []
        sentences.append("Crowding was not tested, as that takes a model with it and one without.")
    sentences += rejections(rows) if rows and found != "none_fits" else []
    if ours := crowded or ours:
        trusted = found in ("crowded", "undecided") and not is_rejected(ours)
        doubt = [f"The {label(ours)} estimates should not be interpreted."]
        sentences += (_estimates(ours) if trusted else doubt) + _cautions(ours)
    first = rows[0] if rows else ranked[0]
    if first["zeros"] or first["empty_cells"]:
        sentences.append(
            f"Left out: {first['zeros']} zero(s) and {first['empty_cells']} empty cell(s)."
        )
    heading = f"{first['niches'] or 0:,} niches"
    if ours and ours["model"] == "vbd":
        heading += f"; vBD estimates N = {ours['N']}, phi* = {ours['phi_star']:.4g}"
    verdict = " ".join(sentences + shortfalls(ranked, "counts"))
    return Conclusion(heading, verdict, {"conclusion": found})


def _conclusion(rows: Sequence[Row], crowded: Row, plain: Sequence[Row]) -> str:
    if crowded["niches"] < FEWEST_NICHES:
        return "undecided"
    if all(map(is_rejected, rows)):
        return "none_fits"
    lead = plain[0]["aic"] - crowded["aic"]
    if lead >= LEAD and not is_rejected(crowded):
        return "crowded"
    return "not_crowded" if -lead >= LEAD and not is_rejected(plain[0]) else "undecided"


def _finding(found: str, crowded: Row, plain: Sequence[Row], best: Row, lookup: Lookup) -> str:
    lead, ours, rival = plain[0]["aic"] - crowded["aic"], label(crowded), label(plain[0])
    too_small = f"The sample (n = {crowded['niches']:,}) is too small to tell the models apart"
    match found:
        case "none_fits":
            return f"None of the models fits these counts. {_departure(best, lookup)}"
        case "crowded":
            return (
                f"These counts look limited by space: {ours} leads every model without crowding by "
                f"at least {lead:.1f} in AIC. Other negative feedback could look the same."
            )
        case "not_crowded":
            return (
                f"These counts show no sign of a limit on space: the {rival} model leads {ours} by "
                f"{-lead:.1f} in AIC."
            )
    if crowded["niches"] < FEWEST_NICHES:
        return (
            f"{too_small}: below {FEWEST_NICHES} niches, counts without any feedback too often "
            "look crowded by chance."
        )
    if abs(lead) >= LEAD:
        return f"The model with the best AIC fails its test of fit. {_departure(best, lookup)}"
    beaten = [row for row in plain if row["aic"] - crowded["aic"] >= LEAD]
    return f"{too_small}: {ours} and the {rival} model differ by only {abs(lead):.1f} in AIC." + (
        f" {ours} does lead {labels(beaten)}." if beaten else ""
    )


def _departure(best: Row, lookup: Lookup) -> str:
    """In which direction the counts leave the models, and what that shows."""
    curve = [row for row in lookup("fit_curves") if row["model"] == best["model"]]
    if not curve:
        return ""
    n, observed, expected = np.array([(r["count"], r["observed"], r["expected"]) for r in curve]).T
    mean = n @ observed / best["niches"]
    variance, poisson = (n - mean) ** 2 @ observed / best["niches"], _poisson_variance(mean)
    spread = f"variance {variance:.3g}, against {poisson:.3g} for Poisson"

    # The run of counts at which the model most falls short of the sample.
    excess = np.append(0.0, np.cumsum(observed - expected))
    stop = int(np.argmax(excess - np.minimum.accumulate(excess)))
    start = int(np.argmin(excess[: stop + 1]))
    cells = f"{start + 1} to {stop}" if stop > start + 1 else f"{stop}"
    shape = (
        f"{observed[start:stop].sum():,.0f} niches have {cells} cell(s) where the nearest model, "
        f"{label(best)}, expects {expected[start:stop].sum():,.0f}"
    )

    # In standard errors of the logarithm of a variance.
    distance = math.log(max(variance, 1e-9) / poisson) * math.sqrt(best["niches"] / 2)
    if distance < -_TELLING:
        return (
            f"The counts are narrower than any model without feedback allows ({spread}), so "
            f"something holds their number. That does not show it to be space as in vBD: {shape}."
        )
    if distance > _TELLING:
        return (
            f"The counts are wider than Poisson's ({spread}), and {shape}. A mixture of unlike "
            "niches would do that. It neither shows crowding nor rules it out within each kind."
        )
    return (
        f"The counts are about as wide as Poisson's ({spread}) but have another shape: {shape}. "
        "Rounding or a mixture would do that. It neither shows crowding nor rules it out."
    )


def _poisson_variance(mean: float) -> float:
    """Of a Poisson law that has this mean once its zeros are left out."""
    mu = mean
    for _ in range(2000):
        mu = -mean * math.expm1(-mu)
    return max(mean * (1 + mu - mean), 1e-9)


def _estimates(row: Row) -> list[str]:
    def three(name: str) -> tuple[float, float, float]:
        return value(row, name), *interval(row, name)

    time = "{} division periods ({} to {})".format(*map(_power, three("log10_extinction_time")))
    if row["log10_extinction_days"] is not None:
        time = "{} ({} to {})".format(*map(duration, three("log10_extinction_days")))
    names = (row["regimes_in_interval"] or "").split(",")
    regimes = " or ".join(REGIME_LABELS[name].lower() for name in names if name)
    if row["model"] == "vbd" and len(fitted(row)) == 2 and regimes:
        return [
            "If vBD holds, N = {:,} (95% interval {:,} to {:,}), ".format(*three("N"))
            + "phi* = {:.3f} ({:.3f} to {:.3f}), ".format(*three("phi_star"))
            + f"the regime is {regimes}, and the mean time to extinction is {time}."
        ]
    sentences = estimates_in_words(row)
    if row["log10_extinction_time"] is not None:
        time = time.replace("division periods", "of the model's units")
        sentences.append(f"The mean time to extinction is {time}.")
    return sentences


def _power(log10: float) -> str:
    return "unknown" if math.isnan(log10) else "0" if log10 == -math.inf else from_log10(log10)


def _cautions(row: Row) -> list[str]:
    edges = filter(None, (row["boundaries"] or "").split(","))
    sentences = [
        _BOUNDARIES.get(edge, f"The estimate lies on a boundary of the search, {edge}.")
        for edge in edges
    ]
    if "N" in fitted(row) and not row["N_identified"]:
        reason = "very different values fit about as well"
        if row["niches"] < FEWEST_NICHES:
            reason = "intervals from so few niches can be far too narrow"
        elif row["phi_star_low"] == 0:
            reason = "its upper limit comes from requiring phi* >= 0, not from the counts"
        sentences.append(f"N is not identified: {reason}.")
    if (seen := row.get("detection")) is not None:
        sentences.append(
            f"The estimates are of all cells, of which {number(100 * seen)}% are seen."
        )
    return sentences
