"""What the results of all three fits have in common."""

from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from html import escape
from pathlib import Path
from types import SimpleNamespace
from typing import TYPE_CHECKING, Any, ClassVar, TypeVar

from vbd.fitting.analysis import Analysis
from vbd.fitting.case import Case
from vbd.fitting.design import Design
from vbd.fitting.parameters import Interval, Values
from vbd.fitting.summary import compared
from vbd.fitting.verdicts import Conclusion, Part, Row
from vbd.inputs.reader import NO_HEADER
from vbd.inputs.source import WHOLE_FILE, is_table
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_integer
from vbd.tables.schemas import Schema

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

R = TypeVar("R")
Data = Any  # values in any container, a path, or a table such as a DataFrame
_FILE_KEYS = {"sheet": None, "header": None, "group": None, "exact_groups": False}


class Result:
    """Nothing in a result can be set, and reading one member never changes another."""

    _design: ClassVar[Design]

    def __init__(self, analyses: Sequence[Analysis[Any]], notes: Sequence[str] = ()) -> None:
        """The first analysis is of the model that was asked for, and any others are its rivals."""
        self._analyses, self._analysis, self._notes = analyses, analyses[0], tuple(notes)

    def __repr__(self) -> str:
        values = ", ".join(f"{name} = {value:.4g}" for name, value in self.estimates.items())
        return f"<{type(self).__name__} of {self.model} to {self._data_in_words}: {values}>"

    def _repr_html_(self) -> str:
        table = self.summary().to_html(float_format="{:.4g}".format, border=0)
        title = f"{self.model}, fitted to {self._data_in_words}"
        return f"<p><strong>{escape(title)}</strong></p><p>{escape(self.verdict)}</p>{table}"

    @property
    def _data_in_words(self) -> str:
        raise NotImplementedError

    @property
    def model(self) -> str:
        """Its name.

        Example:
            >>> vbd.fit([4, 5, 6, 6]).model
            'vbd'
        """
        return self._analysis.candidate.label

    @property
    def notes(self) -> tuple[str, ...]:
        """If a file or a table was read: which rows and columns were used, and which left out.

        Example:
            >>> "'cells' as counts" in vbd.fit({"cells": [4, 5, 6, 6]}).notes[0]
            True
        """
        return self._notes

    @property
    def estimates(self) -> Values:
        """Every parameter by name, held ones too, and what is derived from them.

        Example:
            >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24).estimates["N"]
            6
        """
        return self._analysis.estimates

    @property
    def intervals(self) -> dict[str, Interval]:
        """95% profile-likelihood intervals by name. An end is infinite where the data set none.

        Example:
            >>> vbd.fit_series(range(8), [9, 12, 11, 16, 15, 22, 24, 23]).intervals["N"][1]
            inf
        """
        return dict(self._analysis.intervals)

    @property
    def log_likelihood(self) -> float:
        """At the estimates; minus infinity if the model cannot make the data.

        Example:
            >>> r = vbd.fit_series([0, 1], [1, 0], model="linear", fixed={"rate": 1, "R0": 1})
            >>> round(r.log_likelihood, 4)  # log 1/2
            -0.6931
        """
        return self._analysis.best.log_likelihood

    @property
    def converged(self) -> bool:
        """Whether the search came to rest, and the intervals found nothing better.

        Example:
            >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24).converged
            True
        """
        return self._analysis.converged

    @property
    def p_value(self) -> float:
        """Of the test of fit, which runs when this is first read; NaN if there is none.

        Example:
            >>> vbd.fit_clones([6] * 3, [1, 2, 9], [40, 1, 40], model="critical").p_value
            0.005
        """
        return self._analysis.p_values["p_value"]

    @property
    def verdict(self) -> str:
        """What the data show and what they do not, in plain words.

        Example:
            >>> vbd.fit([100], bootstrap=0).verdict[:31]
            'The sample (n = 1) is too small'
        """
        return self._compared[1].verdict

    def summary(self) -> "DataFrame":
        """Gather the estimates and their intervals.

        Returns:
            A row for each parameter, with the columns `estimate`, `low` and `high`.

        Example:
            >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24).summary().loc["N"].tolist()
            [6.0, 6.0, 6.0]
        """
        import pandas as pd  # slow to import

        rows = {name: (value, *self.intervals[name]) for name, value in self.estimates.items()}
        frame = pd.DataFrame.from_dict(rows, "index", float, ["estimate", "low", "high"])
        return frame.rename_axis("parameter")

    def plot(self) -> "Figure":
        """Draw the figure of the report.

        Returns:
            A Matplotlib figure.

        Example:
            >>> vbd.fit([4] * 4 + [5] * 12 + [6] * 24, bootstrap=0).plot().axes[0].get_ylabel()
            'Niches'
        """
        import matplotlib.style  # slow to import

        from vbd.figures.style import RC, settle
        from vbd.tables.build import from_parts

        design, (rows, found) = self._design, self._compared
        parts = {
            design.table: rows,
            **design.data_tables(self._analysis.problem.data),
            **found.tables,
        }
        frames = {
            name: from_parts(
                schema, self._keyed(schema, parts.get(name) or self._parts(name))
            ).to_pandas()
            for name, schema in (self._schemas | design.summaries).items()
        }
        with matplotlib.style.context(RC):
            settle(figure := self._draw(SimpleNamespace(table=frames.__getitem__)))
            figure.draw_without_rendering()  # ticks are made at the first drawing, in its style
        return figure

    def _draw(self, source: Any) -> "Figure":
        raise NotImplementedError

    @cached_property
    def _schemas(self) -> dict[str, Schema]:
        return self._design.schemas(Case("", each.candidate, None) for each in self._analyses)

    @staticmethod
    def _keyed(schema: Schema, parts: Sequence[Part]) -> list[Part]:
        keyed = ({"group": WHOLE_FILE} | part for part in parts)
        return [{name: part[name] for name in part if name in schema.columns} for part in keyed]

    def _records(self, table: str, parts: Sequence[Part]) -> list[Row]:
        """As they would be read back from a file."""
        from vbd.tables.build import from_parts

        return from_parts(
            self._schemas[table], self._keyed(self._schemas[table], parts)
        ).to_pylist()

    @cached_property
    def _tables(self) -> list[dict[str, list[Part]]]:
        return [each.tables(self._guard) for each in self._analyses]

    @staticmethod
    def _guard(_: str, work: Callable[[], Any]) -> Any:
        """A figure is drawn without what cannot be had, as in the report."""
        try:
            return work()
        except InputError:
            return None

    def _parts(self, table: str) -> list[Part]:
        pairs = zip(self._analyses, self._tables, strict=True)
        return [
            {"model": a.candidate.label} | part for a, own in pairs for part in own.get(table, [])
        ]

    def _lookup(self, table: str) -> list[Row]:
        """Of the other tables, those that the verdict is to use."""
        return []

    def _row_of(self, analysis: Analysis[Any]) -> Part:
        return {"model": analysis.candidate.label} | analysis.row()

    @cached_property
    def _compared(self) -> tuple[list[Part], Conclusion]:
        rows = self._records(self._design.table, [self._row_of(each) for each in self._analyses])
        return compared(self._design, rows, self._lookup)


def given_by_name(**given: object) -> list[Mapping[str, object]]:
    """Such as `fixed` and `bounds`."""
    for key, pairs in given.items():
        if not isinstance(pairs, Mapping | None):
            raise InputError(f"{key}: {shorten(pairs)} is not allowed; give a dict by parameter.")
    return [dict(pairs) if isinstance(pairs, Mapping) else {} for pairs in given.values()]


def source_of(key: str, data: object, keys: Mapping[str, Any], **own: Any) -> Any:
    """What a reader takes, if `data` is a file or a table. `own` are the defaults of its keys."""
    known = _FILE_KEYS | own
    for name in keys.keys() - known.keys():
        raise InputError(f"{name}: is not an argument of this fit; {suggest(name, known)}")
    if isinstance(data, str) and not Path(data).exists():
        raise InputError(f"{key}: {shorten(data)} is neither a list nor a file; give one of those.")
    if not is_table(data):
        for name in (name for name, value in keys.items() if value is not None):
            raise InputError(f"{name}: is for a file or a DataFrame; give one as `{key}`.")
        return None
    given = {
        name: _key(name, value, known[name]) for name, value in keys.items() if value is not None
    }
    return SimpleNamespace(file=data, **known | given)


def _key(name: str, value: Any, default: object) -> Any:
    """As a config would have it: the names of columns are text."""
    if name == "header":
        return NO_HEADER if str(value).lower() == "none" else as_integer(name, value, 0, 10**6)
    if isinstance(default, tuple):
        return tuple(map(str, value if isinstance(value, list | tuple) else [value]))
    return bool(value) if isinstance(default, bool) else str(value)


def one_or_each(results: Mapping[str, R], is_grouped: bool) -> Any:
    """A dict by group, if groups were asked for or there are several."""
    return dict(results) if is_grouped or len(results) > 1 else next(iter(results.values()))
