"""Streams shards into one table. They come in key order, so nothing is sorted or held."""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path

import pyarrow as pa

from vbd.support.errors import InputError
from vbd.tables.io import open_table, read_stamp, table_writer
from vbd.tables.schemas import SCHEMAS


def is_whole(path: str | Path, name: str, rows: int) -> bool:
    """Whether the footer is there, and is that of the shard `name`."""
    stamp = read_stamp(path) or {}
    return stamp.get("fingerprint") == name and stamp["rows"] == str(rows)


def aggregate(
    table: str,
    parameters: Sequence[str],
    shards: Mapping[str, tuple[str, int]],
    path: str,
    stamp: Mapping[str, str],
) -> None:
    """`shards` maps each file to the name and the number of rows that it must have."""
    texts = [name for name, kind in SCHEMAS[table].columns(parameters).items() if kind == "string"]
    with table_writer(path, table, parameters, stamp) as writer:
        for file, (name, rows) in shards.items():
            for batch in _batches(Path(file), name, rows, texts):
                writer.write(batch)


def _batches(file: Path, name: str, rows: int, texts: list[str]) -> Iterator[pa.Table]:
    try:
        if not is_whole(file, name, rows):
            raise OSError("it is missing, cut short or another shard")
        with open_table(file, read_dictionary=texts) as shard:
            for group in range(shard.num_row_groups):
                yield shard.read_row_group(group, use_threads=False)
    except (OSError, pa.ArrowException) as error:
        file.unlink(missing_ok=True)
        raise InputError(
            f"{file}: this shard is damaged ({error}) and was removed; run the same command "
            "again to recompute it."
        ) from None
