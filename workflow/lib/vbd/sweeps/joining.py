"""Streams shards into tables. They come in key order, so nothing is sorted or held."""

from collections.abc import Iterator, Mapping
from pathlib import Path

import pyarrow as pa

from vbd.support.errors import InputError
from vbd.tables.io import open_table, read_findings
from vbd.tables.schemas import Schema


def parts_of(table: str, inputs: Mapping[str, str]) -> list[str]:
    """The files of one table, among inputs named like `points.0`."""
    return [path for name, path in inputs.items() if name.rpartition(".")[0] == table]


def joined(tables: Mapping[str, Schema], inputs: Mapping[str, str]) -> Iterator[tuple[str, object]]:
    """Each table's batches, and then the shards' findings."""
    for table, schema in tables.items():
        for file in parts_of(table, inputs):
            for batch in _batches(Path(file), schema.texts):
                yield table, batch
    files = parts_of(next(iter(tables)), inputs)
    yield "findings", [line for file in files for line in read_findings(file)]


def _batches(file: Path, texts: list[str]) -> Iterator[pa.Table]:
    try:
        with open_table(file, read_dictionary=texts) as shard:
            for group in range(shard.num_row_groups):
                yield shard.read_row_group(group, use_threads=False)
    except (OSError, pa.ArrowException) as error:
        file.unlink(missing_ok=True)
        raise InputError(
            f"{file}: this shard is damaged ({error}) and was removed; run the same command "
            "again to recompute it."
        ) from None
