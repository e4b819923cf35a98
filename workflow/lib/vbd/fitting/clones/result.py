"""`vbd.fit_clones` and what it returns."""

import math
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.clones import verdict
from vbd.fitting.clones.candidate import (
    BIAS,
    PARAMETERS,
    WITH_BIAS,
    Candidate,
    affordable,
    as_model,
    candidate,
    require_suited,
)
from vbd.fitting.clones.checks import Noise, Residuals
from vbd.fitting.clones.intervals import Interval, Region, best_bias, spanning
from vbd.fitting.clones.likelihood import Likelihood
from vbd.fitting.clones.replacement import fixation_probability, fixation_time
from vbd.fitting.clones.search import Search
from vbd.fitting.parameters import Estimate
from vbd.fitting.verdicts import aic, estimate_columns
from vbd.inputs.clone_sizes import Clones, as_parts, from_values
from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, as_vector


def fit_clones(
    times: Iterable[Any],
    sizes: Iterable[Any],
    frequencies: Iterable[Any] | None = None,
    parts: int | None = None,
    model: str = "drift",
    reference: "CloneFit | None" = None,
    *,
    animals: Iterable[Any] | None = None,
    min_size: int = 1,
    fixed: Mapping[str, float] | None = None,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
) -> "CloneFit":
    """Fit a model to the sizes of surviving clones over time, by exact maximum likelihood.

    Args:
        times: Since labelling, one for each size.
        sizes: Numbers, or texts such as "3/8", "5-8" and "8+". Zeros and missing ones are left out.
        frequencies: How many clones had each size. By default one.
        parts: Into how many parts a niche was scored. Without it sizes are numbers of cells.
        model: "drift", "moran", "vbd", or for sizes in cells "critical".
        reference: A fit of "drift" or "moran" to neutral clones. Then only the `bias` is fitted.
        animals: A label for each size. The test of fit and the intervals then allow for
            differences between animals.
        min_size: Smaller clones are left out, and the model is conditioned on that.
        fixed: Parameters to hold, by name.
        bootstrap: Replicates of the test of fit, which runs when `p_value` or `verdict` is first
            read. 0 skips it.
        seed: Of the bootstrap.

    Returns:
        A `vbd.CloneFit`.

    Example:
        >>> r = vbd.fit_clones([6, 6, 6], [1, 2, 5], [4, 1, 1], model="critical")
        >>> round(1 + 6 * r.estimates["rate"], 3)  # the mean size
        1.833
    """
    model = as_model("model", model)
    if not isinstance(fixed, Mapping | None):
        raise InputError(f"fixed: {shorten(fixed)} is not allowed; give a dict by parameter.")
    parts = None if parts is None else as_parts("parts", parts)
    least = as_integer("min_size", min_size, 1, limits.CLONE_SIZE)
    clones = from_values(times, sizes, frequencies, animals, parts, least)
    replicates = Bootstrap.checked(bootstrap, seed)
    require_suited("model", model, clones)
    if reference is None:
        return CloneFit(candidate(model, clones, fixed or {}), clones, replicates)
    if not isinstance(reference, CloneFit) or not reference._possible or reference._reference:
        raise InputError(
            f"reference: {shorten(reference)} is not a fit to neutral clones; give one."
        )
    if model not in WITH_BIAS or model != reference.model:
        raise InputError(
            f"model: {model!r} cannot take a bias from a fit of {reference.model!r}; fit both "
            "groups with drift, or both with moran."
        )
    if fixed:
        raise InputError("fixed: the reference sets these values; hold them in its fit instead.")
    return CloneFit(reference, clones, replicates)


class CloneFit:
    """What `vbd.fit_clones` returns.

    Attributes:
        model: Its name.
        log_likelihood, aic: Without multinomial factors. Both are infinite if the model cannot
            make these clones.
        estimates: Every parameter by name, held ones too. With a reference, also `bias`,
            `fixation_probability` (that one such cell takes over its niche) and `fixation_time`
            (the mean time that takes).
        clones: How many were used.
        limit: The model that this one has become at its estimates, "large_N" or "fast" if N or
            the rate ran to the end of the search, or None.

    Example:
        >>> days, quarters = [5] * 4 + [15] * 4, [1, 2, 3, 4] * 2
        >>> wild = vbd.fit_clones(days, quarters, [60, 28, 9, 3, 25, 28, 19, 28], parts=4)
        >>> r = vbd.fit_clones(days, quarters, [45, 32, 15, 8, 11, 18, 17, 54], 4, reference=wild)
        >>> r.intervals["bias"][0] > 0.5
        True
    """

    def __init__(self, basis: "Candidate | CloneFit", clones: Clones, bootstrap: Bootstrap) -> None:
        self.model: str = basis.model
        self.clones, self._bootstrap = int(clones.totals.sum()), bootstrap
        self._likelihood = Likelihood(self.model, clones)
        self._reference = basis if isinstance(basis, CloneFit) else None
        self._search: Search
        self._best: Estimate
        if isinstance(basis, CloneFit):
            self._search = basis._search
            self._best, self._free = self._against(basis), [BIAS]
        else:
            self._search = Search(basis, self._likelihood)
            self._best, self._free = self._search.best, basis.free
        self.log_likelihood, values = self._best
        self._possible = math.isfinite(self.log_likelihood)
        self.aic = aic(self.log_likelihood, len(self._free))
        self.estimates = {
            n: round(values[n]) if n == "N" else values[n] for n in PARAMETERS[self.model]
        }
        if self._reference and self._possible:
            size, bias = round(values["N"]), values["bias"]
            self.estimates |= {
                "bias": bias,
                "fixation_probability": fixation_probability(size, bias),
                "fixation_time": fixation_time(self.model, size, bias) / values["rate"],
            }
        self.limit = None if self._reference or not self._possible else self._limit()

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.estimates.items())
        return f"<CloneFit of {self.model} to {self.clones} clones: {values}>"

    def _against(self, reference: "CloneFit") -> Estimate:
        """At the reference's estimates or, if they rule these clones out, at another likely N."""
        best = best_bias(self._likelihood, reference._best.values)
        if math.isfinite(best.log_likelihood):
            return best
        pairs = [(own.log_likelihood + ref.log_likelihood, own) for ref, own in self._by_size]
        return max(pairs, default=(0, best), key=lambda pair: pair[0])[1]

    @cached_property
    def _by_size(self) -> list[tuple[Estimate, Estimate]]:
        """The reference's maximum and this group's, at each likely N that allows both."""
        assert self._reference
        clones = self._likelihood.clones
        likely = self._search.roomy(
            self._reference._widening, 2 if clones.parts else clones.largest
        )
        pairs = [(each, best_bias(self._likelihood, each.values)) for each in likely]
        return [pair for pair in pairs if math.isfinite(pair[1].log_likelihood)]

    def _limit(self) -> str | None:
        values = self._best.values
        at_top = [p.name for p in affordable(self._free, values) if values[p.name] >= p.high]
        if "rate" in at_top:
            return "fast"
        if self._search.runs_to_the_largest_size:
            unbounded = self.model != "drift" and not self._likelihood.clones.parts
            return "critical" if unbounded else "large_N"
        if "phi_star" in at_top:
            return "moran"
        # Among three cells, every cell is a neighbour.
        return "drift" if self.model == "moran" and self.estimates["N"] <= 3 else None

    @cached_property
    def _residuals(self) -> Residuals:
        return Residuals(
            self._likelihood, self._best.values, [p for p in self._free if not p.whole]
        )

    @cached_property
    def _widening(self) -> float:
        """The largest of any parameter, which serves for N and for comparing models."""
        return max(self._residuals.widening().values(), default=1.0)

    @cached_property
    def intervals(self) -> dict[str, Interval]:
        """95% profile-likelihood intervals by name. An end is infinite where the data set none.

        Example:
            >>> r = vbd.fit_clones([6, 6, 6], [1, 2, 5], [4, 1, 1], model="critical")
            >>> [round(end, 2) for end in r.intervals["rate"]]
            [0.04, 0.46]
        """
        if not self._possible:
            return dict.fromkeys(self.estimates, (math.nan, math.nan))
        if self._reference:
            inherited = spanning(self._reference.intervals, self.estimates)
            return inherited | self._of_bias(self._reference)
        found = {name: (value, value) for name, value in self.estimates.items()}
        if size := self._search.candidate.size:
            sizes = [round(each.values["N"]) for each in self._search.likely(self._widening)]
            found["N"] = sizes[0], math.inf if sizes[-1] == size.high else sizes[-1]
        for parameter in self._residuals.reals:
            widening = self._residuals.widening()[parameter.name]
            region = Region.of(self._search, widening, self._search.likely(widening))
            is_open = parameter.name == "rate" and self._scale_is_open(found)
            high = math.inf if is_open else region.end(parameter, 1)
            found[parameter.name] = region.end(parameter, -1), high
        for other in self._search.runners_up(self._widening):
            found = spanning(found, other.values)
        return found

    def _scale_is_open(self, intervals: Mapping[str, Interval]) -> bool:
        """In parts of a niche, ever more cells can match ever faster and fairer replacements."""
        return bool(self._likelihood.clones.parts) and intervals["N"][1] == math.inf

    def _of_bias(self, reference: "CloneFit") -> dict[str, Interval]:
        neutral = Region.of(self._search, reference._widening, [])
        centres = [own.values for _, own in self._by_size]
        region = neutral.with_mutant(self._likelihood, self._widening, centres)
        biases = region.by_size(BIAS)
        ends = [end for interval in biases for end in interval]
        found = region.fixation(self.model, biases)
        if self._scale_is_open(reference.intervals):
            ends.append(0.5)
        elif reference.intervals["N"][1] == math.inf:
            found["fixation_time"] = found["fixation_time"][0], math.inf
        if reference.intervals["N"][1] == math.inf and min(ends) <= 0.5:
            found["fixation_probability"] = 0.0, found["fixation_probability"][1]
        return {"bias": (min(ends), max(ends))} | found

    @cached_property
    def p_value(self) -> float:
        """Of the test of fit; NaN if it was not run, or if the clones are too few for one.

        Example:
            >>> vbd.fit_clones([6] * 3, [1, 2, 9], [40, 1, 40], model="critical").p_value
            0.005
        """
        if not self._possible:
            return 0.0
        inherited = self._inherited(self._reference) if self._reference else None
        return self._residuals.p_value(self._bootstrap, inherited)

    def _inherited(self, reference: "CloneFit") -> Noise:
        """What the reference's errors, in N and in the rest, add to a mutant's residuals."""
        heights = np.array([each.log_likelihood for each, _ in self._by_size])
        weights = np.exp((heights - heights.max()) / reference._widening)
        shifts = [self._residuals.shift(own.values) for _, own in self._by_size]
        slopes = self._residuals.slopes(reference._residuals.inner)

        def noise(rng: np.random.Generator) -> Floats:
            shift = shifts[rng.choice(len(shifts), p=weights / weights.sum())]
            return shift + slopes @ reference._residuals.errors(rng)

        return noise

    @cached_property
    def verdict(self) -> str:
        """What the clones show and what they do not, in plain words.

        Example:
            >>> r = vbd.fit_clones([6] * 3, [1, 2, 9], [40, 1, 40], model="critical")
            >>> "The test of fit rejects critical" in r.verdict
            True
        """
        return verdict.explain([self._row])

    def distribution(self, times: ArrayLike) -> Floats:
        """The fitted distribution of the sizes of surviving clones.

        Args:
            times: Since labelling, up to ten times the last that was observed.

        Returns:
            A row for each time, from size 1. In cells, the last column takes all larger sizes.

        Example:
            >>> r = vbd.fit_clones([1, 1], [1, 3], model="critical", fixed={"rate": 1, "delay": 0})
            >>> r.distribution(1)
            array([[0.5  , 0.25 , 0.125, 0.125]])
        """
        values, last = as_vector("times", times), 10 * self._likelihood.clones.times[-1]
        if not len(values) or values.min() < 0 or values.max() > last:
            raise InputError(f"times: {shorten(times)} is not allowed; keep within 0 to {last:g}.")
        return self._likelihood.sizes(self._best.values, values)

    @cached_property
    def _row(self) -> dict[str, Any]:
        """Its row of `clone_fit`, without what depends on the other models."""
        clones = self._likelihood.clones
        row = {
            "model": self.model,
            "log_likelihood": self.log_likelihood,
            "aic": self.aic,
            "free_parameters": len(self._free),
            "fitted": " ".join(p.name for p in self._free),
            "clones": self.clones,
            "times": len(clones.times),
            "animals": None if clones.animal_of is None else int(clones.animal_of.max()) + 1,
            "p_value": self.p_value,
            "limit": self.limit,
        }
        if not self._possible:
            return row
        return row | {
            "deviance": 2 * (self._likelihood.saturated - self.log_likelihood),
            "widening": self._widening if self._residuals.contrasts else None,
            **estimate_columns(self.estimates, self.intervals),
        }
