"""The figures' captions."""

from functools import cache

import yaml

from vbd.approximations.methods import METHODS
from vbd.pipeline.plan import Figure
from vbd.support.locations import REPORT


@cache
def _captions() -> dict[str, str]:
    return yaml.safe_load((REPORT / "captions.yaml").read_text(encoding="utf-8"))


def caption(figure: Figure) -> str:
    method = figure.arguments.get("method")
    return _captions()[figure.function].format(method=method and METHODS[method].label)
