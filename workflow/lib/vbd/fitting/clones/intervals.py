"""95% profile intervals that span every likely N.

Each N has its own rate, so the likely rates can lie in several islands. An interval covers all.
"""

import math
from collections.abc import Sequence
from dataclasses import replace

from vbd.fitting.clones.candidate import BIAS, affordable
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
    def of(cls, search: Search, widening: float, centres: Sequence[Estimate]) -> "Region":
        peak = search.best.log_likelihood
        return cls(
            lambda values: (search.likelihood(values) - peak) / widening,
            search.candidate.reals,
            [centre.values for centre in centres],
        )

    def with_mutant(
        self, likelihood: Likelihood, widening: float, centres: Sequence[Values]
    ) -> "Region":
        """The mutant's clones tell of the bias alone: their best at each N and rate counts as 0."""
        peaks: dict[tuple[float, ...], float] = {}

        def drop(values: Values) -> float:
            key = values["N"], values["rate"], values["delay"]
            if key not in peaks:
                peaks[key] = maximize(likelihood, [BIAS], values, 1e-7).log_likelihood
            own = (likelihood(values) - peaks[key]) / widening
            return own + self._drop(values | {"bias": 0.5})

        return Region(drop, [*self._reals, BIAS], centres)

    def by_size(self, parameter: Parameter) -> list[Interval]:
        """The interval at each centre."""
        return [Region(self._drop, self._reals, [c]).interval(parameter) for c in self.centres]

    def interval(self, parameter: Parameter) -> Interval:
        return self.end(parameter, -1), self.end(parameter, 1)

    def end(self, parameter: Parameter, sign: int) -> float:
        """From the outermost centre in: an inner one is searched only if it reaches further."""
        name, end = parameter.name, math.nan
        for centre in sorted(self.centres, key=lambda centre: -sign * centre[name]):
            reals = affordable(self._reals, centre)
            own = next(p for p in reals if p.name == name)
            bound, beyond = (own.high, own.ceiling) if sign > 0 else (own.low, own.floor)
            slices = Slices(self._drop, reals, own, centre, ROUGH)
            slices.found[centre[name]] = Estimate(self._drop(centre), centre)
            start = centre[name] if math.isnan(end) else own.clip(end)
            if slices.height(start) > -DROP:
                end = crossing(slices.height, own, start, bound, 0.0, 1e-3)
            # Where only the search ends, the interval runs on to the true end.
            if end == bound:
                return end if beyond is None else beyond
        return end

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


def spanning(intervals: dict[str, Interval], values: Values) -> dict[str, Interval]:
    """Stretched to hold these values."""
    return {n: (min(low, values[n]), max(high, values[n])) for n, (low, high) in intervals.items()}


def best_bias(likelihood: Likelihood, reference: Values) -> Estimate:
    starts = [reference | {"bias": bias} for bias in (0.5, 0.2, 0.8)]
    return maximize(likelihood, [BIAS], max(starts, key=likelihood))
