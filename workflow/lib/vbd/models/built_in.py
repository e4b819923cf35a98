"""The table of built-in models, and models from what a config or a caller gives."""

from collections.abc import Mapping
from typing import TypeVar

from vbd.models.cycle import Cycle
from vbd.models.lattice import Lattice, Torus
from vbd.models.model import Bounds, Model, typed_model
from vbd.models.one_step import OneStep
from vbd.models.reactions import Reactions
from vbd.support.errors import InputError, shorten, suggest

M = TypeVar("M", bound=Model)

BUILT_IN: dict[str, Model] = {}
# Any other parameter is 0 or more.
_BOUNDS = {**Lattice.bounds, "stages": Bounds(1, 41, whole=True), "advantage": Bounds(-1)}


class _Mutant(Reactions):
    @property
    def loses_one_at_rate_one(self) -> bool:
        return True


def _add(name: str, model: M) -> M:
    model.name = name
    model.bounds = {key: _BOUNDS.get(key, Bounds(0)) for key in model.parameters}
    BUILT_IN[name] = model
    return model


VBD = _add("vbd", OneStep("n*(N - n)/(N*(1 - phi_star))", "n"))
_add("sis", OneStep("R0*(n*(N - n)/N)", "n"))
_add("logistic", OneStep("R0*(n*(N - n)/N)", "n*(1 + c*n/N)"))
_add("ricker", OneStep("R0*n*exp(-c*n/N)", "n"))
_add("allee", OneStep("R0*(n*(N - n)/N)*n/(n + A*N)", "n"))
_add("linear", OneStep("R0*n", "n"))
_add(
    "progeny",
    Reactions(
        reactions={"S -> 2 S": "R0*S*(N - S - T)/N", "S -> T": "S", "T -> 0": "g*T"}, count="S"
    ),
)
_add(
    "licensing",
    Reactions(
        reactions={
            "S -> 2 S": "k1*S*(N - S)/N",
            "S -> L": "k2*S",
            "L -> S": "k3*L*(N - S)/N",
            "2 L -> 0": "k4*L*(L - 1)/N",
        },
        limits={"L": "3*N"},
    ),
)
_add(
    "mutant",
    _Mutant(
        reactions={
            "W -> 2 W": "W*(N - W - M)/(N*(1 - phi_star))",
            "M -> 2 M": "(1 + advantage)*M*(N - W - M)/(N*(1 - phi_star))",
            "W -> 0": "W",
            "M -> 0": "M",
        },
        start={"W": 1, "M": 1},
    ),
)
_add("cycle", Cycle())
_add("ring", Torus("a ring of N sites", [(1,)], most_exact=18))
_add("square", Torus("N sites with 4 neighbours each", [(1, 0), (0, 1)], most_exact=16))
_add("hexagonal", Torus("N sites with 6 neighbours each", [(1, 0), (0, 1), (1, -1)], most_exact=16))


def as_model(model: object, key: str = "model") -> Model:
    """A model from its name, from a mapping as in a config, or from itself."""
    if isinstance(model, Model):
        return model
    if isinstance(model, Mapping):
        return typed_model(key, model)
    name = str(model).strip().lower()
    if name not in BUILT_IN:
        raise InputError(f"{key}: {shorten(model)} is not built in; {suggest(model, BUILT_IN)}")
    return BUILT_IN[name]


def as_one_step(model: object, key: str, purpose: str) -> OneStep:
    """Likewise, where only births and deaths will do."""
    found = as_model(model, key)
    if not isinstance(found, OneStep):
        raise InputError(
            f"{key}: {purpose} needs a model that changes by one at a time; give a birth and a "
            "death rate, or a name such as vbd."
        )
    return found
