"""What fits to counts over time allow one to say. A claim must hold under every likely model."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from vbd.fitting.noise import NOISE_PARAMETERS
from vbd.fitting.verdicts import (
    LEAD,
    REJECTED,
    Conclusion,
    Lookup,
    Part,
    Row,
    estimates_in_words,
    fitted,
    interval,
    is_rejected,
    label,
    labels,
    listed,
    ranking_in_words,
    rejections,
    shortfalls,
    shown,
    value,
)
from vbd.support.limits import DROP
from vbd.support.wording import model_label, number

FEWEST_STEPS = 10
# A walk without feedback seems to have some far more often than chi-squared says, as Dickey and
# Fuller showed for straight lines. A gain in log-likelihood counts from here, for one parameter.
CROWDING_GAIN = 5.0
_FOR_NOISE = 1.0  # on top: each kind of noise is one more try at passing that bar by chance
_FAST_TURNOVER = 2.5  # deaths of one individual between visits
_VAGUE_DETECTION = 2.0  # the ratio of its interval's ends, from which it is not identified
_CAUSES = "Counting error or a changing environment would do that, and would inflate the rates"
_HIDDEN = {
    "long_run": "What is not counted is taken to start in its long-run proportions.",
    "start": "What is not counted is taken to start as near to the model's start as the first "
    "count allows.",
}
_APART = (
    "These series plainly do not share their rates, so nothing is concluded from them together. "
    "Each must be fitted by itself."
)


def conclude(ranked: Sequence[Row], lookup: Lookup) -> Conclusion:
    rows, first = [row for row in ranked if row["aic"] is not None], ranked[0]
    heading = f"{first['steps'] or 0:,} steps"
    if first["shared_rates"] is False:
        return Conclusion(heading, _APART)
    if not rows:
        return Conclusion(heading, " ".join(shortfalls(ranked, "counts")))
    likely = likely_rows(rows)
    spanned, forecast = _spanned(likely), _forecast(likely, lookup("series_forecast"))
    sentences = crowding(rows) + ranking_in_words(rows, "counts")
    is_noisy = any(map(_noises, likely))
    sentences += estimates_in_words(spanned, " that allow for noise" * is_noisy)
    sentences += _lifespan(spanned) + _noise(rows, likely) + _unlimited(likely)
    sentences += [_HIDDEN[first["hidden"]]] if first["hidden"] else []
    if first["steps"] < FEWEST_STEPS:
        sentences.append(f"With only {first['steps']} step(s), the intervals are a rough guide.")
    sentences += rejections(rows) + _warnings(rows) + shortfalls(ranked, "counts")

    claims = [_claim(spanned, name) for name in fitted(spanned)]
    if forecast:
        names = [
            n for n in ("count", "extinction_probability", "threshold_probability") if n in forecast
        ]
        claims += [_claim(forecast, name) | {"horizon": forecast["horizon"]} for name in names]
    lines = [_forecast_in_words(forecast, first["unit"])] if forecast else []
    if lines and all(map(is_rejected, likely)):
        lines[0] += " It rests on models that the test of fit rejects, so do not rely on it."
    marks = {row["model"]: {"likely": row in likely} for row in ranked}
    return Conclusion(heading, " ".join(sentences), {}, marks, {"series_summary": claims}, lines)


def _noises(row: Row) -> list[str]:
    """The parameters of noise that a fit has."""
    return [
        name for name in NOISE_PARAMETERS if name in fitted(row) and row["family"] != row["model"]
    ]


def likely_rows(rows: Sequence[Row]) -> list[Row]:
    """Those that the data do not rule out. Noise is always to be expected, so it costs nothing."""
    plain = _unbeaten(rows)
    return [row for row in rows if row["delta_aic"] - 2 * len(_noises(row)) < LEAD or row is plain]


def _unbeaten(rows: Sequence[Row]) -> Row | None:
    """The best without feedback, unless the counts show some, which takes more than AIC does."""
    if (found := _feedback(rows)) is None or not found.doubt:
        return None
    others = [row for row in rows if row["crowding_gain"] is None]
    return max(others, key=lambda row: row["log_likelihood"], default=None)


class _Feedback(NamedTuple):
    """The best model with feedback, against the best without it under any noise."""

    row: Row
    gain: float
    doubt: str | None  # why that does not show feedback
    rivals: list[Row]  # all that have feedback


def _feedback(rows: Sequence[Row]) -> _Feedback | None:
    if not (rivals := [row for row in rows if row["crowding_gain"] is not None]):
        return None
    plain = max(row["log_likelihood"] - row["crowding_gain"] for row in rivals)
    row = max(rivals, key=lambda row: row["log_likelihood"] - row["crowding_parameters"])
    gain, doubt = row["log_likelihood"] - plain, None
    if gain < _bar(row, rivals):
        doubt = f"and chance alone often gives up to {_bar(row, rivals):g}"
    elif any(map(_noises, rivals)) and is_rejected(row):
        doubt = "but the test of fit rejects that model"
    elif row["steps"] < FEWEST_STEPS:
        doubt = f"and under {FEWEST_STEPS} steps prove little"
    return _Feedback(row, gain, doubt, rivals)


def _bar(row: Row, rivals: Sequence[Row]) -> float:
    """The gain in log-likelihood from which this one of the models with feedback shows it."""
    extra = max(row["crowding_parameters"], 1) - 1
    return CROWDING_GAIN + _FOR_NOISE * any(map(_noises, rivals)) + extra


def _spanned(likely: Sequence[Row]) -> Row:
    """The best row, with intervals that span those of the same model under other noise.

    `rate` means the same in every built-in model, so it spans them all.
    """
    best = dict(likely[0])
    for name in (name for name in fitted(best) if name not in _noises(best)):
        alike = [r for r in likely if r["family"] == best["family"] or name == "rate"]
        ends = [interval(row, name) for row in alike if name in fitted(row)]
        best[f"{name}_low"], best[f"{name}_high"] = min(e[0] for e in ends), max(e[1] for e in ends)
    return best


def _claim(row: Row, name: str) -> Part:
    low, high = interval(row, name)
    return {
        "quantity": name,
        "model": row["model"],
        "estimate": row[name],
        "low": low,
        "high": high,
    }


def crowding(rows: Sequence[Row]) -> list[str]:
    if (feedback := _feedback(rows)) is None:
        return []
    row, gain, doubt, rivals = feedback
    is_noisy = any(map(_noises, rivals))
    found = f"{label(row)} gains {max(gain, 0):.2f} in log-likelihood over rates that do not "
    found += "depend on the count" + ", with or without noise" * is_noisy
    if not doubt:
        others = "any other feedback" if is_noisy else "any other feedback, or error in the counts"
        return [
            f"Growth depends on the count: {found}. Crowding would do that, and so would {others}."
        ]
    sentences = [f"Crowding is not identified: {found}, {doubt}."]
    exact = [each for each in rivals if not _noises(each)]
    if gain < _bar(row, rivals) and any(e["crowding_gain"] >= _bar(e, rivals) for e in exact):
        sentences.append(
            "Taken as exact the counts would suggest it, but counting error explains that."
        )
    return sentences


def _unlimited(likely: Sequence[Row]) -> list[str]:
    least: dict[str, float] = {}
    for row in (row for row in likely if "N" in fitted(row)):
        least[row["family"]] = min(interval(row, "N")[0], least.get(row["family"], math.inf))
    open_ended = {row["family"] for row in likely if "N" in fitted(row) and row["N_high"] is None}
    # The best model's limits have been given with its estimates.
    found = [
        f"{model_label(name)} (it is at least {number(least[name])})"
        for name in least
        if name in open_ended
    ]
    return [f"N has no upper limit under {listed(found)}."] if found else []


def _lifespan(row: Row) -> list[str]:
    if row["lifespan"] is None or not fitted(row):
        return []
    unit = f"{row['unit']}s" if row["unit"] else "units of time"
    if interval(row, "rate")[0] == 0 and "rate" in fitted(row):
        least = row["lifespan"] * row["rate"] / interval(row, "rate")[1]
        return [f"An individual lives at least {number(least)} {unit} on average."] * (least > 0)
    return [f"That gives an individual a mean lifespan of {number(row['lifespan'])} {unit}."]


def _has_no_scale(row: Row) -> bool:
    """Whether the share that is seen, and so the true number, is not identified."""
    low, high = interval(row, "detection")
    return "detection" in _noises(row) and high > _VAGUE_DETECTION * low


def _noise(rows: Sequence[Row], likely: Sequence[Row]) -> list[str]:
    """What the likely noisy models cannot tell, and what would."""
    vague = []
    missed = next((row for row in likely if "detection" in _noises(row)), None)
    if missed and _has_no_scale(missed):
        vague.append(f"the share that is seen, detection = {shown(missed, 'detection')}")
    both = next((row for row in likely if len(_noises(row)) == 2), None)
    if both and all(interval(both, name)[0] in (0, -math.inf) for name in _noises(both)[1:]):
        calm = [
            r["log_likelihood"] for r in rows if r["family"] == both["family"] and not _noises(r)
        ]
        is_needed = both["log_likelihood"] - max(calm, default=-math.inf) > DROP
        if is_needed and (both["counting"] == "binomial" or interval(both, "error")[0] <= 0):
            vague.append("how much of the noise is counting error, and how much the environment")
    if not vague:
        return []
    return [
        f"Not identified: {'; '.join(vague)}. Counting twice at some visits would identify that, "
        "or hold a value that you know."
    ]


def _warnings(rows: Sequence[Row]) -> list[str]:
    def fails(row: Row, *symptoms: str) -> bool:
        return any(value(row, f"p_{symptom}") <= REJECTED for symptom in symptoms)

    best, models = rows[0], "any fitted model" if len(rows) > 1 else "the fitted model"
    is_noisy = any(row["family"] != row["model"] for row in rows)
    cause = "Look for a miscount, or for a sudden event" if is_noisy else _CAUSES
    if all(fails(row, "jump", "spread", "zigzag") for row in rows):
        way = "back and forth " if not fails(best, "jump", "spread") else ""
        return [f"Warning: the counts jump {way}more than {models} allows. {cause}."]
    is_open = "rate" in fitted(best) and best["rate_high"] is None and not is_noisy
    if is_noisy and value(best, "turnover") > _FAST_TURNOVER:
        return [
            f"Warning: under {label(best)} each individual is replaced {number(best['turnover'])} "
            "times between visits. If that is absurd, give bounds for its rates."
        ]
    if value(best, "turnover") > _FAST_TURNOVER or is_open:
        return [
            "Warning: the counts jump so much that each individual may be replaced many times "
            f"between visits ({number(best['turnover'])} at the estimate). Unless that is so, "
            f"they jump more than {models} allows at true rates. {_CAUSES}."
        ]
    if all(fails(row, "runs") for row in rows):
        return ["Warning: rises and falls come in runs, as a changing environment would make them."]
    return []


def _forecast(likely: Sequence[Row], forecasts: Sequence[Row]) -> Part | None:
    """At the last horizon: the best model's, with limits that span those of all the likely ones."""
    lasts = {row["model"]: row for row in forecasts}
    rows = [lasts[row["model"]] for row in likely if row["model"] in lasts]
    if not rows:
        return None
    # Where the true number is unknown, only its extinction can be set beside the others'.
    vague = {row["model"] for row in likely if _has_no_scale(row)}
    sized = [row for row in rows if row["model"] not in vague] or rows
    medians = [value(row, "median", math.inf) for row in sized]
    found = {**rows[0], "models": rows, "medians": (min(medians), max(medians))}
    found |= {"count": medians[0], "count_low": min(value(row, "low", math.inf) for row in sized)}
    found["count_high"] = max(value(row, "high", math.inf) for row in sized)
    for name, among in (("extinction_probability", rows), ("threshold_probability", sized)):
        chances = [row[name] for row in among if row[name] is not None]
        found[name], found[f"{name}s"] = among[0][name], chances and (min(chances), max(chances))
        found[f"{name}_low"] = min(value(row, f"{name}_low", 0) for row in among)
        found[f"{name}_high"] = max(value(row, f"{name}_high", 1) for row in among)
    if found["threshold"] is None:
        del found["threshold_probability"]
    return found | {"lacking": [row for row in likely if row["model"] not in lasts]}


def _forecast_in_words(row: Row, unit: str | None) -> str:
    def size(count: float) -> str:
        return number(count) if math.isfinite(count) else "beyond counting"

    def chance(name: str) -> str:
        span = " to ".join(dict.fromkeys(map(number, row[f"{name}s"]))) or "unknown"
        return "{} (95% within {} to {})".format(span, *map(number, interval(row, name)))

    of = f" in {row['series']}" if row["series"] else ""
    ahead = f"{row['horizon']:g} {unit}s" if unit else f"{row['horizon']:g}"
    medians = " to ".join(dict.fromkeys(map(size, row["medians"])))
    under = f"under {label(row)}"
    if len(row["models"]) > 1:
        under = f"over the {len(row['models'])} models that the counts allow"
    text = (
        f"Forecast from {row['start']:,}{of}, {ahead} ahead, {under}: median {medians} (95% within "
        f"{size(row['count_low'])} to {size(row['count_high'])}); chance of extinction "
        f"{chance('extinction_probability')}"
    )
    if row["threshold"] is not None:
        text += f", and of falling to {row['threshold']:,}, {chance('threshold_probability')}"
    lacking = (
        f" It leaves out {labels(row['lacking'])}, so it may be too narrow."
        if row["lacking"]
        else ""
    )
    return f"{text}, if the rates hold that long.{lacking}"
