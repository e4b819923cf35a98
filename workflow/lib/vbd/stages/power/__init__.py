"""How large an experiment tells the models apart."""

from pathlib import Path
from typing import Annotated

from vbd.config import fields as f
from vbd.config.section import Section, default
from vbd.models.built_in import VBD
from vbd.stages.definition import Chapter, Figure, Run, Stage, Work
from vbd.support import limits
from vbd.support.errors import InputError
from vbd.tables.schemas import Schema

POWER = Schema("group:text rival:text niches:int", "N:int phi_star power replicates:int")
_CAPTION = (
    "The share of simulated experiments in which vBD leads each rival by 4 or more in AIC, when "
    "vBD is true. The grey line marks 80%. Only the first twelve groups are drawn."
)


class Power(Section):
    N: f.Size | None = None
    """With phi_star, the truth to simulate. By default, the estimates of the fit stage."""
    phi_star: f.PhiStar | None = None
    niches: f.Wholes = default([10, 30, 100, 300, 1000])
    replicates: Annotated[int, f.whole(1, limits.REPLICATES)] = 100
    seed: f.Seed = 1


def plan(run: Run, section: Power) -> Work:
    if run.model != VBD:
        raise InputError("power: is for the vbd model; remove it or set `model: vbd`.")
    missing = [key for key in ("N", "phi_star") if getattr(section, key) is None]
    if len(missing) == 1 or (missing and "fit" not in run.works):
        raise InputError(f"power.{missing[0]}: missing; give N and phi_star, or add a fit stage.")
    limits.require("power.N", section.N or 0, limits.COUNT, "cells", "use a smaller N")
    job = run.job(
        "vbd.stages.power.compute.power_table",
        {"section": section},
        {"power": POWER},
        inputs={"fit": run.works["fit"].files["fit"]} if missing else {},
        seconds=len(section.niches) * section.replicates / 10,
        compiles=VBD.kind,
    )
    figures = {"power": Figure("vbd.stages.power.figures.power", _CAPTION)}
    template = Path(__file__).with_name("chapter.html.j2")
    return Work([job], figures, Chapter("Power to tell the models apart", template, ["power"]))


STAGE = Stage(Power, plan, code=("stages/power", "fitting"))
