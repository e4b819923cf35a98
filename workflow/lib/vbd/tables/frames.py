"""NumPy columns to DataFrames.

Built from blocks: the usual constructor takes as long as solving fifty points.
"""

from functools import cache
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pandas.api.internals import create_dataframe_from_blocks

from vbd.support.arrays import Labels, Results

_TEXT = pd.api.types.pandas_dtype("str")


@cache
def _texts(names: tuple[str, ...]) -> pa.Array:
    """With null first, where the code -1 finds it."""
    return pa.array([None, *names], pa.large_string())


def _spelt(labels: Labels) -> pa.Array:
    if labels.codes.max(initial=-1) < 0:
        return pa.nulls(len(labels.codes), pa.large_string())
    return _texts(tuple(labels.names)).take(labels.codes + np.int8(1))


@cache
def _header(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def to_frame(results: Results) -> pd.DataFrame:
    """With the types that `read_parquet` gives the same table."""
    blocks, places = [], {"f": list[int](), "i": list[int]()}
    columns: list[Any] = list(results.values())
    for place, column in enumerate(columns):
        if isinstance(column, Labels):
            blocks.append((_TEXT.__from_arrow__(_spelt(column)), np.array([place])))
        else:
            places[column.dtype.kind].append(place)
    for group in filter(None, places.values()):
        blocks.append((np.array([columns[place] for place in group]), np.array(group)))
    index, names = pd.RangeIndex(len(columns[0])), _header(tuple(results)).view()
    return create_dataframe_from_blocks(blocks, index, names)
