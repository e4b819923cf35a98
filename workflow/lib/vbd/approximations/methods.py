"""The table of methods.

Entries name their functions and do not import them, so that reading a config or planning a run
does not wait for numba.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from enum import IntEnum

from vbd.support.errors import InputError, shorten, suggest


class Reason(IntEnum):
    """Why a method gives nothing at a point."""

    VBD_ONLY = 0
    NO_SCALING = 1
    NO_FIXED_POINT = 2
    NO_DISTRIBUTION = 3
    NO_CROWDING_AT_ZERO = 4
    ONE_STEP_ONLY = 5
    NO_TWIN = 6
    NOTHING_TO_COMPARE = 7


REASONS = {
    Reason.VBD_ONLY: "the printed formula is for the built-in vbd model only",
    Reason.NO_SCALING: "the rates do not scale with N",
    Reason.NO_FIXED_POINT: "no single stable positive fixed point",
    Reason.NO_DISTRIBUTION: "the formula gives no distribution at this point",
    Reason.NO_CROWDING_AT_ZERO: "births over deaths do not start finite and fall with n",
    Reason.ONE_STEP_ONLY: "the formula is for one-step models only",
    Reason.NO_TWIN: "only cycle and the lattices have a well-mixed counterpart",
    Reason.NOTHING_TO_COMPARE: "the model's own distribution is null",
}


@dataclass(frozen=True)
class Method:
    """`function`, as "module.name" in this package, takes (*arguments, chains, weights)."""

    label: str
    function: str
    arguments: tuple[int, ...] = ()
    needs_scaling: bool = True
    vbd_only: bool = False
    competes: bool = True  # for best_method
    # Distances below ROUNDING cannot be ranked, and exact arithmetic puts this method first.
    wins_ties: bool = False
    failure: Reason | None = None  # where it gives nothing; by default, see the fixed point


WELL_MIXED = "well_mixed"
METHODS = {
    "qss": Method("QSS", "balance.qss", needs_scaling=False),
    "wkb": Method("WKB", "wkb.wkb"),
    "lna": Method("LNA", "expansion.lna"),
    "hg": Method("HG", "expansion.hg"),
    "sse": Method("SSE", "expansion.sse", (2,)),
    **{f"sse{k}": Method(f"SSE{k}", "expansion.sse", (k,)) for k in (0, 1, 3, 4, 5, 6, 7, 8)},
    "uniform": Method(
        "Uniform", "uniform.uniform", wins_ties=True, failure=Reason.NO_CROWDING_AT_ZERO
    ),
    "continued_fraction": Method(
        "Continued fraction", "balance.continued_fraction", needs_scaling=False, competes=False
    ),
    "qss_printed": Method("QSS as printed", "printed.qss_printed", vbd_only=True),
    "sse_printed": Method("SSE as printed", "printed.sse_printed", vbd_only=True),
    # vBD itself, for the models that refine it.
    WELL_MIXED: Method("Well-mixed", ""),
}
ROUNDING = 1e-14
DEFAULT_METHODS = ("qss", "sse", "wkb", "lna", "hg")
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
