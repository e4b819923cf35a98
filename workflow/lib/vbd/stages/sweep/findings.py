"""Joins the shards, and sums up the points as they pass."""

import math
from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pyarrow as pa

from vbd.approximations.methods import METHODS, WELL_MIXED
from vbd.stages.definition import FINDINGS
from vbd.support.wording import REGIME_LABELS, cut_off_matters, cut_off_warning, lifetime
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


class _Summary:
    def __init__(self) -> None:
        self.points, self.cut_off, self.most_at_limit = 0, 0, 0.0
        self.shortest, self.longest = math.inf, -math.inf
        self.unmeasured = False
        self.tallies = {
            c: Counter[str]() for c in ("regime", "best_method", "solver", "null_reason")
        }

    def add(self, batch: pa.Table) -> None:
        self.points += len(batch)
        for column, counts in self.tallies.items():
            counts.update(tally(batch[column]))
        times, mass = (numbers_of(batch[c]) for c in ("log10_extinction_time", "mass_at_limit"))
        self.unmeasured |= bool(np.isnan(times).any())
        self.shortest = np.fmin.reduce(times, initial=self.shortest)
        self.longest = np.fmax.reduce(times, initial=self.longest)
        shaped = cut_off_matters(mass, numbers_of(batch["N"]))
        self.cut_off += int(shaped.sum())
        self.most_at_limit = mass[shaped].max(initial=self.most_at_limit)

    def lines(self, days: float | None) -> Iterator[str]:
        regimes, best = self.tallies["regime"], self.tallies["best_method"]
        counts = [f"{regimes[name]:,} {label.lower()}" for name, label in REGIME_LABELS.items()]
        if undecided := self.points - regimes.total():
            counts.append(f"{undecided:,} undecided")
        yield f"{self.points:,} points: {', '.join(counts)}."
        if self.shortest <= self.longest:
            ends = dict.fromkeys(lifetime(end, days) for end in (self.shortest, self.longest))
            where = ", where it was measured" * self.unmeasured
            unit = "" if days else " units of time"
            yield f"Mean time to extinction{where}: {' to '.join(ends)}{unit}."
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
