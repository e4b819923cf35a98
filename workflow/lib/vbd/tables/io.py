"""Parquet files that are whole or absent, and that say what made them."""

import os
import uuid
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from vbd.support.arrays import Ints
from vbd.support.errors import InputError
from vbd.support.version import VERSION
from vbd.tables.build import arrow_schema
from vbd.tables.schemas import FORMAT_VERSION, SCHEMAS, TEXTS

if TYPE_CHECKING:
    from pandas import DataFrame

TEMPORARY = ".partial"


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
def table_writer(
    path: str | Path, table: str, parameters: Sequence[str], stamp: Mapping[str, str]
) -> Iterator["_Writer"]:
    """Stream batches into `path`. `stamp` joins the versions in the metadata."""
    key = SCHEMAS[table].key_columns(parameters)
    metadata = {
        "format_version": str(FORMAT_VERSION),
        "package_version": VERSION,
        "key": ",".join(key),
        **stamp,
    }
    with atomic(path) as temporary:
        writer = _Writer(temporary, key)
        try:
            yield writer
            if writer.file is None:
                writer.write(arrow_schema(table, parameters).empty_table())
            assert writer.file is not None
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


def read_rows(path: str | Path, rows: Ints, columns: Sequence[str]) -> "DataFrame":
    """The sorted `rows` of a table of any size, with text as categories."""
    file = open_table(path, read_dictionary=[name for name in columns if name in TEXTS])
    parts, start = [], 0
    for group in range(file.num_row_groups):
        stop = start + file.metadata.row_group(group).num_rows
        wanted = rows[rows.searchsorted(start) : rows.searchsorted(stop)] - start
        if len(wanted):
            parts.append(file.read_row_group(group, columns, use_threads=False).take(wanted))
        start = stop
    return pa.concat_tables(parts).to_pandas(use_threads=False)


def read_table(path: str | Path) -> "DataFrame":
    return open_table(path).read(use_threads=False).to_pandas(use_threads=False)
