"""Bytes to text, whatever saved them."""

import codecs
import re
import unicodedata
from pathlib import Path

from vbd.support.errors import InputError, say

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


def decode(name: str, data: bytes) -> str:
    """Text with Unix line ends. What is neither marked nor UTF-8 is read as Windows-1252."""
    encoding = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None)
    head = data[:400]
    if encoding is None and head.count(0) > len(head) // 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        text = "\0" if encoding else _from_code_page(name, data)
    if "\0" in text:
        raise InputError(f"{name}: is not a text file, or is cut short; save it again as UTF-8.")
    text = unicodedata.normalize("NFC", text.lstrip("\ufeff").rstrip("\x1a"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _from_code_page(name: str, data: bytes) -> str:
    """UTF-8 where it is valid, and Windows-1252 for the other bytes."""
    text = re.sub(
        "[\udc80-\udcff]",
        lambda byte: bytes([ord(byte[0]) - 0xDC00]).decode("cp1252", errors="replace"),
        data.decode("utf-8", errors="surrogateescape"),
    )
    if "\0" not in text:
        say(f"{name} was read as Windows-1252; if names look wrong, save it as UTF-8.")
    return text
