"""`vbd.fit_clones` and what it returns."""

from collections.abc import Iterable, Mapping
from dataclasses import asdict, replace
from typing import TYPE_CHECKING, Any

from numpy.typing import ArrayLike

from vbd.fitting.analysis import Analysis
from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.candidate import Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.clones.analysis import CloneAnalysis
from vbd.fitting.clones.candidate import (
    candidate,
    of_mutant,
    reference_among,
    require_suited,
    within_reach,
)
from vbd.fitting.clones.design import Tracings
from vbd.fitting.clones.models import CloneModel, as_clone_model
from vbd.fitting.verdicts import Part
from vbd.inputs.clone_sizes import Clones, Sizing, as_parts, from_values
from vbd.inputs.clones import read_clones
from vbd.inputs.source import WHOLE_FILE
from vbd.models.model import Model
from vbd.results.base import Data, Result, given_by_name, one_or_each, source_of
from vbd.support import limits
from vbd.support.arrays import Floats
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer, as_vector

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_COLUMNS = dict.fromkeys(("time", "column", "frequency", "animal"))


def fit_clones(
    times: Data,
    sizes: Iterable[Any] | None = None,
    frequencies: Iterable[Any] | None = None,
    parts: int | None = None,
    model: str | Model = "drift",
    reference: "CloneFit | str | None" = None,
    *,
    animals: Iterable[Any] | None = None,
    cells: bool = False,
    min_size: int = 1,
    max_size: int | None = None,
    pool: bool = False,
    fixed: Mapping[str, float] | None = None,
    bounds: Mapping[str, tuple[float | None, float | None]] | None = None,
    bootstrap: int = limits.DEFAULT_BOOTSTRAP,
    seed: int = 1,
    **keys: object,
) -> "CloneFit":
    """Fit a model to the sizes of surviving clones over time, by exact maximum likelihood.

    Args:
        times: Since labelling, one for each size. Or else a file or a DataFrame.
        sizes: Numbers, or texts such as "3/8", "5-8" and "8+". Zeros and missing ones are left out.
        frequencies: How many clones had each size. By default one.
        parts: Into how many parts a niche was scored. Without it sizes are numbers of cells.
        model: "drift", "moran", "critical", "progenitor", or any model that changes by one at a
            time, such as "vbd".
        reference: A fit of the same model to neutral clones, or the name of their group. Then
            "drift" and "moran" fit only a `bias`, and "progenitor" gains an `imbalance`.
        animals: A label for each size. The test of fit and the intervals then allow for
            differences between animals.
        cells: Says that small sizes are numbers of cells, and not parts of a niche.
        min_size: Smaller clones are left out, and the model is conditioned on that.
        max_size: Clones of this size or more are pooled into one class.
        pool: Whether to pool the sizes as 1, 2, 3-4, 5-8 and so on.
        fixed: Parameters to hold, by name.
        bounds: A low and a high end by name, either of which may be None.
        bootstrap: Replicates of the test of fit. 0 skips it.
        seed: Of the bootstrap.
        keys: For a file or a DataFrame, those of the stage: `time`, `column`, `frequency`,
            `animal`, `group`, `sheet`, `header` and `exact_groups`.

    Returns:
        A `vbd.CloneFit`; with groups, a dict of them.

    Example:
        >>> r = vbd.fit_clones([6, 6, 6], [1, 2, 5], [4, 1, 1], model="critical")
        >>> round(1 + 6 * r.estimates["rate"], 3)  # the mean size
        1.833
    """
    chosen = as_clone_model("model", model)
    label = model.strip().lower() if isinstance(model, str) else getattr(model, "name", None)
    held, ranges = given_by_name(fixed=fixed, bounds=bounds)
    request = Request(label or "typed", chosen, held, ranges)
    sizing = Sizing(
        None if parts is None else as_parts("parts", parts),
        bool(cells),
        as_integer("min_size", min_size, 1, limits.CLONE_SIZE),
        None if max_size is None else as_integer("max_size", max_size, 2, limits.CLONE_SIZE),
        bool(pool),
    )
    settings = Settings(*Bootstrap.checked(bootstrap, seed))
    if sizes is not None:
        source_of("times", None, keys, **_COLUMNS)
        groups = {WHOLE_FILE: from_values(times, sizes, frequencies, animals, sizing)}
        notes: list[str] = []
    elif frequencies is None is animals and (source := source_of("times", times, keys, **_COLUMNS)):
        vars(source).update(asdict(sizing))
        groups, notes = read_clones(source)
    else:
        raise InputError(
            "sizes: missing; give one for each time, or give only a file or a DataFrame."
        )

    def analysed(group: str, against: CloneAnalysis | None) -> CloneFit:
        clones, said = groups[group], list(notes)
        if against:
            clones = within_reach(
                [chosen], against.problem.data, clones, lambda text: said.append(f"sizes: {text}.")
            )
        return CloneFit([_analysis(request, clones, settings, against)], said)

    results = {}
    if isinstance(reference, str) and keys.get("group"):
        neutral = reference_among("reference", reference, groups)
        results[neutral] = reference = analysed(neutral, None)
    elif reference is not None and request.given and chosen.inherits:
        raise InputError("fixed: the reference sets these values; hold them in its fit instead.")
    against = None if reference is None else _neutral(reference, request)
    results |= {group: analysed(group, against) for group in groups if group not in results}
    return one_or_each(results, bool(keys.get("group")))


def _neutral(reference: object, request: Request[CloneModel]) -> CloneAnalysis:
    found = reference._analysis if isinstance(reference, CloneFit) else None
    if found is None or not found.possible or found.reference:
        raise InputError(
            f"reference: {shorten(reference)} is not a fit to neutral clones; give one."
        )
    if not request.model.effect or request.label != found.candidate.label:
        raise InputError(
            f"model: {request.label!r} cannot take a bias from a fit of {found.candidate.label!r}; "
            "fit both groups with drift, both with moran, or both with progenitor."
        )
    return found


def _analysis(
    request: Request[CloneModel], clones: Clones, settings: Settings, against: CloneAnalysis | None
) -> CloneAnalysis:
    require_suited("model", request.label, request.model, clones)
    if against:
        theirs = against.candidate.request
        kept = {name: value for name, value in theirs.fixed.items() if name not in request.bounds}
        request = replace(
            request, fixed={**kept, **request.fixed}, bounds={**theirs.bounds, **request.bounds}
        )
        chosen = of_mutant(replace(against.candidate, request=request), clones)
    else:
        chosen = candidate(request, clones)
    return Tracings().analyse(Case("", chosen, clones), settings, against)


class CloneFit(Result):
    """What `vbd.fit_clones` returns. Besides the members of every fit, it has these.

    With a reference, its `estimates` also hold `bias`, `fixation_probability` (that one such cell
    takes over its niche) and `fixation_time` (the mean time that takes). Under "progenitor"
    they hold `growth`, which is r x rate / rho, and with a reference `imbalance`.

    Attributes:
        aic: Like the log-likelihood, without multinomial factors.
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

    _design = Tracings()
    _analysis: CloneAnalysis

    @property
    def aic(self) -> float:
        return self._analysis.aic

    @property
    def clones(self) -> int:
        return int(self._analysis.problem.data.totals.sum())

    @property
    def limit(self) -> str | None:
        return self._analysis.limit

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
        problem = self._analysis.problem
        values, last = as_vector("times", times), 10 * problem.data.times[-1]
        if not len(values) or values.min() < 0 or values.max() > last:
            raise InputError(f"times: {shorten(times)} is not allowed; keep within 0 to {last:g}.")
        return problem.finest().sizes(self._analysis.best.values, values)

    @property
    def _data_in_words(self) -> str:
        return f"{self.clones:,} clones"

    def _row_of(self, analysis: Analysis[Any]) -> Part:
        against = "the reference" if self._analysis.reference else None
        return super()._row_of(analysis) | {"reference": against}

    def _draw(self, source: Any) -> "Figure":
        from vbd.figures.fits.clones import sizes

        return sizes(source, WHOLE_FILE, False, self._analysis.problem.data.parts)
