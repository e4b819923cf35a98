"""The law of a count that is written down, given the true number n."""

import math
from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np
from scipy.special import gammaln, ndtr

from vbd.fitting.parameters import Values
from vbd.support.arrays import Array, Floats, Ints

_LEAST_ERROR = 1e-13  # in place of 0, which cannot divide
# In spacings of the states: a bell any narrower could fall between two of them.
_NARROWEST = 0.7
_IMPOSSIBLE = 1e200  # in place of an infinite logarithm, which cannot be multiplied by 0
_MOST_EXACT = 1e6  # above this count, the logarithms of factorials have too few digits left


class Counting(ABC):
    """Parameters may be columns, except in `band`, `chances` and `draw`."""

    def share(self, values: Values) -> float:
        """A typical count over the true number."""
        return 1.0

    @abstractmethod
    def spread(self, counts: Floats, values: Values) -> Floats:
        """The standard deviation of such a count, as a share of it."""

    @abstractmethod
    def band(self, counts: Floats, values: Values, depth: float) -> tuple[Floats, Floats]:
        """The true numbers beyond which a count's chance is below exp(-depth) of its greatest."""

    @abstractmethod
    def chances(self, counts: Array, true: Array, values: Values) -> Floats: ...

    @abstractmethod
    def draw(self, true: Array, values: Values, rng: np.random.Generator) -> Array: ...


class ExactCounting(Counting):
    def spread(self, counts: Floats, values: Values) -> Floats:
        return 0.0 * counts

    def band(self, counts: Floats, values: Values, depth: float) -> tuple[Floats, Floats]:
        return counts, counts

    def chances(self, counts: Array, true: Array, values: Values) -> Floats:
        return (counts == true).astype(float)

    def draw(self, true: Array, values: Values, rng: np.random.Generator) -> Array:
        return np.rint(true)


class Binomial(Counting):
    """Each individual is seen with the chance `detection`."""

    def share(self, values: Values) -> float:
        return values["detection"]

    def spread(self, counts: Floats, values: Values) -> Floats:
        return np.sqrt(abs(1 - values["detection"]) / np.maximum(counts, 1))

    def band(self, counts: Floats, values: Values, depth: float) -> tuple[Floats, Floats]:
        seen = values["detection"]
        width = np.sqrt(2 * depth * (counts + 1) * (1 - seen))
        tail = depth / -math.log1p(-seen) + 2 if seen < 1 else 0
        return np.maximum(counts, (counts - width) / seen), (counts + width) / seen + tail

    def chances(self, counts: Array, true: Array, values: Values) -> Floats:
        seen, missed = values["detection"], np.maximum(true - counts, 0.0)
        logs = gammaln(counts + missed + 1) - gammaln(counts + 1.0) - gammaln(missed + 1)
        log_missing = math.log1p(-seen) if seen < 1 else -_IMPOSSIBLE
        return np.exp(logs + counts * math.log(seen) + missed * log_missing) * (true >= counts)

    def draw(self, true: Array, values: Values, rng: np.random.Generator) -> Array:
        return rng.binomial(np.rint(true).astype(np.int64), values["detection"])


class Lognormal(Counting):
    """n exp(`error` Z), rounded, for a standard normal Z."""

    def spread(self, counts: Floats, values: Values) -> Floats:
        return values["error"] + 0.0 * counts

    def band(self, counts: Floats, values: Values, depth: float) -> tuple[Floats, Floats]:
        return lognormal_band(counts, values["error"], depth)

    def chances(self, counts: Array, true: Array, values: Values) -> Floats:
        return lognormal_chances(counts, true, values["error"])

    def draw(self, true: Array, values: Values, rng: np.random.Generator) -> Array:
        return np.rint(true * rng.lognormal(0, values["error"], np.shape(true)))


def lognormal_band(counts: Floats, error: Floats | float, depth: float) -> tuple[Floats, Floats]:
    factor = np.exp(math.sqrt(2 * depth) * error)
    return np.maximum(counts - 0.5, 0) / factor, (counts + 0.5) * factor


def lognormal_chances(counts: Array, true: Array, error: Floats | float) -> Floats:
    error, true = np.maximum(error, _LEAST_ERROR), np.maximum(true, 1e-150)
    low = np.log(np.maximum(counts - 0.5, 1e-300) / true) / error
    high = np.log((counts + 0.5) / true) / error
    # In the upper tail both would be 1 to rounding, so take the mirror image.
    sign = np.where(low > 0, -1.0, 1.0)
    return sign * (ndtr(sign * high) - ndtr(sign * low))


COUNTINGS: dict[str, Counting] = {
    "exact": ExactCounting(),
    "binomial": Binomial(),
    "lognormal": Lognormal(),
}


class Bands(NamedTuple):
    """Each count's chance in the states that could give it, which start at its `first`."""

    first: Ints
    offsets: Ints  # count k has the `chances` from offsets[k] to offsets[k + 1]
    chances: Floats


def bands(
    counting: Counting,
    counts: Floats,
    states: Floats,
    values: Values,
    depth: float,
    spacing: float = 0.0,
) -> Bands:
    """`states` rise by 1, or by the share `spacing` of themselves once that is more."""
    share, spread = counting.share(values), counting.spread(counts, values)
    # Among states that are further apart than 1, a count must be blurred to find any.
    narrow = (spread < _NARROWEST * spacing) | (counts > _MOST_EXACT)
    blurred, error = narrow & (counts * spacing > share), np.maximum(spread, _NARROWEST * spacing)
    low, high = counting.band(counts, values, depth)
    if is_blurred := blurred.any():
        low, high = np.where(
            blurred, np.divide(lognormal_band(counts, error, depth), share), (low, high)
        )
    first = states.searchsorted(low)
    lengths = states.searchsorted(high, "right") - first
    offsets = np.concatenate([[0], lengths.cumsum()])
    true = states[np.arange(offsets[-1]) + (first - offsets[:-1]).repeat(lengths)]
    chances = counting.chances(counts.repeat(lengths), true, values)
    if is_blurred:
        inside, own = blurred.repeat(lengths), lengths * blurred
        chances[inside] = lognormal_chances(
            counts.repeat(own), share * true[inside], error.repeat(own)
        )
    return Bands(first, offsets, chances)
