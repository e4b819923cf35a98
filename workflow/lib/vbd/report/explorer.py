"""The data behind the report's interactive phase diagram."""

import base64
import zlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from vbd.figures import style
from vbd.figures.axes import Scale, scales
from vbd.support import limits
from vbd.support.arrays import Array, Floats
from vbd.support.wording import REGIME_LABELS, symbol
from vbd.sweeps.view import View
from vbd.tables.io import open_table, read_rows

_NUMBERS = ("log10_lambda1", "log10_lambda2", "log10_extinction_time", "mean", "variance", "mode")
_DOT = 0.008  # half the side of a listed point, as a share of the axis


def _pack(values: Any, dtype: str) -> str:
    raw = np.ascontiguousarray(values, dtype=dtype).tobytes()
    return base64.b64encode(zlib.compress(raw)).decode()


def _axis(
    scale: Scale, name: str | None, values: Array, dots: bool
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


def explorer_data(view: View, methods: Sequence[str], files: Mapping[str, str]) -> dict[str, Any]:
    keys, shown = list(view.grid.axes), view.rows()
    points = read_rows(files["points"], shown, [*keys, *_NUMBERS, "regime", "best_method"])
    distances = np.empty((len(shown), 0))
    if methods:
        rows = (shown[:, None] * len(methods) + np.arange(len(methods))).ravel()
        distances = read_rows(files["approximations"], rows, ["hellinger"]).to_numpy()
    (x_sides, x_axis), (y_sides, y_axis) = (
        _axis(scale, name, points[name].to_numpy() if name else 0 * shown, view.grid.listed)
        for scale, name in zip(scales(view), (view.x, view.y), strict=True)
    )
    curves = sorted(["exact", *methods])
    return {
        "keys": [symbol(name) for name in keys],
        "facet": keys.index(view.facet) if view.facet else None,
        "axes": [x_axis, y_axis],
        "regimes": [[REGIME_LABELS[name], colour] for name, colour in style.REGIME_COLOURS.items()],
        "methods": [style.method_label(name) for name in methods],
        "curves": [[style.method_label(name), style.method_colour(name)] for name in curves],
        "exact": curves.index("exact"),
        "key": _pack(points[keys], "<f8"),
        "numbers": _pack(points[list(_NUMBERS)], "<f8"),
        "regime": _pack(_codes(points.regime, list(REGIME_LABELS)), "i1"),
        "best": _pack(_codes(points.best_method, methods), "i1"),
        "hellinger": _pack(distances, "<f4"),
        "box": _pack(np.hstack([x_sides, y_sides]), "<f4"),
        **_distributions(files["preview"], points.N.to_numpy(), len(curves)),
    }


def _codes(column: Any, names: Sequence[str]) -> Array:
    return column.astype(object).map({name: i for i, name in enumerate(names)}).fillna(-1)


def _distributions(path: str, sizes: Array, curves: int) -> dict[str, str]:
    """Each curve as 16-bit shares of its own peak, which is NaN where it is undefined."""
    table = open_table(path).read(["n", "probability"], use_threads=False)
    n, probability = (column.to_numpy() for column in table.columns)
    lengths = np.repeat(np.minimum(sizes, limits.PREVIEW_STATES), curves)
    starts = np.cumsum(lengths) - lengths
    peaks = np.maximum.reduceat(probability, starts)
    shares = np.nan_to_num(probability / np.repeat(np.maximum(peaks, 1e-300), lengths))
    first = starts[::curves]
    states = np.stack([n[first], n[first + 1] - n[first], lengths[::curves], first], axis=1)
    return {
        "states": _pack(states, "<i4"),
        "peaks": _pack(peaks, "<f4"),
        "shares": _pack(np.rint(shares * 65535), "<u2"),
    }
