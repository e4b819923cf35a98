"""Parquet files that are whole or absent, and that say what made them."""

import json
import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pyarrow as pa
import pyarrow.parquet as pq

from vbd.support.arrays import Ints
from vbd.support.errors import InputError
from vbd.support.locations import TEMPORARY
from vbd.support.version import VERSION
from vbd.tables.build import arrow_schema, from_numbers
from vbd.tables.schemas import FORMAT_VERSION, Schema

if TYPE_CHECKING:
    from pandas import DataFrame


@contextmanager
def atomic(path: str | Path) -> Iterator[Path]:
    """A temporary file that becomes `path` only if the block succeeds."""
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    temporary = path.with_name(f".{path.name}.{uuid.uuid4().hex[:8]}{TEMPORARY}")
    try:
        yield temporary
        with open(temporary, "rb") as file:
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)


@contextmanager
def table_writer(path: str | Path, schema: Schema, stamp: Mapping[str, str]) -> Iterator["_Writer"]:
    """Stream batches into `path`. `stamp`, as it is by the end, joins the metadata."""
    key = schema.key_columns
    known = {
        "format_version": str(FORMAT_VERSION),
        "package_version": VERSION,
        "key": ",".join(key),
    }
    with atomic(path) as temporary:
        writer = _Writer(temporary, key)
        try:
            yield writer
            if writer.file is None:
                writer.write(arrow_schema(schema).empty_table())
            assert writer.file is not None
            metadata = {**known, **stamp}
            writer.file.add_key_value_metadata({f"vbd.{k}": v for k, v in metadata.items()})
            writer.file.close()
        finally:
            # After a failed write, closing fails too and would hide the cause.
            with suppress(OSError):
                if writer.file is not None:
                    writer.file.close()


class _Writer:
    def __init__(self, path: Path, key: list[str]) -> None:
        self._path, self._key = path, key
        self.file: pq.ParquetWriter | None = None

    def write(self, batch: pa.Table) -> None:
        if self.file is None:
            repeats = [
                f.name for f in batch.schema if f.name in self._key or f.type != pa.float64()
            ]
            self.file = pq.ParquetWriter(
                self._path,
                batch.schema,
                use_dictionary=repeats,
                write_statistics=self._key,
                write_page_checksum=True,
                store_schema=False,  # so that dictionary-encoded text reads back as plain text
            )
        self.file.write_table(batch)


def read_stamp(path: str | Path) -> dict[str, str] | None:
    """A file's metadata with its number of `rows`, or None if its footer cannot be read."""
    try:
        footer = pq.read_metadata(path)
    except (OSError, pa.ArrowException):
        return None
    pairs = (footer.metadata or {}).items()
    stamp = {k.decode().removeprefix("vbd."): v.decode(errors="replace") for k, v in pairs}
    return stamp | {"rows": str(footer.num_rows)}


def open_table(path: str | Path, **options: object) -> pq.ParquetFile:
    file = pq.ParquetFile(path, page_checksum_verification=True, pre_buffer=False, **options)
    version = int((file.metadata.metadata or {}).get(b"vbd.format_version", FORMAT_VERSION))
    if version > FORMAT_VERSION:
        raise InputError(f"{path}: has format version {version}; upgrade vbd-sweep to read it.")
    return file


def take_rows(path: str | Path, rows: Ints, columns: Sequence[str]) -> pa.Table:
    """The sorted `rows` of a table of any size, with text dictionary-encoded."""
    texts = [field.name for field in pq.read_schema(path) if field.type == pa.string()]
    file = open_table(path, read_dictionary=texts)
    parts, start = [], 0
    for group in range(file.num_row_groups):
        stop = start + file.metadata.row_group(group).num_rows
        wanted = rows[rows.searchsorted(start) : rows.searchsorted(stop)] - start
        if len(wanted):
            part = file.read_row_group(group, columns, use_threads=False)
            parts.append(part if len(wanted) == len(part) else part.take(from_numbers(wanted)))
        start = stop
    return pa.concat_tables(parts)


def read_table(path: str | Path) -> "DataFrame":
    return open_table(path).read(use_threads=False).to_pandas(use_threads=False)


def read_records(path: str | Path) -> list[dict[str, Any]]:
    """A small table's rows, with None for null."""
    return open_table(path).read(use_threads=False).to_pylist()


def read_findings(path: str | Path) -> list[str]:
    """What the job that wrote a table had to say about it."""
    return json.loads((read_stamp(path) or {}).get("findings", "[]"))


def is_intact(path: str | Path) -> bool:
    """Whether every page passes its checksum. It reads the whole file."""
    try:
        for _ in open_table(path).iter_batches(use_threads=False):
            pass
    except (OSError, pa.ArrowException):
        return False
    return True
