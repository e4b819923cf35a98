"""Bytes to text, whatever saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from vbd.support.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


def read_bytes(path: Path) -> bytes:
    try:
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"{path}: cannot be read ({error.strerror}); check the path.") from None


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
