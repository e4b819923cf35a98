"""The one definition of a stage that fits data. Each of the three gives only its design."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Annotated, Any, TypeVar

from pydantic import BeforeValidator

from vbd.config import fields as f
from vbd.config.data import DataFile
from vbd.config.section import default
from vbd.fitting.candidate import Request, require_known
from vbd.fitting.case import Case, Settings
from vbd.fitting.design import Design
from vbd.inputs.source import WHOLE_FILE
from vbd.stages.definition import Chapter, Command, Figure, Run, Work, files_of
from vbd.support.errors import InputError, shorten

T = TypeVar("T")

_HERE = "vbd.stages.fits.compute"
_MOST_JOBS = 8  # for one model
MOST_FIGURES = 24


def _pairs(given: Any) -> Any:
    """From the command line's NAME=VALUE, and NAME=LOW:HIGH."""
    if not isinstance(given, list):
        return given
    for word in (word for word in given if "=" not in str(word)):
        raise InputError(f"{f.HERE}: {shorten(word)} has no value; write NAME=VALUE.")
    pairs = (str(word).split("=", 1) for word in given)
    return {name.strip(): text.split(":") if ":" in text else text for name, text in pairs}


class FitSection(DataFile):
    """The keys of every fit."""

    models: Annotated[list[Any], f.LISTED] = default([])
    """Names of models, or in a config also typed ones. By default the usual ones."""
    birth: f.Text | None = None
    """With death, the rates of a typed model to fit."""
    death: f.Text | None = None
    """With birth."""
    fixed: Annotated[dict[str, f.Number], BeforeValidator(_pairs)] = default({})
    """Parameters to hold, such as N=150."""
    bounds: Annotated[dict[str, Any], BeforeValidator(_pairs)] = default({})
    """Ranges of parameters, such as N=100:500; in a config, N: [100, 500]."""
    time_limit: f.Positive = default(600)
    """Seconds of computing for one model and group. What is unfinished by then is left out."""

    def specs(self, key: str) -> dict[str, Any]:
        """The models that were asked for, by label, as they were given."""
        specs = [
            part for s in self.models for part in (s.split(",") if isinstance(s, str) else [s])
        ]
        if self.birth or self.death:
            specs.append({"birth": self.birth, "death": self.death})
        found: dict[str, Any] = {}
        for spec in specs:
            if isinstance(spec, dict):
                typed = page_name("typed", sum(isinstance(s, dict) for s in found.values()))
                label = str(spec.get("name") or typed)
                spec = {name: value for name, value in spec.items() if name != "name"}
            else:
                label = spec = str(spec).strip().lower()
            if found.setdefault(label, spec) != spec:
                raise InputError(f"{key}.models: two are called {label!r}; rename one.")
        return found

    def request(self, key: str, label: str, model: T, several: bool) -> Request[T]:
        """With `several` models, a fixed value or a bound applies to those that have it."""
        return Request(label, model, self.fixed, self.bounds, prefix=f"{key}.", shared=several)


def command(help: str, power: str) -> Command:
    return Command(help, {"power": power}, {"models": "model"})


def plan_fits(
    run: Run,
    section: FitSection,
    design: Design,
    settings: Settings,
    *,
    rule: str,
    cases: Sequence[Case],
    figures: dict[str, Figure],
    title: str,
    remark: str,
    notes: list[str],
) -> Work:
    """Each model has its own jobs, so that none waits for another, and one more job ranks them."""
    # A value or a bound that several models share must apply to one of them.
    asked = [case.candidate for case in cases if case.candidate.request.prefix]
    known = dict.fromkeys(name for chosen in asked for name in ("N", *chosen.names))
    require_known(section.request(run.key, "any of the models", None, True), known)
    schemas, pieces = design.schemas(cases), []
    for label in dict.fromkeys(case.candidate.label for case in cases):
        # A group goes with its reference.
        families: dict[str, list[Case]] = {}
        for case in (case for case in cases if case.candidate.label == label):
            families.setdefault(case.reference or case.group, []).append(case)
        for part in pages(families, -(-len(families) // _MOST_JOBS)):
            own = [case for family in part.values() for case in family]
            seconds = sum(min(design.seconds(case, settings), section.time_limit) for case in own)
            arguments = {"design": design, "cases": own, "settings": settings}
            piece = run.piece(
                rule,
                f"{_HERE}.fit_tables",
                arguments | {"time_limit": section.time_limit},
                schemas,
                message=f"Fitting {label}",
                seconds=seconds,
                megabytes=700,
                preload=design.solvers(own[0]),
            )
            pieces.append(piece)
    data = {case.group: case.data for case in sorted(cases, key=lambda c: c.reference is not None)}
    whole = run.job(
        f"{_HERE}.ranked_tables",
        {"design": design, "data": data, "schemas": schemas},
        schemas | design.summaries,
        inputs=files_of(pieces),
        local=True,
        seconds=1,
    )
    shown = {"table": design.table, "remark": remark, "groups": list(data)}
    chapter = Chapter(
        title,
        Path(__file__).with_name("chapter.html.j2"),
        [design.table, *(["series_forecast"] if "series_forecast" in schemas else [])],
        shown | {"grouped": is_grouped(data), "drawn": _figures_by_group(figures)},
        f"{_HERE}.chapter",
    )
    return Work([*pieces, whole], figures, chapter, notes, shares=(design, list(cases)))


def _figures_by_group(figures: Mapping[str, Figure]) -> dict[str, str]:
    return {figure.arguments.get("group", ""): name for name, figure in figures.items()}


def figures_of(
    name: str, function: str, caption: str, groups: Sequence[str], **arguments: Any
) -> dict[str, Figure]:
    """One for each of the first groups."""
    arguments["grouped"] = is_grouped(groups)
    return {
        page_name(name, index): Figure(function, caption, {"group": group} | arguments)
        for index, group in enumerate(groups[:MOST_FIGURES])
    }


def is_grouped(groups: Sequence[str] | Mapping[str, Any]) -> bool:
    return list(groups) != [WHOLE_FILE]


def pages(groups: Mapping[str, T], size: int) -> list[dict[str, T]]:
    items = list(groups.items())
    return [dict(items[start : start + size]) for start in range(0, len(items), size)]


def page_name(name: str, index: int) -> str:
    return f"{name}_{index + 1}" if index else name
