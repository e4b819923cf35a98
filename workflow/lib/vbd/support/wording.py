"""Names and quantities as they are shown to people."""

import math
from collections.abc import Mapping
from typing import Any

from vbd.support.values import DAYS_IN_A_YEAR

REGIME_LABELS = {"unimodal": "Unimodal", "bimodal": "Bimodal", "quasi_steady": "Quasi-steady"}
MODEL_LABELS = {
    "vbd": "vBD",
    "geometric": "geometric",
    "poisson": "Poisson",
    "negative_binomial": "negative binomial",
}
_SYMBOLS = {"phi_star": "φ*"}


def symbol(name: str) -> str:
    return _SYMBOLS.get(name, name)


def point_label(point: Mapping[str, Any]) -> str:
    return ", ".join(f"{symbol(name)} = {value:.10g}" for name, value in point.items())


def from_log10(value: float) -> str:
    """10^value to three digits, however large or small."""
    if math.isinf(value):
        return "infinity"
    if -3 < value < 6:
        return f"{float(f'{10**value:.3g}'):,g}"
    mantissa, shift = f"{10 ** (value % 1):.2e}".split("e")
    return f"{mantissa}e{math.floor(value) + int(shift)}"


def duration(log10_days: float) -> str:
    """In days up to two years, and in years beyond."""
    log10_years = log10_days - math.log10(DAYS_IN_A_YEAR)
    if math.isinf(log10_days):
        return "no upper limit"
    return (
        f"{from_log10(log10_years)} years"
        if log10_years > 0.3
        else f"{from_log10(log10_days)} days"
    )
