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
    """With null last, where the code -1 finds it."""
    return pa.array([*names, None], pa.large_string())


@cache
def _header(names: tuple[str, ...]) -> pd.Index:
    return pd.Index(names)


def to_frame(results: Results) -> pd.DataFrame:
    """With the types that `read_parquet` gives the same table."""
    blocks, places = [], {"f": list[int](), "i": list[int]()}
    columns: list[Any] = list(results.values())
    for place, column in enumerate(columns):
        if isinstance(column, Labels):
            texts = _texts(tuple(column.names))
            blocks.append(
                (_TEXT.__from_arrow__(texts.take(column.codes % len(texts))), np.array([place]))
            )
        else:
            places[column.dtype.kind].append(place)
    for group in places.values():
        blocks.append((np.array([columns[place] for place in group]), np.array(group)))
    index, names = pd.RangeIndex(len(columns[0])), _header(tuple(results)).view()
    return create_dataframe_from_blocks(blocks, index, names)
