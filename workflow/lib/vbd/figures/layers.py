"""A number at each point of a map, with its colour scale. Figures and the explorer share them."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import ArrayLike

from vbd.figures.axes import round_steps
from vbd.figures.times import TimeScale
from vbd.support.arrays import Floats
from vbd.support.wording import power_of_ten

# If most probabilities are below this, a linear scale would show them all in one colour.
_RARE = 0.02


class ColourScale(Protocol):
    def share(self, values: ArrayLike, /) -> Floats:
        """From 0 to 1."""

    def ticks(self) -> list[tuple[float, str]]: ...


class Layer(NamedTuple):
    title: str
    label: str  # of its scale
    values: Floats  # NaN where there is none
    scale: ColourScale
    missing: str  # what NaN means


class LinearScale:
    """From 0 up."""

    def __init__(self, values: Floats) -> None:
        self._top = float(np.fmax.reduce(values, initial=0.0)) or 1.0

    def share(self, values: ArrayLike) -> Floats:
        return np.asarray(values, float) / self._top

    def ticks(self) -> list[tuple[float, str]]:
        steps = round_steps(0, self._top)
        return [(step, f"{step:,g}") for step in steps if step <= self._top * (1 + 1e-9)]


class RarityScale:
    """For log10 of small probabilities, which are spread out as the times between them would be."""

    def __init__(self, log10_chances: Floats, even: bool) -> None:
        self._times = TimeScale(-log10_chances, None, even)

    def share(self, log10_chances: ArrayLike) -> Floats:
        return 1 - self._times.share(-np.asarray(log10_chances))

    def ticks(self) -> list[tuple[float, str]]:
        places = [-place for place, _ in reversed(self._times.ticks())]
        return [(p, f"{10**p:.2g}" if p > -2.9 else power_of_ten(p)) for p in places]


def stationary_layer(means: Floats) -> Layer:
    missing = "Dies out, or depends on the start"
    return Layer("Mean count in the long run", "Mean of n", means, LinearScale(means), missing)


def probability_layer(title: str, log10_chances: Floats, curve: bool) -> Layer:
    """NaN stands for a probability of 0."""
    known, missing = log10_chances[np.isfinite(log10_chances)], "Cannot come first"
    if len(known) and 10 ** np.median(known) < _RARE:
        return Layer(
            title, "Probability", log10_chances, RarityScale(log10_chances, curve), missing
        )
    chances = 10**log10_chances
    return Layer(title, "Probability", chances, LinearScale(chances), missing)


def time_layer(
    title: str, noun: str, log10_times: Floats, days: float | None, curve: bool, missing: str
) -> Layer:
    label = noun if days else f"{noun}, in the time unit of the rates"
    return Layer(title, label, log10_times, TimeScale(log10_times, days, even=curve), missing)
