"""How often an experiment would tell a true model of clones from its rivals."""

from collections.abc import Sequence

import numpy as np

from vbd.fitting.bootstrap import Bootstrap
from vbd.fitting.clones.candidate import candidate
from vbd.fitting.clones.likelihood import Likelihood
from vbd.fitting.clones.search import Search
from vbd.fitting.parameters import Values
from vbd.fitting.verdicts import LEAD, aic
from vbd.inputs.clone_sizes import Clones

_TOLERANCE = 1e-2  # in log-likelihood, which is little beside a lead of 4


def power(
    model: str,
    values: Values,
    design: Clones,
    rivals: Sequence[str],
    total: int,
    bootstrap: Bootstrap,
) -> dict[str, float]:
    """How often `model` leads each rival by LEAD, with `total` clones spread as in the `design`."""
    probabilities = Likelihood(model, design).probabilities(values) * (1 - 1e-12)
    ends = np.round(np.cumsum(design.totals) / design.totals.sum() * total).astype(int)

    def leads(rng: np.random.Generator) -> list[float]:
        clones = design.with_table(
            rng.multinomial(np.diff(ends, prepend=0), probabilities).astype(float)
        )
        own, *others = (_aic(name, clones) for name in (model, *rivals))
        return [other - own for other in others]

    wins = (bootstrap.run(total, leads) >= LEAD).mean(axis=0)
    return dict(zip(rivals, wins.tolist(), strict=True))


def _aic(model: str, clones: Clones) -> float:
    chosen = candidate(model, clones, {})
    best = Search(chosen, Likelihood(model, clones), _TOLERANCE).best
    return aic(best.log_likelihood, len(chosen.free))
