"""Do counts of cells per niche look limited by space?"""

from dataclasses import replace

from vbd.config import fields as f
from vbd.fitting.case import Case, Settings
from vbd.fitting.chains import common_types
from vbd.fitting.snapshot.candidate import RIVALS, candidate, counting_of, rivals
from vbd.fitting.snapshot.design import Snapshots
from vbd.fitting.snapshot.sample import Sample
from vbd.inputs.counts import read_counts
from vbd.models.built_in import as_model
from vbd.stages.definition import Figure, Run, Stage, Work
from vbd.stages.fits import FitSection, command, is_grouped, page_name, pages, plan_fits
from vbd.support.regimes import DEFAULT_ALPHA
from vbd.support.values import as_days

_CAPTION = (
    "Left: the counts and each fitted model, with its AIC above the best. Right, if vBD was "
    "fitted in full: its likelihood over the phase diagram. The solid contour spans the 95% "
    "intervals of N and φ*."
)


class SnapshotSection(FitSection):
    column: f.Names = ()
    """The column of counts, by name, letter or position. Give several for a group each."""
    frequency: f.Names = ()
    """The column of the niches that had each count, or none."""
    division_period: f.Duration | None = None
    """Such as "24 h", for extinction times in days or years."""
    counting: f.Text | None = None
    """Exact, or binomial if a known share of the cells is seen, as with --fixed detection=0.5."""


def plan(run: Run, section: SnapshotSection) -> Work:
    specs = {label: spec for label, spec in section.specs(run.key).items() if label not in RIVALS}
    models = {label: as_model(spec, f"{run.key}.models") for label, spec in specs.items()}
    models = models or {run.model.name or "typed": run.model}
    types = common_types(models.values())
    groups, notes = read_counts(section, section.column, section.frequency, types)
    counting = counting_of(f"{run.key}.counting", section.counting, section.fixed)
    cases = []
    for group, counts in groups.items():
        sample = Sample.of(counts)
        requests = (section.request(run.key, *pair, len(models) > 1) for pair in models.items())
        chosen = [candidate(replace(each, counting=counting), sample) for each in requests]
        cases += [Case(group, each, sample) for each in chosen + rivals(sample)]
    period = section.division_period or run.config.time_unit
    days, alpha = period and as_days("time_unit", period), run.resolved["alpha"] or DEFAULT_ALPHA
    figures = {
        page_name("fit", index): Figure(
            "vbd.figures.fits.snapshot.fit",
            _CAPTION,
            {"groups": list(page), "grouped": is_grouped(groups)},
        )
        for index, page in enumerate(pages(groups, 4))
    }
    return plan_fits(
        run,
        section,
        Snapshots(),
        Settings(section.bootstrap, section.seed, alpha, days or None),
        rule="fit_group",
        cases=cases,
        figures=figures,
        title="Do these niches look limited by space?",
        remark="A snapshot shows the shape of a distribution, not its cause.",
        notes=notes,
    )


STAGE = Stage(
    SnapshotSection,
    plan,
    command("test counts of cells per niche for crowding", "add the power against sample size"),
)
