"""What fits to counts over time allow one to say. It reads the rows of `series_fit` alone."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from vbd.fitting.verdicts import (
    REJECTED,
    estimates_in_words,
    listed,
    ranked,
    ranking_in_words,
    rejections,
)
from vbd.support.wording import model_label, number

Row = Mapping[str, Any]

FEWEST_STEPS = 10
# A walk without feedback seems to have some far more often than chi-squared says, as Dickey and
# Fuller showed for straight lines. A gain in log-likelihood counts from here, for one parameter.
_GAIN = 5.0
_FAST_TURNOVER = 2.5  # deaths of one individual between visits
_CAUSES = "Counting error or a changing environment would do that, and would inflate the rates"


def explain(rows: Sequence[dict[str, Any]], parameters: Mapping[str, Sequence[str]]) -> str:
    """`parameters` are the free ones of each model. An open end is None or infinite."""
    rows = ranked(rows)
    best, name = rows[0], _label(rows[0])
    if not math.isfinite(_number(best["log_likelihood"])):
        return f"These counts are impossible under {name} at the values given."
    sentences = ranking_in_words(rows, "counts")
    if free := parameters[best["model"]]:
        intervals = {p: (_end(best, f"{p}_low", -1), _end(best, f"{p}_high", 1)) for p in free}
        # Other parameters, such as Ricker's c, may mean nothing without the N that was held.
        is_held = "N" not in free and not math.isnan(_number(best.get("N")))
        held = f" at N = {best['N']:,.0f}" if is_held else ""
        sentences.append(
            f"Under {name}{held}, with 95% intervals, {estimates_in_words(best, intervals)}."
        )
    sentences += _crowding(rows, parameters)
    if best["steps"] < FEWEST_STEPS:
        sentences.append(f"With only {best['steps']} step(s), the intervals are a rough guide.")
    sentences += rejections({_label(row): _number(row["p_value"]) for row in rows})
    return " ".join(sentences + _warnings(rows, "rate" in free))


def _label(row: Row) -> str:
    return model_label(row["model"])


def _number(value: float | None) -> float:
    return math.nan if value is None else value


def _end(row: Row, column: str, sign: int) -> float:
    return sign * math.inf if row[column] is None else row[column]


def _crowding(rows: Sequence[Row], parameters: Mapping[str, Sequence[str]]) -> list[str]:
    sentences = []
    rivals = [
        row
        for row in rows
        if row["crowding_gain"] is not None and row["crowding_gain"] == row["crowding_gain"]
    ]
    if rivals:
        row = max(rivals, key=lambda row: row["crowding_gain"] - row["crowding_parameters"])
        gain = f"{_label(row)} gains {max(row['crowding_gain'], 0):.2f} in log-likelihood"
        gain += " over rates that do not depend on the count"
        needed = _GAIN + max(row["crowding_parameters"], 1) - 1
        if row["crowding_gain"] >= needed and row["steps"] >= FEWEST_STEPS:
            sentences.append(
                f"Growth depends on the count: {gain}. Crowding would do that, and so would any "
                "other feedback, or error in the counts."
            )
        else:
            lack = (
                f"under {FEWEST_STEPS} steps prove little"
                if row["crowding_gain"] >= needed
                else f"chance alone often gives up to {needed:g}"
            )
            sentences.append(f"Crowding is not identified: {gain}, and {lack}.")
    unlimited = [
        f"{_label(row)} (it is at least {number(row['N_low'])})"
        for row in rows
        if "N" in parameters[row["model"]] and _end(row, "N_high", 1) == math.inf
    ]
    return sentences + ([f"N has no upper limit under {listed(unlimited)}."] if unlimited else [])


def _warnings(rows: Sequence[Row], has_rate: bool) -> list[str]:
    def fails(row: Row, *symptoms: str) -> bool:
        return any(_number(row[f"p_{symptom}"]) <= REJECTED for symptom in symptoms)

    best, models = rows[0], "any fitted model" if len(rows) > 1 else "the fitted model"
    if all(fails(row, "jump", "spread", "zigzag") for row in rows):
        way = "back and forth " if not fails(best, "jump", "spread") else ""
        return [f"Warning: the counts jump {way}more than {models} allows. {_CAUSES}."]
    if best["turnover"] > _FAST_TURNOVER or (has_rate and _end(best, "rate_high", 1) == math.inf):
        return [
            "Warning: the counts jump so much that each individual may be replaced many times "
            f"between visits ({number(best['turnover'])} at the estimate). Unless that is so, "
            f"they jump more than {models} allows at true rates. {_CAUSES}."
        ]
    if all(fails(row, "runs") for row in rows):
        return ["Warning: rises and falls come in runs, as a changing environment would make them."]
    return []
