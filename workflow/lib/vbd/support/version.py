"""The package's version, and short digests."""

import hashlib

VERSION = "1.2.0"


def digest(*parts: object) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:16]
