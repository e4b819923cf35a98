"""The data behind the report's interactive phase diagram. explorer.js draws it."""

import base64
import zlib
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from vbd.approximations.methods import METHODS
from vbd.figures import palette
from vbd.figures.axes import AxisScale, scales
from vbd.figures.layers import Layer, RarityScale, stationary_layer
from vbd.figures.times import TimeScale
from vbd.models.space import LASTING
from vbd.stages.sweep import Shown
from vbd.support.arrays import Array, Floats
from vbd.support.lazy import locate
from vbd.support.wording import REGIME_LABELS, symbol, threshold_label
from vbd.tables.build import codes_of, numbers_of
from vbd.tables.io import open_table, take_rows

_NUMBERS = (
    "log10_lambda1 log10_lambda2 log10_extinction_time mean variance mode mass_at_limit "
    "log10_lambda1_error mean_error log10_lambda1_bound"
).split()
_DOT = 0.008  # half the side of a listed point, as a share of the axis


def context(
    paths: Mapping[str, str], shown: Shown, function: str = "", names: Sequence[str] = ()
) -> dict[str, Any]:
    """`function` and `names` are those of `Swept.add_layers`."""
    means = numbers_of(take_rows(paths["points"], shown.view.rows(), ["stationary_mean"])[0])
    layers = [stationary_layer(means)] if np.isfinite(means).any() else []
    layers += locate(function)(paths["layers"], shown, names) if function else []
    return {
        "data": _data(shown, paths) | {"layers": [_layer(layer) for layer in layers]},
        "note": shown.view.note,
        "threshold": threshold_label(shown.alpha),
        "nulls": _nulls(paths["approximations"]),
    }


def _data(shown: Shown, paths: Mapping[str, str]) -> dict[str, Any]:
    view, methods, keys = shown.view, shown.methods, list(shown.view.grid.axes)
    labels = ["regime", "best_method", "solver", "null_reason"]
    numbers = [name for name in _NUMBERS if name in open_table(paths["points"]).schema.names]
    points = take_rows(paths["points"], view.rows(), [*keys, *numbers, *labels])
    distances = np.empty(0)
    if methods:
        rows = (view.rows()[:, None] * len(methods) + np.arange(len(methods))).ravel()
        distances = numbers_of(take_rows(paths["approximations"], rows, ["hellinger"])[0])
    (x_sides, x_axis), (y_sides, y_axis) = (
        _axis(scale, name, numbers_of(points[name]) if name else 0 * view.rows(), view.grid.listed)
        for scale, name in zip(scales(view), (view.x, view.y), strict=True)
    )
    curves = sorted(["exact", *methods])
    times = numbers_of(points["log10_extinction_time"])
    time_scale = TimeScale(times, shown.days)
    return {
        "keys": [symbol(name) for name in keys],
        "facet": keys.index(view.facet) if view.facet else None,
        "axes": [x_axis, y_axis],
        "regimes": [[REGIME_LABELS[r], colour] for r, colour in palette.REGIME_COLOURS.items()],
        "methods": [[palette.label(name), palette.colour(name)] for name in methods],
        "curves": [
            [palette.label(c), palette.colour(c), palette.DASHES.get(c, [])] for c in curves
        ],
        "exact": curves.index("exact"),
        "numberNames": numbers,
        "days": shown.days,
        "nullColour": palette.NULL_COLOUR,
        "ramp": palette.RAMP,
        "distanceFloor": palette.LEAST_DISTANCE,
        "timeTicks": [[time_scale.share(t).item(), text] for t, text in time_scale.ticks()],
        "timeShare": _pack(time_scale.share(times), "<f4"),
        "key": _pack(np.transpose([numbers_of(points[name]) for name in keys]), "<f8"),
        "numbers": _pack(np.transpose([numbers_of(points[name]) for name in numbers]), "<f8"),
        "regime": _pack(_codes(points["regime"], list(REGIME_LABELS)), "i1"),
        "best": _pack(_codes(points["best_method"], methods), "i1"),
        "simulated": _pack(_codes(points["solver"], ["simulated"]) + 1, "i1"),
        "lasting": _pack(_codes(points["null_reason"], LASTING) >= 0, "i1"),
        "hellinger": _pack(distances, "<f4"),
        "box": _pack(np.hstack([x_sides, y_sides]), "<f4"),
        **_distributions(paths["preview"], len(curves)),
    }


def _layer(layer: Layer) -> dict[str, Any]:
    return {
        "name": layer.title,
        "format": {TimeScale: "time", RarityScale: "power"}.get(type(layer.scale), "plain"),
        "ticks": [[layer.scale.share(tick).item(), text] for tick, text in layer.scale.ticks()],
        "shares": _pack(layer.scale.share(layer.values), "<f4"),
        "values": _pack(layer.values, "<f8"),
    }


def _pack(values: Any, dtype: str) -> str:
    raw = np.ascontiguousarray(values, dtype=dtype).tobytes()
    return base64.b64encode(zlib.compress(raw, 3)).decode()


def _axis(
    scale: AxisScale, name: str | None, values: Array, dots: bool
) -> tuple[Floats, dict[str, Any]]:
    """Each point's two edges between 0 and 1, and the axis's label and ticks."""
    edges, warp = scale.edges, np.log if scale.logarithmic else np.asarray

    def share(x: Any) -> Floats:
        inside = (warp(x) - warp(edges[0])) / (warp(edges[-1]) - warp(edges[0]))
        return _DOT + inside * (1 - 2 * _DOT) if dots else inside

    index = scale.values.searchsorted(values)
    sides = share(np.stack([edges[index], edges[index + 1]], axis=1))
    if dots:
        sides = share(values)[:, None] + [-_DOT, _DOT]
    places, labels = scale.ticks()
    ticks = list(zip(share(places).tolist(), labels, strict=True)) if name else []
    return sides, {"label": symbol(name or ""), "ticks": ticks}


def _codes(column: pa.ChunkedArray, names: Sequence[str]) -> Array:
    """Indices into `names`, or -1."""
    codes, found = codes_of(column)
    return np.array([*(names.index(name) if name in names else -1 for name in found), -1])[codes]


def _distributions(path: str, curves: int) -> dict[str, str]:
    """Each curve as 16-bit depths below its own peak, which is NaN where it is undefined."""
    table = open_table(path, read_dictionary=["method"]).read(use_threads=False)
    n, probability = numbers_of(table["n"]), numbers_of(table["probability"])
    keys = [*map(numbers_of, table.columns[:-3]), codes_of(table["method"])[0]]
    starts = np.flatnonzero(np.diff(keys, prepend=np.nan).any(axis=0))
    lengths = np.diff(starts, append=len(n))
    peaks = np.maximum.reduceat(probability, starts)
    with np.errstate(all="ignore"):
        decades = np.nan_to_num(np.log10(np.repeat(peaks, lengths) / probability), nan=99)
    first, length = starts[::curves], lengths[::curves]
    strides = np.maximum(n[first + (length > 1)] - n[first], 1)
    return {
        "states": _pack(np.stack([n[first], strides, length, first], axis=1), "<i4"),
        "peaks": _pack(peaks, "<f4"),
        "depths": _pack(np.rint(np.minimum(decades, 8) * 1024), "<u2"),
    }


def _nulls(path: str) -> list[tuple[str, str, int]]:
    """Each method's reasons for a null, and at how many points."""
    columns = ["method", "null_reason"]
    file, tally = open_table(path, read_dictionary=columns), Counter[tuple[str, str]]()
    for group in range(file.num_row_groups):
        batch = file.read_row_group(group, columns, use_threads=False)
        (methods, names), (reasons, texts) = map(codes_of, batch.columns)
        pairs = np.stack([methods, reasons])[:, reasons >= 0]
        for (method, reason), count in zip(*_distinct(pairs), strict=True):
            tally[METHODS[names[method]].label, texts[reason]] += count
    return [(*pair, count) for pair, count in sorted(tally.items())]


def _distinct(pairs: Array) -> tuple[list[tuple[int, int]], list[int]]:
    found, counts = np.unique(pairs[0].astype(int) * 256 + pairs[1], return_counts=True)
    return [divmod(code, 256) for code in found.tolist()], counts.tolist()
