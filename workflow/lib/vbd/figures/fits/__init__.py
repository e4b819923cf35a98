"""The figures of the three fits, and how they all show a model."""

from collections.abc import Iterable
from typing import Any

from vbd.figures import palette, style
from vbd.support.wording import model_label

Looks = dict[str, dict[str, Any]]
_OF_NOISE = {"detection": (0, (4, 2))}  # dashes; any other noise has dots


def looks(models: Iterable[str]) -> Looks:
    """A model keeps its colour under any noise. One that has none of its own gets a spare one."""
    parts = {model: model.partition("+")[::2] for model in models}
    families = sorted({family for family, _ in parts.values()})
    own = {
        name: palette.colour(name)
        for name in families
        if palette.colour(name) != palette.colour("")
    }
    spare = [colour for colour in palette.SERIES if colour not in own.values()] or list(
        palette.SERIES
    )
    others = [name for name in families if name not in own]
    own |= {name: spare[index % len(spare)] for index, name in enumerate(others)}
    return {
        model: style.line(family)
        | {"color": own[family]}
        | ({"ls": _OF_NOISE.get(noise, ":")} if noise else {})
        for model, (family, noise) in parts.items()
    }


def with_aic(model: str, behind: float) -> str:
    return f"{style.literal(model_label(model), 30)} (ΔAIC {behind:,.1f})"
