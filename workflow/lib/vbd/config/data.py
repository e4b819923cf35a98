"""The keys that every section with a data file has."""

from typing import Annotated

from pydantic import BeforeValidator

from vbd.config import fields as f
from vbd.config.section import Section
from vbd.inputs.reader import NO_HEADER
from vbd.support import limits

_NONE = BeforeValidator(lambda value: NO_HEADER if str(value).lower() == "none" else value)


class DataFile(Section):
    file: f.Text
    """CSV, TSV, aligned text or xlsx; in a config, relative to it."""
    sheet: f.Text | None = None
    """The sheet of an xlsx file."""
    header: Annotated[int, f.whole(0, 10**6), _NONE] | None = None
    """The row of the columns' names, or none. By default it is found."""
    group: f.Text | None = None
    """Fit each value of this column apart."""
    exact_groups: bool = False
    """Keep apart the labels that differ only in letter case."""
    bootstrap: Annotated[int, f.whole(0, limits.REPLICATES)] = limits.DEFAULT_BOOTSTRAP
    """Replicates of the test of fit."""
    seed: f.Seed = 1
    """Of the bootstrap."""
