"""A config to the jobs of a run. The rules read everything from a `Plan`."""

import math
from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from importlib.metadata import version
from pathlib import Path
from typing import Any

from vbd.config.data import DataFile
from vbd.config.load import validate
from vbd.config.section import is_off
from vbd.pipeline.config import config_type
from vbd.stages import STAGES, all_stages
from vbd.stages.definition import File, Job, Run, Work
from vbd.support.errors import InputError
from vbd.support.fingerprint import fingerprint
from vbd.support.locations import REPORT, shown_path
from vbd.support.regimes import DEFAULT_ALPHA
from vbd.support.sources import file_digest, numerics_version
from vbd.support.version import VERSION
from vbd.sweeps.task import kind_of

_FORMATS = ("png", "pdf")
_FOR_DRAWING = (
    "pandas",
    "matplotlib.backends.backend_agg",
    "matplotlib.backends.backend_pdf",
    "fontTools.subset",
)
# Starting a process costs about as much as drawing this many figures.
_FIGURES_IN_A_JOB = 3


class Plan:
    """Making one checks the config and its files. It writes nothing.

    Figures are drawn in up to `cores` jobs for each stage, but those in `targets` alone. Set both
    before asking for the jobs.
    """

    cores = 1
    targets: Collection[str] = ()

    def __init__(self, data: Mapping[str, Any]) -> None:
        self.config = validate(config_type(), data)
        self.root = f"results/{self.config.name}"
        self.resolved = self._resolved()
        self.works: dict[str, Work] = {}
        for key, stage in all_stages().items():
            run = Run(self.config, self.config.model, self.resolved, self.works, key, stage)
            settings = getattr(self.config, key)
            if (
                settings is None
                and stage.implied
                and not is_off(data.get(key))
                and stage.implied(run)
            ):
                settings = stage.settings()
            if settings is not None:
                self.works[key] = stage.plan(run, settings)
        if not self.works:
            first = next(iter(STAGES))
            raise InputError(
                f"{first}: missing; add one, such as `{first}: {{N: [50, 100], phi_star: 0.4}}`."
            )
        self.computing = [job for work in self.works.values() for job in work.jobs]

    @cached_property
    def drawing(self) -> list[Job]:
        return [job for key in self.works for job in self._drawing(key)]

    @property
    def jobs(self) -> list[Job]:
        return [*self.computing, *self.drawing, self.reporting]

    @property
    def sources(self) -> dict[str, str]:
        """The data files, by stage."""
        sections = {key: getattr(self.config, key) for key in self.works}
        return {key: shown_path(s.file) for key, s in sections.items() if isinstance(s, DataFile)}

    def _resolved(self) -> dict[str, Any]:
        """The config with its defaults, one spelling of each value, and no local paths."""
        config, model = self.config, self.config.model
        defaults = {"methods": list(kind_of(model).default_methods(model))}
        if model.loses_one_at_rate_one:
            defaults |= {"alpha": DEFAULT_ALPHA}  # type: ignore[dict-item]
        data = config.model_dump(mode="json")
        return _tidied(data | {key: defaults[key] for key in defaults if data[key] is None})

    @property
    def tables(self) -> list[str]:
        """With the shards, so that one that is missing is made again."""
        paths = (file.path for job in self.computing for file in job.outputs.values())
        return [path for path in paths if Path(path).parent != Path(self.root)]

    @property
    def figures(self) -> list[str]:
        return [file.path for job in self.drawing for file in job.outputs.values()]

    @property
    def notes(self) -> list[str]:
        notes = (note for work in self.works.values() for note in work.notes)
        return [*self.config.model.notes, *notes]

    def summary(self) -> str:
        shards = [job for job in self.computing if job.points]
        if not shards:
            return f"{', '.join(self.works)} -> {self.root}"
        seconds = sum(job.seconds for job in shards)
        unit, length = ("h", 3600) if seconds > 7200 else ("min", 60) if seconds > 120 else ("s", 1)
        return (
            f"{points_in(shards):,} points in {len(shards):,} shard(s), estimated "
            f"CPU time {seconds / length:,.1f} {unit} -> {self.root}"
        )

    def _drawing(self, key: str) -> Iterator[Job]:
        """A stage's figures share a fingerprint, so how they are dealt out changes nothing."""
        work, options = self.works[key], self.config.figures.model_dump(include={"dpi", "colormap"})
        if not work.figures:
            return
        inputs = {name: file for name, file in work.files.items() if "/tables/" in file.path}
        sources = [file.fingerprint for file in inputs.values()]
        function = "vbd.figures.render.draw_all"
        shared = fingerprint(function, work.figures, sources, options)
        asked = {Path(path).stem for path in self.targets if f"{self.root}/figures/" in path}
        rest = [name for name in work.figures if name not in asked]
        count = min(self.cores, math.ceil(len(rest) / _FIGURES_IN_A_JOB))
        batches = [[name] for name in work.figures if name in asked]
        for index, names in enumerate(batches + [rest[i::count] for i in range(count)], 1):
            yield Job(
                f"draw_{key}_{index}",
                function,
                {"figures": {name: work.figures[name] for name in names}} | options,
                {
                    f"{name}.{kind}": File(f"{self.root}/figures/{name}.{kind}", shared)
                    for name in names
                    for kind in _FORMATS
                },
                inputs,
                message=f"Drawing {', '.join(names)}",
                seconds=0.6 * len(names),
                local=True,
                preload=[*_FOR_DRAWING, *(str(work.figures[name].function) for name in names)],
            )

    def _used_settings(self) -> dict[str, Any]:
        """The stages' sections, the keys that were given, and the defaults that matter."""
        stages = all_stages()
        read = {name for key in self.works for name in stages[key].reads}
        used = {"name", *self.works, *self.config.model_fields_set} | (read & {"methods"})
        if self.works.keys() - self.sources.keys():  # a fit to a data file has models of its own
            used |= {"model", "alpha"}
        if self.config.model.kind == "lattice":
            used.add("simulation")
        return {key: _filled(value) for key, value in self.resolved.items() if key in used}

    @cached_property
    def reporting(self) -> Job:
        inputs = {name: file for job in self.drawing for name, file in job.outputs.items()}
        chapters, captions = {}, {}
        for key, work in self.works.items():
            captions[key] = {name: figure.caption for name, figure in work.figures.items()}
            if work.chapter:
                chapters[key] = (work.chapter, work.notes)
                inputs |= {f"{key}/{name}": work.files[name] for name in work.chapter.tables}
        model, settings = self.config.model, self._used_settings()
        arguments = {
            "config": settings,
            "sources": self.sources,
            "model": (model.name or model.description)
            if "model" in self.config.model_fields_set
            else None,
            "versions": {
                "vbd-sweep": VERSION,
                "numerics": numerics_version(),
                "snakemake": version("snakemake"),
            },
            "chapters": chapters,
            "captions": captions,
        }
        function, message = "vbd.report.page.write_report", "Writing the report"
        shown = [(chapter._replace(template=None), notes) for chapter, notes in chapters.values()]
        folders = [REPORT, *(c.template.parent for c, _ in chapters.values() if c.template)]
        files = [file for folder in folders for file in sorted(folder.glob("*.*"))]
        templates = [file_digest(file) for file in files if file.suffix != ".py"]
        sources = [inputs[name].fingerprint for name in sorted(inputs)]
        mark = fingerprint(function, VERSION, settings, self.sources, shown, templates, sources)
        page = File(f"{self.root}/report.html", mark)
        return Job(
            "report", function, arguments, {"page": page}, inputs, message, local=True, seconds=1
        )


def points_in(jobs: Iterable[Job]) -> int:
    """Of the stage that has the most, since several may go over one grid."""
    by_rule = Counter[str]()
    for job in jobs:
        by_rule[job.rule] += job.points
    return max(by_rule.values(), default=0)


def _filled(section: Any) -> Any:
    """Without the keys that hold nothing."""
    if not isinstance(section, dict):
        return section
    return {key: value for key, value in section.items() if value not in ([], {})}


def _tidied(data: Any) -> Any:
    """Without nulls, and with files by their names alone."""
    if not isinstance(data, dict):
        return data
    return {
        key: Path(value).name if key == "file" and isinstance(value, str) else _tidied(value)
        for key, value in data.items()
        if value is not None
    }
