"""What a stage is made of. Planning a stage must stay quick, so it names its heavy functions."""

import json
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

from vbd.support.fingerprint import fingerprint as fingerprint_of
from vbd.support.sources import numerics_version
from vbd.tables.schemas import FORMAT_VERSION, Schema

if TYPE_CHECKING:  # a job has no need of them
    from vbd.config.common import Common
    from vbd.models.model import Model

# A function, or its dotted name. It is called in a job, with the arguments planned for it.
Function = Callable[..., Any] | str
# What such a function returns: rows by table, or a stream of (table, rows). Rows are an Arrow
# table, columns, or a list of parts, in each of which single values repeat.
Part = dict[str, Any]
Rows = Mapping[str, Any] | Iterable[tuple[str, Any]]
# In place of a table's name: a list of lines on what was found, for the terminal and the report.
FINDINGS = "findings"


class File(NamedTuple):
    """A result. It is current if it is whole and carries this fingerprint."""

    path: str
    fingerprint: str
    schema: Schema | None = None


@dataclass(frozen=True)
class Job:
    """One call of `function`. It also gets the paths of its `inputs`, if it has any.

    If its outputs are not tables, it gets their paths as `outputs`, and the `fingerprint`.
    """

    rule: str
    function: Function
    arguments: Mapping[str, Any]
    outputs: dict[str, File]
    inputs: Mapping[str, File] = field(default_factory=dict)
    message: str = ""
    piece: str = ""  # its name, if the rule has many jobs
    stamp: Mapping[str, str] = field(default_factory=dict)  # metadata of its tables
    seconds: float = 5.0  # of CPU time, roughly
    megabytes: int = 1000
    local: bool = False  # light enough for a login node
    points: int = 0  # for the progress display
    preload: Sequence[str] = ()  # modules or functions that it will import only as it goes

    @property
    def fingerprint(self) -> str:
        return next(iter(self.outputs.values())).fingerprint

    @property
    def imports(self) -> list[str]:
        """What is worth importing before it starts."""
        return [name for name in (self.function, *self.preload) if isinstance(name, str)]


class Figure(NamedTuple):
    """`function(source, **arguments)` returns a Matplotlib figure."""

    function: Function
    caption: str
    arguments: Mapping[str, Any] = {}


class Chapter(NamedTuple):
    """A stage's part of the report: a Jinja template, or else the stage's findings.

    The template gets `arguments`, and the tables by name as lists of rows. With a `function`, it
    gets what `function(paths, **arguments)` returns in place of both.
    """

    title: str
    template: Path | None = None
    tables: Sequence[str] = ()
    arguments: Mapping[str, Any] = {}
    function: Function | None = None


@dataclass
class Work:
    """What a stage adds to a run."""

    jobs: list[Job]
    figures: dict[str, Figure] = field(default_factory=dict)
    chapter: Chapter | None = None
    notes: list[str] = field(default_factory=list)  # on its input, told on every run
    borrowed: dict[str, File] = field(default_factory=dict)  # other stages' tables, to draw from
    shares: Any = None  # for the stages below it

    @property
    def files(self) -> dict[str, File]:
        """By name, apart from pieces."""
        wholes = [job for job in self.jobs if not job.piece]
        return self.borrowed | {name: file for job in wholes for name, file in job.outputs.items()}


class Command(NamedTuple):
    """`vbd KEY FILE`, with a flag for each of the section's keys."""

    help: str
    also: Mapping[str, str] = {}  # flags that switch on other stages, with their help
    flags: Mapping[str, str] = {}  # second names of flags, by key


@dataclass(frozen=True)
class Stage:
    settings: Any  # the Section, or other type, of its config key
    plan: Callable[["Run", Any], Work]  # checks the settings, and says what to do
    command: Command | None = None
    # Seldom needed: files or folders of the package that its jobs use without importing them.
    code: Sequence[str] = ()
    reads: Sequence[str] = ()  # the common keys that its tables depend on, besides model and alpha
    implied: Callable[["Run"], bool] | None = None  # whether to run with defaults, unasked


@dataclass
class Run:
    """What a stage is planned within."""

    config: "Common"
    model: "Model"
    resolved: dict[str, Any]  # the config as it is recorded
    works: dict[str, Work]  # of the stages so far
    key: str  # of this stage
    stage: Stage

    @property
    def root(self) -> str:
        return f"results/{self.config.name}"

    def job(
        self,
        function: Function,
        arguments: Mapping[str, Any],
        tables: Mapping[str, Schema],
        *,
        rule: str | None = None,
        inputs: Mapping[str, File] = {},
        folder: str = "tables",
        **options: Any,
    ) -> Job:
        """A job that writes `tables`. It runs again when its arguments, inputs or code change."""
        keys = ("name", "model", "alpha", self.key, *self.stage.reads)
        recorded = {key: value for key, value in self.resolved.items() if key in keys}
        stamp = {"config": json.dumps(recorded, ensure_ascii=False)}
        sources = [file.fingerprint for file in inputs.values()]
        fingerprint = self._fingerprint(function, arguments, tables, sources, stamp)
        outputs = {
            name: File(str(Path(self.root, folder, f"{name}.parquet")), fingerprint, schema)
            for name, schema in tables.items()
        }
        rule = rule or self.key
        options = {"message": f"Computing the {rule} tables"} | options
        stamp["numerics_version"] = numerics_version()
        return Job(rule, function, arguments, outputs, inputs, stamp=stamp, **options)

    def piece(
        self,
        rule: str,
        function: Function,
        arguments: Mapping[str, Any],
        tables: Mapping[str, Schema],
        *,
        label: str = "",
        inputs: Mapping[str, File] = {},
        **options: Any,
    ) -> Job:
        """One of many jobs, whose files in shards/ are named after what they hold."""
        sources = [file.fingerprint for file in inputs.values()]
        fingerprint = self._fingerprint(function, arguments, tables, sources)
        name = "-".join(filter(None, [rule, label, fingerprint]))
        outputs = {
            table: File(f"{self.root}/shards/{name}.{table}.parquet", fingerprint, schema)
            for table, schema in tables.items()
        }
        return Job(rule, function, arguments, outputs, inputs, piece=name, **options)

    def joined(
        self, pieces: Sequence[Job], function: Function | None = None, **options: Any
    ) -> Job:
        """The job that puts pieces' tables end to end. `function` takes `tables` and `inputs`."""
        tables = {name: file.schema for name, file in pieces[0].outputs.items() if file.schema}
        arguments = {"tables": tables} | options.pop("arguments", {})
        function = function or "vbd.sweeps.joining.joined"
        options = {"local": True, "megabytes": 600, "seconds": 0.3} | options
        return self.job(function, arguments, tables, inputs=files_of(pieces), **options)

    def _fingerprint(self, *content: Any) -> str:
        listed = [f"vbd.{part.removesuffix('.py').replace('/', '.')}." for part in self.stage.code]
        return fingerprint_of(FORMAT_VERSION, listed, content)


def files_of(pieces: Sequence[Job]) -> dict[str, File]:
    """All their outputs, named like `points.0`, in order."""
    return {
        f"{table}.{index}": file
        for index, piece in enumerate(pieces)
        for table, file in piece.outputs.items()
    }
