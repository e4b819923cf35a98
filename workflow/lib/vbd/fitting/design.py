"""How data were collected, and all that follows from it: one for each kind of data."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, ClassVar

from vbd.fitting.candidate import Candidate, Request
from vbd.fitting.case import Case, Settings
from vbd.fitting.verdicts import Conclusion, Lookup, Row
from vbd.tables.schemas import Schema, with_intervals

if TYPE_CHECKING:  # a plan must not wait for the solvers
    from vbd.fitting.analysis import Analysis
    from vbd.fitting.problem import AnyProblem

_COMMON = (
    "log_likelihood aic delta_aic free_parameters:int p_value {} fitted:text held:text "
    "converged:flag null_reason:text verdict:text"
)


class Design(ABC):
    table: ClassVar[str]  # the one with a row for each group and model
    columns: ClassVar[str]  # of that table, beyond those that every design has
    parameters: ClassVar[Sequence[str]] = ()  # those that have columns there, whatever is fitted
    others: ClassVar[dict[str, Schema]]  # the tables that each fit adds to
    summaries: ClassVar[dict[str, Schema]] = {}  # the tables of a group as a whole

    def schemas(self, cases: Iterable[Case]) -> dict[str, Schema]:
        """With columns for the parameters of these cases."""
        used = dict.fromkeys(name for case in cases for name in ("N", *case.candidate.names))
        names = [name for name in used if name not in self.parameters]
        own = Schema("group:text model:text", _COMMON.format(self.columns))
        own.refuse_clashes(self.table, names)
        whole = Schema(own.key, f"{own.values} {with_intervals(' '.join(names))}")
        return {self.table: whole} | self.others

    @abstractmethod
    def solvers(self, case: Case) -> list[str]:
        """The modules that `problem` and `analyse` import."""

    @abstractmethod
    def candidate(self, request: Request[Any], data: Any) -> Candidate[Any]: ...

    @abstractmethod
    def problem(self, case: Case) -> "AnyProblem": ...

    @abstractmethod
    def analyse(self, case: Case, settings: Settings, reference: Any = None) -> "Analysis[Any]":
        """`reference` is the analysis of the group that the case names as that."""

    @abstractmethod
    def conclude(self, ranked: Sequence[Row], lookup: Lookup) -> Conclusion: ...

    @abstractmethod
    def resized(self, data: Any, size: int) -> Any:
        """Data like these but of another size, to simulate experiments in the shape of."""

    @abstractmethod
    def seconds(self, case: Case, settings: Settings) -> float:
        """The CPU time of a whole analysis, roughly."""

    def data_tables(self, data: Any) -> dict[str, list[dict[str, Any]]]:
        """Those of its `summaries` that only repeat the data."""
        return {}
