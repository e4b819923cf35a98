"""How large an experiment tells the models apart."""

from pathlib import Path
from typing import Annotated

from vbd.config import fields as f
from vbd.config.section import Section, default
from vbd.models.built_in import VBD
from vbd.stages.definition import Chapter, Figure, Job, Run, Stage, Work
from vbd.stages.power.clones import Truth, clone_job
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.tables.schemas import Schema

POWER = Schema("group:text rival:text niches:int", "N:int phi_star power replicates:int")
_CAPTION = (
    "The share of simulated experiments in which vBD leads each rival by 4 or more in AIC, when "
    "vBD is true. The grey line marks 80%. Only the first twelve groups are drawn."
)
_CLONE_CAPTION = (
    "The share of simulated experiments in which the true model of clones leads each rival by 4 or "
    "more in AIC. Clones are taken to be independent. The grey line marks 80%."
)


class Power(Section):
    N: f.Size | None = None
    """With phi_star, the truth to simulate. By default, the estimates of the fit stage."""
    phi_star: f.PhiStar | None = None
    niches: f.Wholes = default([10, 30, 100, 300, 1000])
    truth: Truth | None = None
    """A model of clones to simulate. By default, the best one of the fit_clones stage."""
    rivals: f.Names = ()
    """The models of clones to tell it from. By default all that suit the sizes."""
    clones: f.Wholes = default([100, 300, 1000, 3000])
    """In an experiment, over all its times."""
    replicates: Annotated[int, f.whole(1, limits.REPLICATES)] = 100
    seed: f.Seed = 1


def plan(run: Run, section: Power) -> Work:
    """For counts, for clones, or for both, as the keys and the other stages suggest."""
    given = section.model_fields_set
    of_clones = "fit_clones" in run.works or bool(given & {"truth", "clones", "rivals"})
    of_counts = "fit" in run.works or bool(given & {"N", "phi_star", "niches"}) or not of_clones
    jobs, figures = [], {}
    if of_counts:
        jobs.append(_niche_job(run, section))
        figures["power"] = Figure("vbd.stages.power.figures.power", _CAPTION)
    if of_clones:
        settings = section.rivals, section.clones, section.replicates, section.seed
        jobs.append(clone_job(run, section.truth, *settings))
        figures["clone_power"] = Figure("vbd.stages.power.figures.clone_power", _CLONE_CAPTION)
    template = Path(__file__).with_name("chapter.html.j2")
    return Work(jobs, figures, Chapter("Power to tell the models apart", template, list(figures)))


def _niche_job(run: Run, section: Power) -> Job:
    if run.model != VBD:
        raise InputError("power: is for the vbd model; remove it or set `model: vbd`.")
    missing = [key for key in ("N", "phi_star") if getattr(section, key) is None]
    if len(missing) == 1 or (missing and "fit" not in run.works):
        raise InputError(f"power.{missing[0]}: missing; give N and phi_star, or add a fit stage.")
    limits.require("power.N", section.N or 0, limits.COUNT, "cells", "use a smaller N")
    return run.job(
        "vbd.stages.power.compute.power_table",
        {"section": section},
        {"power": POWER},
        inputs={"fit": run.works["fit"].files["fit"]} if missing else {},
        seconds=len(section.niches) * section.replicates / 10,
        compiles=VBD.kind,
    )


STAGE = Stage(Power, plan, code=("stages/power", "fitting", "dynamics", "inputs/clone_sizes.py"))
