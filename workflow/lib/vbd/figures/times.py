"""A colour scale for lifetimes, which may span thousands of decades."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from vbd.figures.axes import round_steps
from vbd.support.arrays import Floats
from vbd.support.values import DAYS_IN_A_YEAR
from vbd.support.wording import lifetime, power_of_ten


class TimeScale:
    """Colours and ticks for log10 of lifetimes.

    That logarithm grows like N, and would hide everything near the regimes' edges, so a wide
    range is compressed once more.
    """

    def __init__(self, log10_times: Floats, days: float | None, even: bool = False) -> None:
        known = log10_times[np.isfinite(log10_times)]
        self.low, self.high = (float(known.min()), float(known.max())) if len(known) else (0.0, 1.0)
        self.high = max(self.high, self.low + 1e-9)
        self._days, self._wide = days, self.high - self.low > 12
        # Whether the logarithm stays on an even scale, as asked or since it is large throughout.
        self._even = even or not self._wide or self.low > (self.high - self.low) / 10

    def share(self, log10_times: Any) -> Floats:
        """From 0 to 1."""
        above, span = np.asarray(log10_times) - self.low, self.high - self.low
        return above / span if self._even else np.arcsinh(above) / np.arcsinh(span)

    def ticks(self) -> list[tuple[float, str]]:
        """Round times that are well apart, with their labels."""
        found: list[tuple[float, str]] = []
        for place, mantissa, power, unit in self._round_times():
            apart = not found or self.share(place) - self.share(found[-1][0]) > 0.07
            if self.low <= place <= self.high and apart:
                number = _number(mantissa, power)
                plural = "s" if unit and number != "1" else ""
                found.append((place, f"{number} {unit}{plural}".strip()))
        return found or [(self.low, lifetime(self.low, self._days))]

    def _round_times(self) -> Iterator[tuple[float, int, int, str]]:
        """Rising: log10 in the rates' unit, then a mantissa and a power of the unit named."""
        units = [("", 0.0, -math.inf, math.inf)]
        if self._days:
            day, year = -math.log10(self._days), math.log10(DAYS_IN_A_YEAR / self._days)
            units = [("day", day, -math.inf, year - 0.1), ("year", year, year - 0.1, math.inf)]
        for unit, shift, start, stop in units:
            first, last = math.floor(self.low - shift), math.ceil(self.high - shift)
            for power in self._powers(first, last):
                for mantissa in (1, 2, 5) if self.high - self.low < 2.5 else (1,):
                    if start <= (place := power + math.log10(mantissa) + shift) < stop:
                        yield place, mantissa, power, unit

    def _powers(self, first: int, last: int) -> list[int]:
        if not self._wide:
            return list(range(first, last + 1))
        if self._even:
            return [round(power) for power in round_steps(first, last)]
        vast = [multiple * 10**k for k in range(1, 9) for multiple in (1, 3)]
        return sorted({*range(first, 2), first + 1, 3, *vast})


def _number(mantissa: int, power: int) -> str:
    plain = -3 < power < 3
    return f"{mantissa * 10.0**power:g}" if plain else power_of_ten(power + math.log10(mantissa))
