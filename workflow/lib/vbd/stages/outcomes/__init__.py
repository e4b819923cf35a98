"""Which outcome comes first, and when, at every point of the grid."""

import re
from collections.abc import Collection
from typing import Annotated, Any

from pydantic import WithJsonSchema

from vbd.config import fields as f
from vbd.config.section import Section, default
from vbd.models.parser import parse
from vbd.models.question import Question, as_question, require_names
from vbd.stages.definition import Chapter, Figure, Job, Run, Stage, Work
from vbd.stages.outcomes.survey import Survey
from vbd.stages.points import tables_at
from vbd.stages.sweep import Shown, Swept, shard_options
from vbd.support import limits
from vbd.support.errors import InputError, suggest
from vbd.sweeps.shards import cut_by_cost
from vbd.tables.schemas import POINT, Schema

TABLES = {
    "outcomes": Schema(
        f"{POINT} outcome:text",
        "probability log10_probability log10_mean_time log10_sd_time null_reason:text formula",
    ),
    "outcome_quantiles": Schema(f"{POINT} outcome:text level", "log10_time"),
}
_HERE = "vbd.stages.outcomes"
_CAPTIONS = {
    "probability": "The probability that “{}” comes before every other outcome.",
    "time": "The mean time until “{}”, among the runs in which it comes first.",
    "formula": "The exact probability of “{}” over that of the formula. White is within 5%.",
}


class OutcomesSection(Section):
    initial: Annotated[Any, WithJsonSchema({"type": ["number", "string", "object"]})]
    """The state to start from: a count, or a number for each type. Expressions are rounded."""
    until: Annotated[Any, WithJsonSchema({"type": ["object", "string", "array"]})]
    """A condition for each outcome, such as `recovered: n >= N/2`. The first that holds wins."""
    quantiles: f.Fractions | None = None
    """Levels of the quantiles of each outcome's time."""
    formula: dict[str, f.Text] = default({})
    """For an outcome, a formula to compare its probability with."""


def plan(run: Run, section: OutcomesSection) -> Work:
    if not isinstance(swept := run.works.get("grid"), Swept):
        raise InputError("grid: missing; outcomes are found at its points, so add one.")
    model, grid = swept.task.model, swept.grid
    question = as_question(section.until, section.initial, section.quantiles or (), "outcomes.")
    rows = len(grid) * len(question.outcomes) * (1 + len(question.levels))
    limits.require("outcomes", rows, limits.STORED_ROWS, "stored rows", "use a smaller grid")
    tables, survey = tables_at(swept.task, TABLES), Survey(model, question, grid)
    _check_formulas(section.formula, question, ["N", *model.parameters, *model.fixed])

    shards: list[Job] = []
    for part in cut_by_cost(grid, survey.seconds(grid), run.config.shards.seconds):
        arguments = {"model": model, "question": question, "grid": part, "formula": section.formula}
        options: dict[str, Any] = shard_options(part, "the outcomes of ") | {
            "seconds": float(survey.seconds(part).sum()),
            "megabytes": survey.megabytes(part),
            "preload": ["scipy.optimize"] if question.levels else [],
        }
        shards.append(
            run.piece("outcomes_shard", f"{_HERE}.compute.rows", arguments, tables, **options)
        )
    join = run.joined(
        shards,
        f"{_HERE}.findings.joined_with_findings",
        arguments={"days": swept.shares.days},
        message="Joining the outcomes",
        local=rows <= 10**7,
        seconds=0.3 + 5e-7 * rows,
    )
    names = survey.outcomes
    swept.add_layers(join.outputs["outcomes"], f"{_HERE}.layers.all_layers", names)
    figures = _figures(swept.shares, names, section.formula)
    chapter = Chapter("Outcomes: which comes first, and when", tables=["outcomes"])
    borrowed = {"points": swept.files["points"]}
    return Work([*shards, join], figures, chapter, survey.notes, borrowed)


def _check_formulas(formulas: dict[str, str], question: Question, known: list[str]) -> None:
    start = question.initial if isinstance(question.initial, dict) else ["n"]
    for name, text in formulas.items():
        key = f"outcomes.formula.{name}"
        if name not in question.outcomes:
            raise InputError(f"{key}: is not an outcome; {suggest(name, question.outcomes)}")
        require_names(key, parse(key, text), [*known, *start])


def _figures(shown: Shown, names: list[str], formulas: Collection[str]) -> dict[str, Figure]:
    # Names go into those of files only if all are safe there, whatever the letter case.
    safe = len({name.lower() for name in names if re.fullmatch(r"(?a)\w{1,40}", name)}) == len(
        names
    )
    figures = {}
    for index, name in enumerate(names, 1):
        wanted = {
            "probability": len(names) > 1,
            "time": name != "never",
            "formula": name in formulas,
        }
        for what in filter(wanted.get, wanted):
            figures[f"outcome_{name if safe else index}_{what}"] = Figure(
                f"{_HERE}.figures.{what}",
                _CAPTIONS[what].format(name),
                {"shown": shown, "outcome": name},
            )
    return figures


STAGE = Stage(OutcomesSection, plan, reads=("grid",))
