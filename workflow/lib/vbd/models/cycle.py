"""vBD with a cell cycle of several stages: a set of reactions for each number of stages."""

import math
from collections.abc import Mapping
from functools import cache
from itertools import pairwise
from typing import Any

from vbd.models.equations import System
from vbd.models.expression import Tree
from vbd.models.reactions import Reactions
from vbd.models.space import Space, Structured


class Cycle(Structured):
    kind = "reactions"
    has_well_mixed = True

    @property
    def spec(self) -> dict[str, Any]:
        return {"name": "cycle"}

    @property
    def expressions(self) -> tuple[Tree, ...]:
        return "phi_star", "stages"

    @property
    def description(self) -> str:
        return (
            "a cell passes each stage at 1/((2 - phi_star)^(1/stages) - 1); after the last it "
            "divides with probability 1 - n/N, and starts again; it is lost at rate 1"
        )

    @property
    def loses_one_at_rate_one(self) -> bool:
        return True

    @property
    def shaping(self) -> tuple[str, ...]:
        return "N", "stages"

    def types_at(self, point: Mapping[str, float]) -> tuple[str, ...]:
        return _staged(int(point["stages"])).types

    def system(self, point: Mapping[str, float]) -> System:
        return _staged(int(point["stages"])).system(_paced(point))

    def space(self, point: Mapping[str, float]) -> Space:
        return _staged(int(point["stages"])).space(_paced(point))

    def reach(self, key: str, state: Mapping[str, int], point: Mapping[str, float]) -> Space:
        return _staged(int(point["stages"])).reach(key, state, _paced(point))

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        return _staged(int(point["stages"])).state_of(key, given, point)


def _paced(point: Mapping[str, float]) -> dict[str, float]:
    """With the rate of a stage that keeps the fixed point at phi_star."""
    pace = 1 / math.expm1(math.log1p(1 - point["phi_star"]) / point["stages"])
    return {"N": point["N"], "pace": pace}


@cache
def _staged(stages: int) -> Reactions:
    types = [f"stage{index + 1}" for index in range(stages)]
    first, last, cells = types[0], types[-1], "+".join(types)
    reactions = [f"{name} -> 0: {name}" for name in types]
    reactions += [f"{a} -> {b}: pace*{a}" for a, b in pairwise(types)]
    reactions.append(f"{last} -> 2 {first}: pace*{last}*(N - ({cells}))/N")
    reactions.append(f"{last} -> {first}: pace*{last}*({cells})/N")
    return Reactions(reactions=reactions, start={first: 1})
