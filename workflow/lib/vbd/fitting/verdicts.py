"""The standards of evidence of every fit, and the words that they share."""

import math
from collections.abc import Mapping, Sequence

# A lead in AIC that counts: the loser is then about seven times less likely.
LEAD = 4.0
REJECTED = 0.01


def aic(log_likelihood: float, free_parameters: int) -> float:
    return 2 * free_parameters - 2 * log_likelihood


def listed(names: Sequence[str], last: str = "and") -> str:
    return f" {last} ".join(filter(None, [", ".join(names[:-1]), names[-1]]))


def rejections(p_values: Mapping[str, float]) -> list[str]:
    """What the tests of fit say of the models, which are given by their labels."""
    if all(map(math.isnan, p_values.values())):
        return ["The test of fit was not run."]
    failed = [label for label, p in p_values.items() if p <= REJECTED]
    return [f"The test of fit rejects {listed(failed)} (p <= {REJECTED})."] if failed else []
