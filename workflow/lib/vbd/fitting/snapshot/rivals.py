"""The laws without crowding, each conditioned on at least one cell.

At any dispersion the likelihood peaks where the conditioned mean equals the sample's.
"""

import math
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from vbd.fitting.candidate import Candidate
from vbd.fitting.optimizer import FINE
from vbd.fitting.parameters import Estimate, Values
from vbd.fitting.roots import root
from vbd.fitting.snapshot.candidate import DISPERSION, RIVALS, Rival
from vbd.fitting.snapshot.problem import Snapshot
from vbd.fitting.snapshot.sample import Sample
from vbd.fitting.snapshot.sums import from_peak, log_weights
from vbd.support.arrays import Floats, Ints


class _Law(NamedTuple):
    odds: float
    dispersion: float
    log_scale: float  # log of P(0) / (1 - P(0))

    @classmethod
    def of(cls, mean: float, dispersion: float) -> "_Law":
        """For the conditioned `mean`."""

        def log_empty(mu: float) -> float:
            return -math.log1p(dispersion * mu) / dispersion if dispersion else -mu

        def excess(log_mu: float) -> float:
            return log_mu - math.log(-math.expm1(log_empty(math.exp(log_mu))) * mean)

        mu = mean = max(mean, 1 + 1e-12)
        if log_empty(mean) > -40:
            mu = math.exp(root(excess, -70, math.log(mean) + 1e-9, 1e-15))
        log_scale = log_empty(mu) - math.log(-math.expm1(log_empty(mu)))
        return cls(mu / (1 + dispersion * mu), dispersion, log_scale)

    def logs(self, cells: Ints) -> Floats:
        return log_weights(cells, self.odds, self.dispersion) + self.log_scale


class OfRival(Snapshot[Rival]):
    def __init__(self, chosen: Candidate[Rival], data: Sample) -> None:
        super().__init__(chosen, data)
        self.stream = 1 + list(RIVALS).index(chosen.label)

    def __call__(self, values: Values) -> float:
        law = _Law.of(values["mean"], values["dispersion"])
        return float(law.logs(self.data.cells) @ self.data.niches)

    def starts(self, held: Values) -> Iterator[Values]:
        # The first is that of the moments, which conditioning spoils for a small mean.
        mean = held["mean"]
        tried = [DISPERSION.clip(max(self.data.variance - mean, 0.1 * mean) / mean**2)]
        tried += [1e-3, 0.1, 10.0, 1e3] if mean < 100 else []
        yield max((held | {"dispersion": each} for each in tried), key=self)

    def maximum(self, held: Values, near: Sequence[Values], tolerance: float) -> Estimate:
        held = {"mean": self.data.mean} | held
        simplest = held | {"dispersion": held.get("dispersion", 0.0)}
        plain = Estimate(self(simplest), simplest)
        if "dispersion" in held:
            return plain
        found = super().maximum(held, near, max(tolerance, self.tolerance))
        return plain if plain.log_likelihood >= found.log_likelihood - 1e-7 else found

    def refit(self, values: Values) -> Values:
        return self.maximum(self.candidate.held, [], FINE).values

    def probabilities(self, values: Values) -> Floats:
        """Until a millionth of a niche is left."""
        law = _Law.of(values["mean"], values["dispersion"])
        length, peak = 2 * int(self.data.cells[-1]) + 10, round(values["mean"])
        height = math.exp(law.logs(np.array([peak]))[0])
        while True:
            found = from_peak(length, peak, height, law.odds, law.dispersion)
            if (1 - found.sum()) * self.data.size < 1e-6 or found[-1] < 1e-18:
                return found
            length *= 2
