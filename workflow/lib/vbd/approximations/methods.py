"""The table of methods.

Entries name their functions and do not import them, so that reading a config or planning a run
does not wait for numba.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from vbd.support.errors import InputError, shorten, suggest


@dataclass(frozen=True)
class Method:
    """`function`, as "module.name" in this package, takes (*arguments, chains, weights)."""

    label: str
    function: str
    arguments: tuple[int, ...] = ()
    needs_scaling: bool = True
    vbd_only: bool = False
    competes: bool = True  # for best_method


METHODS = {
    "qss": Method("QSS", "balance.qss", needs_scaling=False),
    "wkb": Method("WKB", "wkb.wkb"),
    "lna": Method("LNA", "expansion.lna"),
    "hg": Method("HG", "expansion.hg"),
    "sse": Method("SSE", "expansion.sse", (2,)),
    **{f"sse{k}": Method(f"SSE{k}", "expansion.sse", (k,)) for k in (0, 1, 3, 4, 5, 6, 7, 8)},
    "continued_fraction": Method(
        "Continued fraction", "balance.continued_fraction", needs_scaling=False, competes=False
    ),
    "qss_printed": Method("QSS as printed", "printed.qss_printed", vbd_only=True),
    "sse_printed": Method("SSE as printed", "printed.sse_printed", vbd_only=True),
}
DEFAULT_METHODS = ("qss", "sse", "wkb", "lna", "hg")
DEFAULT_ALPHA = 0.01
_SPELLINGS = {"sse2": "sse"}


def as_method(key: str, name: object) -> str:
    text = str(name).strip().lower()
    text = _SPELLINGS.get(text, text)
    if text not in METHODS:
        raise InputError(f"{key}: {shorten(name)} is not a method; {suggest(name, METHODS)}")
    return text


def as_methods(key: str, names: object) -> tuple[str, ...]:
    """Canonical names, without repeats and in the tables' order."""
    if isinstance(names, str):
        names = names.split(",")
    if not isinstance(names, Iterable) or isinstance(names, dict):
        raise InputError(f"{key}: {shorten(names)} is not a list; write one such as [qss, sse].")
    return tuple(sorted({as_method(key, name) for name in names}))
