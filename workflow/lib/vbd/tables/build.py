"""NumPy columns to Arrow tables.

`pyarrow.array` would import pandas, which a shard's job has no time for, so arrays are built
from their buffers.
"""

from collections.abc import Collection, Iterable, Mapping
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from vbd.support.arrays import Array, Labels, Results
from vbd.tables.schemas import Schema


def from_numbers(values: Array, valid: Array | None = None) -> pa.Array:
    mask = None
    if valid is not None and not valid.all():
        mask = pa.py_buffer(np.packbits(valid, bitorder="little"))
    buffers = [mask, pa.py_buffer(np.ascontiguousarray(values))]
    return pa.Array.from_buffers(pa.from_numpy_dtype(values.dtype), len(values), buffers)


@lru_cache(256)
def _texts(names: tuple[str, ...]) -> pa.Array:
    encoded = [name.encode() for name in names]
    offsets = np.cumsum([0, *map(len, encoded)], dtype=np.int32)
    buffers = [None, pa.py_buffer(offsets), pa.py_buffer(b"".join(encoded))]
    return pa.Array.from_buffers(pa.string(), len(names), buffers)


def _arrow(column: Array | Labels, whole: bool) -> pa.Array:
    if isinstance(column, Labels):
        indices = from_numbers(np.maximum(column.codes, 0), column.codes >= 0)
        return pa.DictionaryArray.from_arrays(indices, _texts(tuple(column.names) or ("",)))
    valid = np.isfinite(column)
    if whole and column.dtype.kind == "f":  # as whole numbers are, once one of them is NaN
        column = np.where(valid, column, 0).astype(np.int64)
    return from_numbers(column, valid)


def from_results(results: Results, whole: Collection[str] = ()) -> pa.Table:
    """With NaN as null, and text dictionary-encoded."""
    arrays = [_arrow(column, name in whole) for name, column in results.items()]
    return pa.Table.from_arrays(arrays, list(results))


def arrow_schema(table: Schema) -> pa.Schema:
    return pa.schema([(name, pa.type_for_alias(kind)) for name, kind in table.columns.items()])


def from_parts(table: Schema, parts: Iterable[Mapping[str, Any]]) -> pa.Table:
    """A sorted table from parts whose single values repeat. Columns left out are null."""
    schema = arrow_schema(table)
    pieces = [pa.Table.from_arrays([pa.nulls(0, field.type) for field in schema], schema=schema)]
    for part in parts:
        assert part.keys() <= set(schema.names), part.keys() - set(schema.names)
        length = max((len(value) for value in part.values() if np.ndim(value)), default=1)
        arrays = []
        for field in schema:
            value = part.get(field.name)
            if value is None:
                arrays.append(pa.nulls(length, field.type))
                continue
            arrays.append(_from_column(np.broadcast_to(value, length)).cast(field.type))
        pieces.append(pa.Table.from_arrays(arrays, schema=schema))
    return pa.concat_tables(pieces).sort_by([(name, "ascending") for name in table.key_columns])


def _from_column(column: Array) -> pa.Array:
    if column.dtype.kind in "fiub":
        numbers = column.astype(np.int8) if column.dtype.kind == "b" else column
        return from_numbers(numbers, np.isfinite(numbers))
    if column.dtype.kind != "U":  # it holds None
        return pa.array(column)
    names, codes = np.unique(column, return_inverse=True)
    return _texts(tuple(names.tolist())).take(from_numbers(codes))


def as_arrow(table: Schema, rows: pa.Table | Results | Iterable[Mapping[str, Any]]) -> pa.Table:
    if isinstance(rows, pa.Table):
        return rows
    if not isinstance(rows, dict):
        return from_parts(table, rows)
    return from_results(rows, [name for name, kind in table.columns.items() if kind == "int64"])


def numbers_of(column: pa.ChunkedArray) -> Array:
    """With NaN for null. Arrow's own `to_numpy` would import pandas."""
    array = column.combine_chunks()
    validity, data = array.buffers()
    kind = np.float64 if pa.types.is_floating(array.type) else f"i{array.type.bit_width // 8}"
    rows = slice(array.offset, array.offset + len(array))
    values = np.frombuffer(data or b"", kind, rows.stop)[rows]
    if not array.null_count:
        return values
    return np.where(
        np.unpackbits(np.frombuffer(validity, "u1"), bitorder="little")[rows], values, np.nan
    )


def codes_of(column: pa.ChunkedArray) -> Labels:
    """Of a dictionary-encoded column of text."""
    array = column.unify_dictionaries().combine_chunks()
    codes = numbers_of(pa.chunked_array([array.indices]))
    return Labels(np.nan_to_num(codes, nan=-1).astype(np.int32), array.dictionary.to_pylist())
