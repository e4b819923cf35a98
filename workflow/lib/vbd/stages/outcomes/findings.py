"""Joins the shards of outcomes, and sums them up as they pass."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping

import numpy as np
import pyarrow as pa

from vbd.stages.definition import FINDINGS
from vbd.stages.sweep.findings import Range, tally
from vbd.support.wording import from_log10, lifetime
from vbd.sweeps.joining import joined
from vbd.tables.build import codes_of, from_numbers, numbers_of
from vbd.tables.schemas import Schema


def joined_with_findings(
    tables: Mapping[str, Schema], inputs: Mapping[str, str], days: float | None
) -> Iterator[tuple[str, object]]:
    chances, times = defaultdict[str, Range](Range), defaultdict[str, Range](Range)
    reasons = defaultdict[str, Counter[str]](Counter)
    for table, batch in joined(tables, inputs):
        if table == "outcomes":
            assert isinstance(batch, pa.Table)
            codes, names = codes_of(batch["outcome"])
            for code in np.unique(codes):
                name, part = names[code], batch.take(from_numbers(np.flatnonzero(codes == code)))
                chances[name].add(numbers_of(part["log10_probability"]))
                times[name].add(numbers_of(part["log10_mean_time"]))
                reasons[name].update(tally(part["null_reason"]))
        yield table, batch
    lines = []
    for name, chance in chances.items():
        if chance.count:
            line = f"{name}: can come first at {chance.count:,} points, with probability "
            line += chance.text(from_log10)
            if times[name].count:
                line += f", after a mean of {times[name].text(lambda t: lifetime(t, days))}"
                line += "" if days else " units of time"
            lines.append(f"{line}.")
        lines += [f"{name}: null at {n:,} points, as {why}." for why, n in reasons[name].items()]
    yield FINDINGS, lines
