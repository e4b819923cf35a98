"""The paper's quantitative statements, each against our numbers.

The statements are about the paper's own settings, so they are computed at those and do not
follow the config. Each verdict is derived, by the criterion stored beside it.
"""

import math
from collections import Counter
from collections.abc import Iterator
from itertools import groupby

import numpy as np
import pandas as pd

from vbd.api import solve, sweep
from vbd.stages.definition import FINDINGS, Part, Rows
from vbd.stages.paper.niches import niche_rows
from vbd.stages.paper.settings import Paper
from vbd.support.regimes import DEFAULT_ALPHA
from vbd.support.wording import from_log10

HOLDS, IN_PART, FAILS = "holds", "holds in part", "fails"
# As they come in the paper.
_ORDER = (
    "gap_ratio gap_bound qss_formula mode_root mode sse_formula sse_beats_lna "
    "best_method_quasi_steady best_method_bimodal best_method_unimodal qss_beats_wkb "
    "passage_beats_flux crypt_time_shortest crypt_time_longest blood_time_shortest "
    "blood_time_longest blood_outlives_host"
).split()
_MOST = 0.9  # the share of points at which a general statement must be true
_SHARE = f"true at {_MOST:.0%} or more of the points; in part, at some"
_FACTOR = 2.0  # how far a time may be from a rounded one in print
_TIME = (
    f"the extreme is within a factor of {_FACTOR:g}; in part, the time is within that at some φ*"
)


def claim_tables() -> Rows:
    paper = Paper()
    points, scores = sweep(100, paper.phi_star)
    rows = [*_spectrum(points), *_modes(), *_methods(points, scores), *_times(paper), *_misprints()]
    verdicts = Counter(row["verdict"] for row in rows)
    found = (
        f"Of the paper's {len(rows)} claims, {verdicts[HOLDS]} hold, {verdicts[IN_PART]} hold in "
        f"part and {verdicts[FAILS]} fail."
    )
    ordered = [row | {"order": _ORDER.index(row["claim"]) + 1} for row in rows]
    return {"claims": ordered, FINDINGS: [found]}


def _claim(
    name: str,
    statement: str,
    printed: str,
    computed: str,
    criterion: str,
    holds: bool,
    holds_for: str = "",
) -> Part:
    """`holds_for` is where it is true, if it is not true throughout."""
    return {
        "claim": name,
        "statement": statement,
        "printed": printed,
        "computed": computed,
        "criterion": criterion,
        "verdict": HOLDS if holds else IN_PART if holds_for else FAILS,
        "holds_for": holds_for or None,
    }


def _rounded(name: str, statement: str, printed: str, value: float) -> Part:
    places = len(printed.partition(".")[2])
    holds = round(value, places) == float(printed)
    return _claim(name, statement, printed, f"{value:.4g}", "rounds to the printed value", holds)


def _share(name: str, statement: str, printed: str, true: pd.Series) -> Part:
    """`true` is indexed by phi*."""
    computed = f"true at {true.sum()} of {len(true)} points"
    holds = true.mean() >= _MOST
    return _claim(name, statement, printed, computed, _SHARE, holds, "" if holds else _where(true))


def _where(true: pd.Series) -> str:
    """The runs of phi* at which something is true."""
    runs = [
        [phi for phi, _ in run] for is_so, run in groupby(true.items(), lambda x: x[1]) if is_so
    ]
    spans = [f"{run[0]:g} to {run[-1]:g}" if len(run) > 1 else f"{run[0]:g}" for run in runs]
    return f"φ* = {', '.join(spans)}" if spans else ""


def _spectrum(points: pd.DataFrame) -> Iterator[Part]:
    points = pd.concat([sweep(100, 0)[0], points])  # the paper takes the limit of small phi*
    ratio = 10 ** (points.log10_lambda2 - points.log10_lambda1).min()
    statement = f"The smallest λ2/λ1 over φ*, at N = 100; (λ2 − λ1)/λ1 there is {ratio - 1:.3g}"
    yield _rounded("gap_ratio", statement, "2.6", ratio)
    statement = "λ2 is always at least 2.6 λ1, at N = 100"
    yield _claim("gap_bound", statement, "≥ 2.6", f"{ratio:.4g}", "the bound is met", ratio >= 2.6)


def _modes() -> Iterator[Part]:
    s = solve(100, 0.4)
    assert s.qss_modes
    where = "at N = 100, φ* = 0.4"
    yield _rounded("mode_root", f"The closed form n*+ {where}", "38", s.qss_modes[1])
    statement = f"The most probable number of cells {where} is not the rate equation's"
    yield _claim("mode", statement, "not 40", str(s.mode), "the two differ", s.mode != 40)


def _methods(points: pd.DataFrame, scores: pd.DataFrame) -> Iterator[Part]:
    points = points.set_index("phi_star")
    for regime, method in {"quasi_steady": "qss", "bimodal": "sse", "unimodal": "hg"}.items():
        best = points.best_method[points.regime == regime]
        statement = f"The best method in the {regime.replace('_', '-')} regime, at N = 100"
        row = _share(f"best_method_{regime}", statement, method, best == method)
        shares = ", ".join(f"{name} at {count}" for name, count in best.value_counts().items())
        yield row | {"computed": f"{shares} of {len(best)} points"}

    distance = scores.pivot(index="phi_star", columns="method", values="hellinger")
    yield _share(
        "qss_beats_wkb",
        "QSS is closer than WKB, at N = 100",
        "in general",
        distance.qss < distance.wkb,
    )
    two_modes = distance[(points.regime != "unimodal").to_numpy()]
    statement = "SSE is closer than LNA outside the unimodal regime, at N = 100"
    yield _share("sse_beats_lna", statement, "consistently", two_modes.sse < two_modes.lna)

    scores = scores.set_index("phi_star")
    exact = points.log10_lambda1[scores.index].to_numpy()
    flux = (scores.log10_lambda1_flux - exact).abs().fillna(np.inf)
    passage = (scores.log10_lambda1_passage - exact).abs()
    statement = "Passage times estimate λ1 better than the flux, over five methods at N = 100"
    yield _share("passage_beats_flux", statement, "much closer", passage < flux)


def _times(paper: Paper) -> Iterator[Part]:
    crypt, blood = (
        pd.DataFrame(niche_rows(niche, paper.phi_star, DEFAULT_ALPHA)).set_index("phi_star")
        for niche in paper.niches
    )
    crypts = "quasi-steady extinction time of crypts of 4–6 cells that divide every 24–30 h"
    niches = "quasi-steady extinction time of niches of 100 cells that divide every 40 weeks"
    yield _end_of_range("crypt_time_shortest", crypts, crypt, "13", "days")
    yield _end_of_range("crypt_time_longest", crypts, crypt, "50", "years")
    yield _end_of_range("blood_time_shortest", niches, blood, "1e11", "years")
    yield _end_of_range("blood_time_longest", niches, blood, "1e13", "years")
    statement = f"The {niches} far exceeds a human life (1,000 years or more)"
    steady = blood[blood.regime == "quasi_steady"]
    yield _share("blood_outlives_host", statement, "much longer", steady.log10_years_low >= 3)


def _end_of_range(name: str, what: str, rows: pd.DataFrame, printed: str, unit: str) -> Part:
    """One end of a printed range of times, against the whole region and against each phi*."""
    end, target, margin = name.rpartition("_")[2], math.log10(float(printed)), math.log10(_FACTOR)
    low, high = rows[f"log10_{unit}_low"], rows[f"log10_{unit}_high"]
    near = (low - margin <= target) & (target <= high + margin)
    # The lifetime has no bound as phi* nears 1, so a grid's last point says nothing.
    extreme = low[rows.regime == "quasi_steady"].min() if end == "shortest" else math.inf
    computed = f"{from_log10(extreme)} {unit}" if end == "shortest" else "no limit as φ* nears 1"
    places = [
        f"{cells} cells at {_where(true)}" for cells, true in near.groupby(rows.cells) if true.any()
    ]
    if places and not (rows.regime[near] == "quasi_steady").any():
        places.append("none of which is quasi-steady by λ1 ≤ 0.01")
    statement, holds = f"The {end} {what}", abs(extreme - target) <= margin
    return _claim(name, statement, f"{printed} {unit}", computed, _TIME, holds, "; ".join(places))


def _misprints() -> Iterator[Part]:
    for method, phi in {"qss": 0.5, "sse": 0.2}.items():
        corrected, printed = sweep(100, phi, methods=[method, f"{method}_printed"])[1].hellinger
        yield _claim(
            f"{method}_formula",
            f"The printed {method.upper()} formula is the method: Hellinger distance at N = 100, "
            f"φ* = {phi}, as printed and as derived",
            f"{printed:.3g}",
            f"{corrected:.3g}",
            "the two agree to 1%",
            math.isclose(printed, corrected, rel_tol=0.01),
        )
