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
    "moran": "Moran",
}
_SYMBOLS = {"phi_star": "φ*"}


def model_label(name: str) -> str:
    """Such as vBD, or vBD+error."""
    model, plus, noise = name.partition("+")
    return MODEL_LABELS.get(model, model) + plus + noise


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


def cut_off_matters(mass_at_limit: Any, size: Any) -> Any:
    """A broad distribution has only about 1/N in any one state, so the mass is scaled by N."""
    return mass_at_limit * size > 1e-3


def cut_off_warning(mass_at_limit: float, where: str) -> str:
    return (
        f"Warning: the cut-off shapes the answer {where}. Births would go on beyond the limit, "
        f"which holds up to {100 * mass_at_limit:.2g}% of the mass (mass_at_limit). Unless that "
        "limit is real, raise it until the results stop changing."
    )


def lifetime(log10_time: float, days: float | None) -> str:
    """In days or years, if one unit of time is known to last `days`."""
    return duration(log10_time + math.log10(days)) if days else from_log10(log10_time)


def threshold_label(alpha: float | None) -> str:
    return (
        "λ1 ≤ 0.01 δ(1), a hundredth of a lone cell's loss rate"
        if alpha is None
        else f"λ1 ≤ {alpha:g}"
    )


def number(value: float) -> str:
    """To three digits, but a large or a whole number in full."""
    whole = math.isfinite(value) and abs(value) < 1e9 and (abs(value) >= 1000 or value % 1 == 0)
    return f"{value:,.0f}" if whole else f"{value:.3g}"


def with_interval(value: float, low: float, high: float) -> str:
    if (math.isinf(low) or low == 0) and math.isinf(high):
        return f"{number(value)} (no limit either way)"
    if math.isinf(high):
        return f"{number(value)} (at least {number(low)}, with no upper limit)"
    if math.isinf(low):
        return f"{number(value)} (at most {number(high)}, with no lower limit)"
    if 0 < high - low < 0.02 * abs(value) < 20:  # three digits would not tell them apart
        digits = min(2 + math.ceil(math.log10(abs(value) / (high - low))), 12)
        return f"{value:.{digits}g} ({low:.{digits}g} to {high:.{digits}g})"
    return f"{number(value)} ({number(low)} to {number(high)})"


def power_of_ten(log10: float) -> str:
    """Such as 10³⁰ or 2×10⁻⁵, in plain text."""
    power = math.floor(log10 + 1e-9)
    mantissa = f"{10 ** (log10 - power):.2g}"
    raised = str(power).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return f"10{raised}" if mantissa == "1" else f"{mantissa}×10{raised}"
