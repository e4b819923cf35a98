"""A snapshot's fit as rows: the estimates, the lifetime and regime they imply, and the curves."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from vbd.fitting import chains
from vbd.fitting.analysis import Analysis
from vbd.fitting.case import Case
from vbd.fitting.snapshot.candidate import Rival
from vbd.fitting.snapshot.one_step import OfOneStep, OfVbd, regimes_of
from vbd.fitting.snapshot.problem import OfChain, Snapshot
from vbd.fitting.snapshot.rivals import OfRival
from vbd.fitting.snapshot.verdict import FEWEST_NICHES
from vbd.fitting.verdicts import Part
from vbd.models.built_in import VBD
from vbd.models.one_step import OneStep
from vbd.support import limits
from vbd.support.regimes import REGIMES

_WIDEST_SIZES = 3  # the ratio of the ends of an interval that still pins N down
_HIGHEST_DRAWN = 0.9999  # phi*


def problem_of(case: Case) -> Snapshot[Any]:
    model = case.candidate.model
    if isinstance(model, Rival):
        return OfRival(case.candidate, case.data)
    if isinstance(model, OneStep):
        return (OfVbd if model == VBD else OfOneStep)(case.candidate, case.data)
    from vbd.fitting.snapshot.network import OfNetwork  # its solvers take long to load

    return OfNetwork(case.candidate, case.data)


class SnapshotAnalysis(Analysis[Snapshot[Any]]):
    @cached_property
    def regime(self) -> str | None:
        if not isinstance(self.problem, OfChain) or not self.possible:
            return None
        return self.problem.fate(self.best.values, self.settings.alpha).regime

    @cached_property
    def regimes(self) -> tuple[str, ...]:
        """Those that the 95% region touches."""
        problem, sizes = self.problem, self.islands(1.0)
        if not self.regime or not isinstance(problem, OfChain):
            return ()
        points = [each.values for each in self.visited if each.log_likelihood > -limits.DROP]
        centres = [sizes.at(size) for size in sizes.rungs] if sizes else [self.best]
        for centre in centres if len(self.candidate.free) <= 2 else ():
            if centre.log_likelihood >= self.best.log_likelihood - limits.DROP:
                points += self.region.spokes(centre, 2)
        found = {self.regime, *(problem.fate(v, self.settings.alpha).regime for v in points)}
        return tuple(name for name in REGIMES if name in found)

    @property
    def boundaries(self) -> tuple[str, ...]:
        """The edges of the search that the estimate lies on."""
        found, values = [], self.best.values
        for p in self.candidate.free if self.possible and isinstance(self.problem, OfChain) else ():
            ends = ("largest count", "limit") if p.name == "N" else map(_end_name, (p.low, p.high))
            reached = zip((p.low, p.high), ends, strict=True)
            found += [f"{p.name} = {name}" for end, name in reached if values[p.name] == end]
        return tuple(sorted(found, key=lambda text: text.startswith("N = ")))

    @property
    def size_is_identified(self) -> bool:
        size = self.candidate.find("N")
        if size is None or not self.possible:
            return "N" in self.candidate.held and self.candidate.bounded
        # If phi* may be 0, it is that bound and not the data that holds N down.
        (low, high), share = self.intervals["N"], self.intervals.get("phi_star", (1, 1))[0]
        narrow = share > 0 and high <= min(_WIDEST_SIZES * low, size.high - 1)
        return narrow and self.problem.data.size >= FEWEST_NICHES

    def own_columns(self) -> Part:
        sample, is_chain = self.problem.data, isinstance(self.problem, OfChain)
        return {
            "niches": sample.size,
            "zeros": sample.zeros,
            "empty_cells": sample.empty_cells,
            "feedback": is_chain and chains.has_feedback(self.candidate),
            "regime": self.regime,
            "on_boundary": bool(self.boundaries) if is_chain else None,
            "boundaries": ",".join(self.boundaries) or None,
        }

    def late_columns(self) -> Part:
        if not isinstance(self.problem, OfChain):
            held = "dispersion" in self.candidate.held
            return {"dispersion_low": None, "dispersion_high": None} if held else {}
        columns: Part = {"regimes_in_interval": ",".join(self.regimes) or None}
        name, days = "log10_extinction_time", self.settings.days
        # Only a built-in model has a cell's lifespan as its unit of time.
        if days and name in self.intervals and self.candidate.model.name:
            times = self.estimates[name], *self.intervals[name]
            for end, time in zip(("", "_low", "_high"), times, strict=True):
                columns[f"log10_extinction_days{end}"] = time + math.log10(days)
        return columns | {"N_identified": self.size_is_identified}

    def other_tables(self) -> dict[str, Callable[[], dict[str, list[Part]]]]:
        return {"curves": lambda: {"fit_curves": self._curves(), "fit_surface": self._surface()}}

    def _curves(self) -> list[Part]:
        sample = self.problem.data
        length = int(sample.cells[-1] + 0.2 * np.ptp(sample.cells)) + 2
        law = (
            self.problem.probabilities(self.best.values)
            if self.possible
            else np.full(length, np.nan)
        )
        expected = np.pad(law, (0, length))[:length] * sample.size
        counts = {"count": np.arange(1, length + 1), "observed": sample.histogram(length)}
        return [{"expected": expected} | counts]

    def _surface(self) -> list[Part]:
        """vBD's likelihood and regime, over three times the width of the intervals."""
        problem, size, values = self.problem, self.candidate.find("N"), self.best.values
        is_whole = size and len(self.candidate.free) == 2 and self.candidate.label == "vbd"
        if not (size and is_whole and self.possible and isinstance(problem, OfVbd)):
            return []
        (low, high), (left, right) = self.intervals["N"], self.intervals["phi_star"]
        margin, parts = high - low + 3, []
        near = np.geomspace(
            max(problem.data.cells[-1], 2, low - margin), min(high + margin, limits.N), 50
        )
        around = np.linspace(max(2 * left - right, 0), min(2 * right - left, _HIGHEST_DRAWN), 70)
        phi = np.unique(np.append(around, min(values["phi_star"], _HIGHEST_DRAWN)))
        for n in np.unique(np.rint(np.append(near, values["N"])).astype(int)).tolist():
            exact = problem.solve(n, phi)
            heights = problem.heights(exact, 0, values) - self.best.log_likelihood
            regimes = np.array(REGIMES)[regimes_of(exact, self.settings.alpha)]
            parts.append(
                {"N": n, "phi_star": phi, "delta_log_likelihood": heights, "regime": regimes}
            )
        return parts


def _end_name(bound: float) -> str:
    return f"{round(bound, 6):g}"
