"""Arrays of non-negative numbers far outside the range of a double."""

from typing import Any, NamedTuple

import numpy as np

from vbd.exact.wide import LOG_2, NOTHING
from vbd.support.arrays import Floats, Ints


class Scaled(NamedTuple):
    """mantissa * 2^power, with mantissas from 1/2 to 1. Zero has the power NOTHING."""

    mantissa: Floats
    power: Ints

    @classmethod
    def of(cls, values: Floats, power: Ints | int = 0) -> "Scaled":
        mantissa, shift = np.frexp(values)
        return cls(mantissa, np.where(mantissa > 0, shift.astype(np.int64) + power, NOTHING))

    @classmethod
    def empty(cls, size: int) -> "Scaled":
        return cls(np.empty(size), np.empty(size, np.int64))

    def at(self, places: Any) -> "Scaled":
        return Scaled(self.mantissa[places], self.power[places])

    def times(self, other: "Scaled") -> "Scaled":
        return Scaled.of(self.mantissa * other.mantissa, self.power + other.power)

    def over(self, other: "Scaled") -> "Scaled":
        return Scaled.of(self.mantissa / other.mantissa, self.power - other.power)

    def narrow(self, unit: Ints | int = 0) -> Floats:
        """As doubles, in units of 2^unit. What is below 1e-301 becomes 0."""
        power = np.clip(self.power - unit, -1000, 1000)
        return self.mantissa * ((power + 1023) << 52).view(np.float64) * (power > -1000)

    def logarithm(self) -> Floats:
        with np.errstate(divide="ignore"):
            return np.log(self.mantissa) + self.power * LOG_2

    def total(self) -> "Scaled":
        """As an array of one."""
        top = int(self.power.max())
        return Scaled.of(self.narrow(top).sum(keepdims=True), top)

    def totals(self, groups: Ints) -> "Scaled":
        """The sum for each group, from 0 up."""
        top = np.full(groups.max() + 1, NOTHING)
        np.maximum.at(top, groups, self.power)
        return Scaled.of(np.bincount(groups, self.narrow(top[groups])).astype(float), top)
