"""One piece of work for the engine, as plain data that is quick to plan and easy to store."""

from typing import Any, NamedTuple

from vbd.fitting.candidate import Candidate
from vbd.support import limits
from vbd.support.regimes import DEFAULT_ALPHA


class Case(NamedTuple):
    """One model and one group's data."""

    group: str
    candidate: Candidate[Any]
    data: Any
    reference: str | None = None  # the group whose fit of the same model this one is set against
    rival: Candidate[Any] | None = None  # if this is far better, slow work on the case is left out


class Settings(NamedTuple):
    """What is asked besides the estimates."""

    replicates: int = limits.DEFAULT_BOOTSTRAP
    seed: int = 1
    # Of snapshots.
    alpha: float = DEFAULT_ALPHA
    days: float | None = None  # in a unit of time
    # Of series.
    horizons: tuple[float, ...] = ()
    threshold: int | None = None
