"""The paper's quantitative statements, each against our numbers.

The statements are about the paper's own settings, so they are computed at those and do not
follow the config. "Holds" is always derived, by the criterion stored beside it.
"""

import math
from collections.abc import Iterator

import numpy as np
import pandas as pd

from vbd.api import solve, sweep
from vbd.approximations.methods import DEFAULT_ALPHA, DEFAULT_METHODS
from vbd.config.sections import Paper
from vbd.stages.niches import niche_rows
from vbd.stages.output import Part, Tables, tabulate
from vbd.support.wording import from_log10

_MOST = 0.9  # the share of points at which a general statement must be true
_SHARE = f"true at {_MOST:.0%} or more of the points"
_FACTOR = 2.0  # how far a time may be from a rounded one in print
_TIME = f"within a factor of {_FACTOR:g}"


def claim_tables() -> Tables:
    paper = Paper()
    points, scores = sweep(100, paper.phi_star)
    rows = [*_spectrum(points), *_modes(), *_methods(points, scores), *_times(paper), *_misprints()]
    return tabulate({"claims": rows})


def _claim(
    name: str, statement: str, printed: str, computed: str, criterion: str, holds: bool
) -> Part:
    words = {"statement": statement, "printed": printed, "computed": computed}
    return {
        "claim": name,
        **words,
        "criterion": criterion,
        "verdict": "holds" if holds else "fails",
    }


def _rounded(name: str, statement: str, printed: str, value: float) -> Part:
    places = len(printed.partition(".")[2])
    holds = round(value, places) == float(printed)
    return _claim(name, statement, printed, f"{value:.4g}", "rounds to the printed value", holds)


def _share(name: str, statement: str, printed: str, true: pd.Series) -> Part:
    computed = f"true at {true.sum()} of {len(true)} points"
    return _claim(name, statement, printed, computed, _SHARE, true.mean() >= _MOST)


def _spectrum(points: pd.DataFrame) -> Iterator[Part]:
    points = pd.concat([sweep(100, 0)[0], points])  # the paper takes the limit of small phi*
    ratio = 10 ** (points.log10_lambda2 - points.log10_lambda1).min()
    yield _rounded("gap_ratio", "The smallest λ2/λ1 over φ*, at N = 100", "2.6", ratio)
    statement = "λ2 is always at least 2.6 λ1, at N = 100"
    yield _claim("gap_bound", statement, "≥ 2.6", f"{ratio:.4g}", "the bound is met", ratio >= 2.6)


def _modes() -> Iterator[Part]:
    s = solve(100, 0.4)
    assert s.qss_modes
    where = "at N = 100, φ* = 0.4"
    yield _rounded("mode_root", f"The closed form n*+ {where}", "38", s.qss_modes[1])
    yield _rounded("mode", f"The most probable number of cells {where}", "38", s.mode)


def _methods(points: pd.DataFrame, scores: pd.DataFrame) -> Iterator[Part]:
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

    exact = np.repeat(points.log10_lambda1.to_numpy(), len(DEFAULT_METHODS))
    flux = (scores.log10_lambda1_flux - exact).abs().fillna(np.inf)
    passage = (scores.log10_lambda1_passage - exact).abs()
    statement = "Passage times estimate λ1 better than the flux, over five methods at N = 100"
    yield _share("passage_beats_flux", statement, "much closer", passage < flux)


def _times(paper: Paper) -> Iterator[Part]:
    crypt, blood = (
        pd.DataFrame(niche_rows(niche, paper.phi_star, DEFAULT_ALPHA)).query(
            "regime == 'quasi_steady'"
        )
        for niche in paper.niches
    )
    crypts = "quasi-steady extinction time of crypts of 4–6 cells that divide every 24–30 h"
    niches = "quasi-steady extinction time of niches of 100 cells that divide every 40 weeks"
    for name, what, rows, unit, printed in [
        ("crypt_time_shortest", f"The shortest {crypts}", crypt, "days", "13"),
        ("crypt_time_longest", f"The longest {crypts}, up to φ* = 0.995", crypt, "years", "50"),
        ("blood_time_shortest", f"The shortest {niches}", blood, "years", "1e11"),
        ("blood_time_longest", f"The longest {niches}, up to φ* = 0.995", blood, "years", "1e13"),
    ]:
        ends = rows[[f"log10_{unit}_low", f"log10_{unit}_high"]].to_numpy()
        value = ends.min() if name.endswith("shortest") else ends.max()
        holds = abs(value - math.log10(float(printed))) <= math.log10(_FACTOR)
        yield _claim(name, what, f"{printed} {unit}", f"{from_log10(value)} {unit}", _TIME, holds)
    statement = f"The {niches} far exceeds a human life (1,000 years or more)"
    yield _share("blood_outlives_host", statement, "much longer", blood.log10_years_low >= 3)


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
