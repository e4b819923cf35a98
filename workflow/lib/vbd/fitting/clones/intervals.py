"""95% profile intervals that span every likely N.

Each N has its own rate, so the likely rates can lie in several islands. An interval covers all.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from vbd.fitting.clones.candidate import BIAS
from vbd.fitting.clones.likelihood import Likelihood
from vbd.fitting.clones.replacement import fixation_probability, fixation_time
from vbd.fitting.clones.search import Search
from vbd.fitting.optimizer import ROUGH, Slices, maximize
from vbd.fitting.parameters import Estimate, LogLikelihood, Parameter, Values
from vbd.fitting.profile import crossing
from vbd.support.limits import DROP

Interval = tuple[float, float]


class Region:
    """Where `drop`, the log-likelihood less its maximum, is above the 95% level.

    `centres` are its maxima over the `reals`, one for each N.
    """

    def __init__(
        self, drop: LogLikelihood, reals: Sequence[Parameter], centres: Sequence[Values]
    ) -> None:
        self._drop, self._reals, self.centres = drop, reals, centres

    @classmethod
    def of(cls, search: Search, widening: float) -> "Region":
        centres, peak = search.likely(widening), search.best.log_likelihood
        return cls(
            lambda values: (search.likelihood(values) - peak) / widening,
            search.candidate.reals,
            [centre.values for centre in centres],
        )

    def with_mutant(self, likelihood: Likelihood, widening: float) -> "Region":
        """The mutant's clones tell of the bias alone: their best at each N and rate counts as 0."""
        peaks: dict[tuple[float, ...], float] = {}

        def drop(values: Values) -> float:
            key = values["N"], values["rate"], values["delay"]
            if key not in peaks:
                peaks[key] = maximize(likelihood, [BIAS], values, 1e-7).log_likelihood
            own = (likelihood(values) - peaks[key]) / widening
            return own + self._drop(values | {"bias": 0.5})

        found = [best_bias(likelihood, centre) for centre in self.centres]
        centres = [each.values for each in found if math.isfinite(each.log_likelihood)]
        return Region(drop, [*self._reals, BIAS], centres)

    def by_size(self, parameter: Parameter) -> list[Interval]:
        """The interval at each centre."""
        return [self._ends(parameter, centre) for centre in self.centres]

    def interval(self, parameter: Parameter) -> Interval:
        """From the outermost centres in: an inner one is searched only if it reaches further."""
        ends = []
        for sign, bound in ((-1, parameter.low), (1, parameter.high)):
            end = -sign * math.inf
            for centre in sorted(self.centres, key=lambda c: -sign * c[parameter.name]):
                if end != bound:
                    end = self._further(parameter, centre, end, bound)
            ends.append(end)
        return _opened(parameter, *ends)

    def _ends(self, parameter: Parameter, centre: Values) -> Interval:
        return Region(self._drop, self._reals, [centre]).interval(parameter)

    def _further(self, parameter: Parameter, centre: Values, end: float, bound: float) -> float:
        slices = Slices(self._drop, self._reals, parameter, centre, ROUGH)
        start = centre[parameter.name]
        slices.found[start] = Estimate(self._drop(centre), centre)
        if math.isfinite(end) and slices.height(end) < -DROP:
            return end
        inside = end if math.isfinite(end) else start
        if slices.height(inside) <= -DROP:
            return inside
        return crossing(slices.height, parameter, inside, bound, 0.0, 1e-3)

    def fixation(self, model: str, biases: Sequence[Interval]) -> dict[str, Interval]:
        """Of a takeover's probability and mean time, given the bias's interval at each centre."""
        pairs = [
            (round(c["N"]), b) for c, ends in zip(self.centres, biases, strict=True) for b in ends
        ]
        chances = [fixation_probability(*pair) for pair in pairs]
        return {
            "fixation_probability": (min(chances), max(chances)),
            "fixation_time": self._time(model, pairs),
        }

    def _time(self, model: str, pairs: Sequence[tuple[int, float]]) -> Interval:
        """The time takes the place of the rate as a parameter, and is profiled like one."""

        def turnover(values: Values) -> float:
            return fixation_time(model, round(values["N"]), values.get("bias", 0.5))

        rate = next((p for p in self._reals if p.name == "rate"), None)
        if rate is None:
            # At a given rate, a neutral takeover is the slowest.
            spans = zip(pairs[::2], pairs[1::2], strict=True)
            neutral = [(n, 0.5) for (n, low), (_, high) in spans if low < 0.5 < high]
            times = [fixation_time(model, *p) / self.centres[0]["rate"] for p in [*pairs, *neutral]]
            return min(times), max(times)

        def drop(values: Values) -> float:
            return self._drop(values | {"rate": rate.clip(turnover(values) / values["time"])})

        time = replace(rate, name="time", low=0.1 / rate.high, high=1e6 / rate.low)
        centres = [c | {"time": turnover(c) / c["rate"]} for c in self.centres]
        return Region(drop, [time if p is rate else p for p in self._reals], centres).interval(time)


def _opened(parameter: Parameter, low: float, high: float) -> Interval:
    """An end that is only the end of the search gives way to the true one."""
    if low == parameter.low and parameter.floor is not None:
        low = parameter.floor
    if high == parameter.high and parameter.ceiling is not None:
        high = parameter.ceiling
    return low, high


def best_bias(likelihood: Likelihood, reference: Values) -> Estimate:
    starts = [reference | {"bias": bias} for bias in (0.5, 0.2, 0.8)]
    return maximize(likelihood, [BIAS], max(starts, key=likelihood))
