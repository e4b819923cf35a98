"""What a fit allows one to say."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vbd.fitting.snapshot.comparison import ModelFit, aic_of
from vbd.fitting.snapshot.rivals import RIVALS
from vbd.fitting.verdicts import LEAD, REJECTED, listed, rejections
from vbd.support.arrays import Floats
from vbd.support.wording import MODEL_LABELS, REGIME_LABELS, duration, from_log10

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


def conclude(niches: int, aic: Mapping[str, float], p_values: Mapping[str, float]) -> str:
    if niches < FEWEST_NICHES:
        return "undecided"
    rejected = {name for name, p in p_values.items() if p <= REJECTED}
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
    models: Sequence[ModelFit],
    p_values: Mapping[str, float],
    boundaries: Sequence[str],
) -> str:
    """Sentences from vBD's `row` of the fit table."""
    sentences = [_finding(row, {model.name: model for model in models})]
    if row["conclusion"] != "none_fits":
        sentences += rejections({MODEL_LABELS[name]: p for name, p in p_values.items()})
    if row["conclusion"] in ("crowded", "undecided") and not p_values["vbd"] <= REJECTED:
        sentences.append(_estimates(row))
    else:
        sentences.append("The vBD estimates should not be interpreted.")
    sentences += [_BOUNDARIES[name] for name in boundaries]
    if not row["N_identified"]:
        sentences.append(f"N is not identified: {_why_not_identified(row)}.")
    if row["zeros"] or row["empty_cells"]:
        sentences.append(
            f"Left out: {row['zeros']} zero(s) and {row['empty_cells']} empty cell(s)."
        )
    return " ".join(sentences)


def _why_not_identified(row: Mapping[str, Any]) -> str:
    if row["niches"] < FEWEST_NICHES:
        return "intervals from so few niches can be far too narrow"
    if row["phi_star_low"] == 0:
        return "its upper limit comes from requiring phi* >= 0, not from the counts"
    return "very different values fit about as well"


def _finding(row: Mapping[str, Any], models: Mapping[str, ModelFit]) -> str:
    aic = {name: aic_of(model) for name, model in models.items()}
    rival = min(RIVALS, key=aic.__getitem__)
    lead, label = aic[rival] - aic["vbd"], MODEL_LABELS[rival]
    too_small = f"The sample (n = {row['niches']:,}) is too small to tell the models apart"
    match row["conclusion"]:
        case "none_fits":
            return f"None of the models fits these counts. {_departure(models)}"
        case "crowded":
            return (
                "These counts look limited by space: vBD leads every model without crowding by "
                f"at least {lead:.1f} in AIC. Other negative feedback could look the same."
            )
        case "not_crowded":
            return (
                f"These counts show no sign of a limit on space: the {label} model leads vBD by "
                f"{-lead:.1f} in AIC."
            )
    if row["niches"] < FEWEST_NICHES:
        return (
            f"{too_small}: below {FEWEST_NICHES} niches, counts without any feedback too often "
            "look crowded by chance."
        )
    if abs(lead) >= LEAD:
        return f"The model with the best AIC fails its test of fit. {_departure(models)}"
    beaten = [MODEL_LABELS[name] for name in RIVALS if aic[name] - aic["vbd"] >= LEAD]
    return f"{too_small}: vBD and the {label} model differ by only {abs(lead):.1f} in AIC." + (
        f" vBD does lead {listed(beaten)}." if beaten else ""
    )


def _departure(models: Mapping[str, ModelFit]) -> str:
    """In which direction the counts leave the models, and what that shows."""
    best = min(models.values(), key=aic_of)
    sample, poisson = best.sample, _variance(models["poisson"].probabilities())
    spread = f"variance {sample.variance:.3g}, against {poisson:.3g} for Poisson"
    shape = _largest_excess(best)
    # In standard errors of the logarithm of a variance.
    distance = math.log(max(sample.variance, 1e-9) / poisson) * math.sqrt(sample.size / 2)
    if distance < -2.33:
        return (
            f"The counts are narrower than any model without feedback allows ({spread}), so "
            f"something holds their number. That does not show it to be space as in vBD: {shape}."
        )
    if distance > 2.33:
        return (
            f"The counts are wider than Poisson's ({spread}), and {shape}. A mixture of unlike "
            "niches would do that. It neither shows crowding nor rules it out within each kind."
        )
    return (
        f"The counts are about as wide as Poisson's ({spread}) but have another shape: {shape}. "
        "Rounding or a mixture would do that. It neither shows crowding nor rules it out."
    )


def _variance(probabilities: Floats) -> float:
    n = np.arange(len(probabilities))
    return float(probabilities @ (n - probabilities @ n) ** 2)


def _largest_excess(fit: ModelFit) -> str:
    """The run of counts at which the model most falls short of the sample."""
    expected = fit.probabilities() * fit.sample.size
    observed = fit.sample.histogram(len(expected))
    excess = np.append(0.0, np.cumsum(observed - expected))
    stop = int(np.argmax(excess - np.minimum.accumulate(excess)))
    start = int(np.argmin(excess[: stop + 1]))
    cells = f"{start + 1} to {stop}" if stop > start + 1 else f"{stop}"
    return (
        f"{observed[start:stop].sum():,.0f} niches have {cells} cell(s) where the nearest model, "
        f"{MODEL_LABELS[fit.name]}, expects {expected[start:stop].sum():,.0f}"
    )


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
