"""vBD on sites with neighbours: the contact process, with cells that may also move."""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple, NoReturn

import numpy as np

from vbd.models.expression import Tree
from vbd.models.model import Bounds, NotApplicable
from vbd.models.space import Space, Structured
from vbd.support import limits
from vbd.support.arrays import Ints
from vbd.support.errors import InputError, shorten
from vbd.support.values import as_integer


class Sites(NamedTuple):
    """Site i has the neighbours from first[i] to first[i + 1]."""

    first: Ints
    neighbours: Ints

    def __len__(self) -> int:
        return len(self.first) - 1


class Lattice(Structured):
    """A subclass gives the sites."""

    kind = "lattice"
    has_well_mixed = has_gaps_in_size = True
    bounds = {"phi_star": Bounds(below=1), "motility": Bounds(0, 1e30, default=0)}  # noqa: RUF012
    layout: str  # in words
    most_exact: int  # sites

    def sites(self, size: int) -> Sites:
        raise NotImplementedError

    def symmetries(self, size: int) -> Ints:
        """A group of permutations that keep neighbours neighbours, one in each row."""
        return np.arange(size)[None]

    def is_exact(self, size: float) -> bool:
        return size <= self.most_exact

    def require_exact(self, key: str, size: int) -> None:
        if not self.is_exact(size):
            self.refuse_as_too_large(key, size)

    def refuse_as_too_large(self, key: str, size: int) -> NoReturn:
        raise NotApplicable(
            f"{key}: a niche of {size} sites is only simulated, which gives no patterns and "
            f"nothing over time; use {self.most_exact} sites at most."
        )

    def site_names(self, size: int) -> list[str]:
        return [f"site{index + 1}" for index in range(size)]

    @property
    def expressions(self) -> tuple[Tree, ...]:
        return "phi_star", "motility"

    @property
    def description(self) -> str:
        return (
            f"{self.layout}; a cell is lost at rate 1; onto a random neighbouring site, if it is "
            "empty, a cell divides at 1/(1 - phi_star) and moves at `motility`"
        )

    @property
    def loses_one_at_rate_one(self) -> bool:
        return True

    def space(self, point: Mapping[str, float]) -> Space:
        from vbd.models.patterns import pattern_space  # only this needs numba

        return pattern_space(self, int(point["N"]), division_rate(point), point["motility"])

    def reach(self, key: str, state: Mapping[str, int], point: Mapping[str, float]) -> Space:
        """With no columns, as a symmetry may have merged patterns."""
        from vbd.models.patterns import with_empty

        self.require_exact("N", int(point["N"]))
        space = self.space(point)
        row = space.find(key, state) if any(state.values()) else len(space.counts)
        return with_empty(space).reached_from(row)

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        """A bare number fills the first sites. Otherwise give 1 for each site that is filled."""
        size = int(point["N"])
        names = self.site_names(size)
        if not isinstance(given, Mapping):
            given = dict.fromkeys(names[: as_integer(key, given, 0, size)], 1)
        for name in map(str, given):
            if name not in names:
                raise InputError(f"{key}.{name}: is not a site; choose from {shorten(names)}.")
        filled = {str(k): as_integer(f"{key}.{k}", value, 0, 1) for k, value in given.items()}
        return dict.fromkeys(names, 0) | filled


def division_rate(point: Mapping[str, float]) -> float:
    return 1 / (1 - point["phi_star"])


class Torus(Lattice):
    """A regular lattice that is wrapped at its edges."""

    def __init__(self, layout: str, steps: list[tuple[int, ...]], most_exact: int) -> None:
        """`steps` lead to half of the neighbours, and their opposites to the rest."""
        self.layout, self.most_exact = layout, most_exact
        self._steps = np.array([*steps, *(-np.array(steps))])
        self._dimensions = len(steps[0])

    @property
    def spec(self) -> dict[str, Any]:
        return {"name": self.name}

    def check_size(self, key: str, size: int) -> None:
        limits.require(key, size, limits.SITES, "sites", "use a smaller niche")
        if self._dimensions == 1 and size < 3:
            raise InputError(f"{key}: {size} sites make no ring; give 3 or more.")
        side = math.isqrt(size)
        if self._dimensions == 2 and (side < 3 or side**2 != size):
            nearest = "9 or 16" if side < 3 else f"{side**2} or {(side + 1) ** 2}"
            raise InputError(
                f"{key}: a {self.name} lattice cannot have {size} sites; give a square number "
                f"from 9 up, such as {nearest}."
            )

    def _places(self, size: int) -> Ints:
        """A row of coordinates for each site."""
        shape = (round(size ** (1 / self._dimensions)),) * self._dimensions
        return np.indices(shape).reshape(self._dimensions, -1).T

    def _sites_at(self, places: Ints, size: int) -> Ints:
        side = round(size ** (1 / self._dimensions))
        return places % side @ side ** np.arange(self._dimensions)[::-1]

    def sites(self, size: int) -> Sites:
        neighbours = self._sites_at(self._places(size)[:, None] + self._steps, size)
        return Sites(np.arange(size + 1) * len(self._steps), neighbours.ravel())

    def symmetries(self, size: int) -> Ints:
        """Every shift, after every rotation or reflection that keeps the steps."""
        places, steps, d = self._places(size), set(map(tuple, self._steps)), self._dimensions
        matrices = np.indices((3,) * d * d).reshape(d * d, -1).T.reshape(-1, d, d) - 1
        turns = [m for m in matrices if set(map(tuple, self._steps @ m)) == steps]
        return np.vstack([self._sites_at(places @ m + places[:, None], size) for m in turns])
