"""Joins the shards, and sums up the points as they pass."""

import math
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from vbd.approximations.methods import METHODS, WELL_MIXED
from vbd.models.space import LASTING
from vbd.stages.definition import FINDINGS
from vbd.support.arrays import Floats
from vbd.support.wording import REGIME_LABELS, cut_off_matters, cut_off_warning, lifetime, number
from vbd.sweeps.joining import joined
from vbd.tables.build import codes_of, numbers_of
from vbd.tables.schemas import Schema


def joined_with_findings(
    tables: Mapping[str, Schema], inputs: Mapping[str, str], days: float | None
) -> Iterator[tuple[str, Any]]:
    summary = _Summary()
    for table, batch in joined(tables, inputs):
        if table == "points":
            summary.add(batch)
        yield table, batch
    yield FINDINGS, list(summary.lines(days))


def tally(column: pa.ChunkedArray) -> Counter[str]:
    codes, names = codes_of(column)
    return +Counter(
        dict(zip(names, np.bincount(codes + 1, minlength=len(names) + 1)[1:].tolist(), strict=True))
    )


class Range:
    """The least and the greatest of the numbers that pass."""

    def __init__(self) -> None:
        self.count, self.low, self.high = 0, math.inf, -math.inf

    def add(self, values: Floats) -> None:
        self.count += int(np.isfinite(values).sum())
        self.low = np.fmin.reduce(values, initial=self.low)
        self.high = np.fmax.reduce(values, initial=self.high)

    def text(self, words: Callable[[float], str]) -> str:
        return " to ".join(dict.fromkeys([words(self.low), words(self.high)]))


class _Summary:
    def __init__(self) -> None:
        self.points, self.cut_off, self.most_at_limit = 0, 0, 0.0
        self.lifetimes, self.means = Range(), Range()
        self.tallies = {
            c: Counter[str]() for c in ("regime", "best_method", "solver", "null_reason")
        }

    def add(self, batch: pa.Table) -> None:
        self.points += len(batch)
        for column, counts in self.tallies.items():
            counts.update(tally(batch[column]))
        self.lifetimes.add(numbers_of(batch["log10_extinction_time"]))
        self.means.add(numbers_of(batch["stationary_mean"]))
        mass = numbers_of(batch["mass_at_limit"])
        shaped = cut_off_matters(mass, numbers_of(batch["N"]))
        self.cut_off += int(shaped.sum())
        self.most_at_limit = mass[shaped].max(initial=self.most_at_limit)

    def lines(self, days: float | None) -> Iterator[str]:
        regimes, best = self.tallies["regime"], self.tallies["best_method"]
        counts = [f"{regimes[name]:,} {label.lower()}" for name, label in REGIME_LABELS.items()]
        if lasting := sum(self.tallies["null_reason"][reason] for reason in LASTING):
            counts = [*counts * bool(regimes), f"{lasting:,} with no extinction"]
        if undecided := self.points - regimes.total() - lasting:
            counts.append(f"{undecided:,} undecided")
        yield f"{self.points:,} points: {', '.join(counts)}."
        if self.lifetimes.count:
            ends = self.lifetimes.text(lambda end: lifetime(end, days))
            where = ", where it was measured" * (self.lifetimes.count < self.points - lasting)
            yield f"Mean time to extinction{where}: {ends}{'' if days else ' units of time'}."
        if self.means.count:
            yield f"Mean count in the long run: {self.means.text(number)}."
        if best.keys() - {WELL_MIXED}:
            wins = [f"{METHODS[name].label} at {count:,}" for name, count in best.most_common(3)]
            yield f"Closest method: {', '.join(wins)} of the points."
        if simulated := self.tallies["solver"]["simulated"]:
            yield f"{simulated:,} points were simulated, and have standard errors."
        for reason, count in self.tallies["null_reason"].items():
            yield f"Null at {count:,} points: {reason}."
        if self.cut_off:
            where = f"at {self.cut_off:,} of {self.points:,} points"
            yield cut_off_warning(self.most_at_limit, where)
