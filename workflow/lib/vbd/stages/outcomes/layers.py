"""An outcome's columns at the points of a map."""

from collections.abc import Sequence

import numpy as np

from vbd.figures.layers import Layer, probability_layer, time_layer
from vbd.stages.sweep import Shown
from vbd.support.arrays import Floats
from vbd.tables.build import codes_of, numbers_of
from vbd.tables.io import open_table


def column_at(path: str, shown: Shown, outcome: str, column: str) -> Floats:
    """NaN at the points that have no row for it. The table may be of any size."""
    wanted, file = shown.view.rows(), open_table(path, read_dictionary=["outcome"])
    found, point, last = np.full(len(wanted), np.nan), -1, None
    for group in range(file.num_row_groups):
        batch = file.read_row_group(group, ["outcome", column], use_threads=False)
        codes, names = codes_of(batch["outcome"])
        # A point's rows are sorted by name, and all points share one, so a fall starts the next.
        ranks = np.argsort(np.argsort(names))[codes]
        starts = np.append(last is None or names[codes[0]] <= last, np.diff(ranks) <= 0)
        points = point + np.cumsum(starts)
        point, last = points[-1], names[codes[-1]]
        places = np.minimum(wanted.searchsorted(points), len(wanted) - 1)
        chosen = (wanted[places] == points) & (np.array(names) == outcome)[codes]
        found[places[chosen]] = numbers_of(batch[column])[chosen]
    return found


def probability(path: str, shown: Shown, outcome: str) -> Layer:
    chances = column_at(path, shown, outcome, "log10_probability")
    return probability_layer(f"Probability of “{outcome}”", chances, shown.view.y is None)


def time(path: str, shown: Shown, outcome: str) -> Layer:
    times, curve = column_at(path, shown, outcome, "log10_mean_time"), shown.view.y is None
    missing = "At the start, or not at all"
    return time_layer(f"Mean time until “{outcome}”", "Time", times, shown.days, curve, missing)


def all_layers(path: str, shown: Shown, outcomes: Sequence[str]) -> list[Layer]:
    layers = (layer(path, shown, name) for name in outcomes for layer in (probability, time))
    return [layer for layer in layers if np.isfinite(layer.values).any()]
