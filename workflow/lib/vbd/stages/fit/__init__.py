"""Do counts of cells per niche look limited by space?"""

from pathlib import Path

from vbd.config import fields as f
from vbd.config.data import DataFile
from vbd.inputs.counts import read_counts
from vbd.inputs.source import WHOLE_FILE
from vbd.models.built_in import VBD
from vbd.stages.definition import Chapter, Command, Figure, Run, Stage, Work
from vbd.stages.fits import dealt, page_name, pages
from vbd.support.errors import InputError
from vbd.tables.schemas import Schema, with_intervals

_ESTIMATES = with_intervals("N", ":int") + " " + with_intervals("phi_star mean dispersion")
TABLES = {
    "fit": Schema(
        "group:text model:text",
        f"log_likelihood aic delta_aic free_parameters:int p_value {_ESTIMATES} regime:text "
        f"regimes_in_interval:text {with_intervals('log10_extinction_time log10_extinction_days')} "
        "on_boundary:flag N_identified:flag niches:int empty_cells:int zeros:int conclusion:text "
        "verdict:text",
    ),
    "fit_curves": Schema("group:text model:text count:int", "observed:int expected"),
    "fit_surface": Schema("group:text N:int phi_star", "delta_log_likelihood regime:text"),
}
_CAPTION = (
    "Left: the counts and each fitted model, with its AIC above the best. Right: the likelihood "
    "of vBD over the phase diagram. The solid contour spans the 95% intervals of N and φ*."
)


class Fit(DataFile):
    column: f.Names = ()
    """The column of counts, by name, letter or position. Give several for a group each."""
    frequency: f.Names = ()
    """The column of the niches that had each count, or none."""
    division_period: f.Duration | None = None
    """Such as "24 h", for extinction times in days or years."""


def plan(run: Run, section: Fit) -> Work:
    if run.model != VBD:
        raise InputError("fit: is for the vbd model; remove it or set `model: vbd`.")
    groups, notes = read_counts(section, section.column, section.frequency)
    options = {
        "period": section.division_period or run.config.time_unit,
        "replicates": section.bootstrap,
        "seed": section.seed,
        "alpha": run.resolved["alpha"],
    }
    pieces = [
        run.piece(
            "fit_group",
            "vbd.stages.fit.compute.fit_tables",
            {"groups": part} | options,
            TABLES,
            message=f"Fitting {sum(counts.niches.total() for counts in part.values()):,} niches",
            seconds=len(part) * (0.5 + section.bootstrap / 100),
            compiles=VBD.kind,
        )
        for part in dealt(groups)
    ]
    grouped = list(groups) != [WHOLE_FILE]
    figures = {
        page_name("fit", index): Figure(
            "vbd.stages.fit.figures.fit", _CAPTION, {"groups": list(page), "grouped": grouped}
        )
        for index, page in enumerate(pages(groups, 4))
    }
    template = Path(__file__).with_name("chapter.html.j2")
    chapter = Chapter(
        "Do these niches look limited by space?", template, ["fit"], {"grouped": grouped}
    )
    return Work([*pieces, run.joined(pieces)], figures, chapter, notes)


STAGE = Stage(
    Fit,
    plan,
    Command(
        "test counts of cells per niche for crowding",
        also={"power": "add the power against sample size"},
    ),
    code=("stages/fit", "stages/fits.py", "fitting"),
)
