"""Bytes to text, whatever saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from vbd.support import limits
from vbd.support.errors import InputError

# Reading takes some 25 times a file's size in memory, so these are checked first.
MOST_MEGABYTES = 128
MOST_ROWS = 2 * 10**6
MOST_CELLS = 2 * 10**7
SHORTEN = "give only the rows and columns that are needed, as a tally or as ranges if possible"
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path, megabytes: int = MOST_MEGABYTES) -> bytes:
    try:
        limits.require(path.name, path.stat().st_size / 1e6, megabytes, "MB", SHORTEN)
        with path.open("rb") as file:
            data = file.read(megabytes * 10**6 + 1)  # a pipe does not tell its size
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path.") from None
    limits.require(path.name, len(data) / 1e6, megabytes, "MB or more", SHORTEN)
    return data


def require_size(name: str, rows: int, cells: int, most_rows: int) -> None:
    """From a rough count, which includes titles and comments."""
    if rows > most_rows + 1000:
        limits.require(name, rows, most_rows, "rows", SHORTEN)
    limits.require(name, cells, MOST_CELLS, "cells", SHORTEN)


def require_small_text(name: str, data: bytes, most_rows: int) -> None:
    require_size(name, max(data.count(b"\n"), data.count(b"\r")), 0, most_rows)
    if len(data) > MOST_CELLS:
        lone_spaces = data.count(b" ") - 2 * data.count(b"  ")
        require_size(name, 0, max(lone_spaces, *map(data.count, b",;\t|")), most_rows)


def decode(name: str, data: bytes) -> tuple[str, list[str]]:
    """Text with Unix line ends, and a notice if it is neither marked nor UTF-8."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head, notes = data[:400], []
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else _from_code_page(data)
        notes.append("was read as Windows-1252; if names look wrong, save it as UTF-8")
    if "\0" in text:
        raise InputError(f"{name}: is not a text file, or is cut short; save it again as UTF-8.")
    text = re.sub(r"\x1b\[[\d;]*m", "", text)  # colours, in what was copied from a terminal
    # Files that were joined keep their byte-order marks.
    text = unicodedata.normalize("NFC", text.replace("\ufeff", "").rstrip("\x1a"))
    return text.replace("\r\n", "\n").replace("\r", "\n"), notes


def _from_code_page(data: bytes) -> str:
    """UTF-8 where it is valid, and Windows-1252 for the other bytes."""
    return re.sub(
        "[\udc80-\udcff]",
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"),
        data.decode("utf-8", errors="surrogateescape"),
    )
