"""Several types of individual, and reactions between them."""

from collections import Counter
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from vbd.models.equations import System, read_reactions, read_sum, write_sum
from vbd.models.expression import Call, Tree, evaluate, names
from vbd.models.model import describe
from vbd.models.parser import parse
from vbd.models.space import Space, Structured
from vbd.support import limits
from vbd.support.errors import InputError, shorten, suggest
from vbd.support.values import as_integer, in_full

_RESERVED = ("N", "probability", "state", "error")


class Reactions(Structured):
    kind = "reactions"

    def __init__(
        self,
        *,
        reactions: object,
        count: object = None,
        limits: Mapping[str, Any] | None = None,
        start: Mapping[str, Any] | None = None,
        parameters: Mapping[str, Any] | None = None,
    ) -> None:
        self.reactions = read_reactions(reactions)
        used = (name for r in self.reactions for name in (*r.reactants, *r.products))
        self.types = tuple(dict.fromkeys(used))
        for name in set(self.types) & set(_RESERVED):
            raise InputError(f"model.reactions: {name!r} is reserved; give that type another name.")
        self.count = self._read_count(count)
        self.limits = self._by_type("model.limits", limits)
        self._given_start = self._by_type("model.start", start)
        self.start = self._given_start or self._default_start()
        self._set_constants(parameters)
        self.has_start = bool(self._given_start)

    def _read_count(self, given: object) -> Counter[str]:
        if given is None:
            return Counter(self.types)
        text = " + ".join(map(str, given)) if isinstance(given, list | tuple) else str(given)
        count = read_sum("model.count", text)
        for name in (count.keys() or {text}) - set(self.types):
            raise InputError(f"model.count: {name!r} is not a type; {suggest(name, self.types)}")
        return count

    def _by_type(self, key: str, given: object) -> dict[str, str]:
        if not isinstance(given, Mapping | None):
            example = f"{{{self.types[0]}: N}}"
            raise InputError(f"{key}: {shorten(given)} is not allowed; give pairs, as {example}.")
        for name, text in (given or {}).items():
            if name not in self.types:
                raise InputError(f"{key}.{name}: is not a type; {suggest(name, self.types)}")
            if set(names(parse(f"{key}.{name}", str(text)))) & set(self.types):
                raise InputError(
                    f"{key}.{name}: {shorten(text)} depends on the state; use N and parameters "
                    "here, and put shared space into the rates, as in (N - S - T)/N."
                )
        return {name: str(text) for name, text in (given or {}).items()}

    @property
    def tries_multiples(self) -> bool:
        """Whether multiples of the start are states too: one alone may be unable to grow."""
        return not self._given_start and set(self.start.values()) == {"1"}

    def _default_start(self) -> dict[str, str]:
        """As few counted individuals as lead to all, and hosts in the other places if needed."""
        makers = sorted(self.count, key=lambda name: -len(self._made_from({name: 1})))
        start: dict[str, int] = {}
        for name in makers:
            if not start or name not in self._made_from(start):
                start[name] = 1
        missing = {name for r in self.reactions for name in r.reactants} - self._made_from(start)
        # A host is needed to spread. What makes the counted types from nothing is no host.
        raising = [
            r
            for i, r in enumerate(self.reactions)
            if self.change_in_count(i) > 0
            and self.count.keys() & {*r.reactants, *names(parse(r.key, r.rate))}
        ]
        hosts = missing & {name for r in raising for name in r.reactants} - set(self.count)
        if len(hosts) == 1 and not missing - self._made_from(start | dict.fromkeys(hosts, 2)):
            return dict.fromkeys(start, "1") | {hosts.pop(): f"N - {len(start)}"}
        if missing:
            name = min(missing)
            raise InputError(
                f"model.start: missing; {name!r} never arises from one {makers[0]}, so correct "
                f"its name or give a state to start from, as {{{makers[0]}: 1, {name}: N - 1}}."
            )
        return dict.fromkeys(start, "1")

    def _made_from(self, start: Mapping[str, int]) -> set[str]:
        """The types that can be present while the count is not 0, whatever the rates."""
        plenty = 2 * max(max(r.reactants.values(), default=1) for r in self.reactions) + 1
        queue, found = [Counter(start)], set(start)
        seen = {frozenset(start.items())}
        for state in queue:
            if len(found) == len(self.types) or len(queue) > 20_000:
                return set(self.types)
            for reaction in (r for r in self.reactions if r.reactants <= state):
                after = state - reaction.reactants + reaction.products
                after &= Counter(dict.fromkeys(after, plenty))
                if self.count_of(after) and frozenset(after.items()) not in seen:
                    seen.add(frozenset(after.items()))
                    found |= after.keys()
                    queue.append(after)
        return found

    def count_of(self, state: Mapping[str, int]) -> int:
        return sum(weight * state.get(name, 0) for name, weight in self.count.items())

    def change_in_count(self, index: int) -> int:
        reaction = self.reactions[index]
        return self.count_of(reaction.products) - self.count_of(reaction.reactants)

    @property
    def count_text(self) -> str:
        return write_sum(self.count)

    @property
    def spec(self) -> dict[str, Any]:
        spec = {
            "reactions": [f"{r.equation}: {r.rate}" for r in self.reactions],
            "count": self.count_text,
            "limits": self.limits,
            "start": self._given_start,
            "parameters": dict(self.constants),
        }
        return {key: value for key, value in spec.items() if value}

    @cached_property
    def expressions(self) -> tuple[Tree, ...]:
        """The rates, then the limit of each type, then its number at the start."""
        return (
            *(parse(reaction.key, reaction.rate) for reaction in self.reactions),
            *(parse("model.limits", self.limits.get(name, "N")) for name in self.types),
            *(parse("model.start", self.start.get(name, "0")) for name in self.types),
        )

    @property
    def states(self) -> tuple[str, ...]:
        return self.types

    @property
    def description(self) -> str:
        lines = [f"{r.equation} at {shorten(r.rate)}" for r in self.reactions]
        lines += [f"count {self.count_text}", *(f"{k} up to {v}" for k, v in self.limits.items())]
        if list(self.start.values()) != ["1"]:
            lines.append("start " + ", ".join(f"{k} = {v}" for k, v in self.start.items()))
        return "; ".join(lines)

    @cached_property
    def shaping(self) -> set[str]:
        """Those in limits and the start, and those that may stop a rate, as K in K - S."""

        def stopping(tree: Tree) -> set[str]:
            if not isinstance(tree, Call) or not set(names(tree)) & set(self.types):
                return set()
            if tree.operator in ("+", "-", "min", "max"):
                return set(names(tree))
            return set().union(*map(stopping, tree.arguments))

        rates, others = self.trees[: len(self.reactions)], self.trees[len(self.reactions) :]
        return {"N"}.union(*map(stopping, rates), *map(names, others))

    def limits_and_start(self, point: Mapping[str, float]) -> tuple[list[int], list[int]]:
        values = [float(evaluate(tree, point)) for tree in self.trees[len(self.reactions) :]]
        most, start = [], []
        for name, limit, number in zip(self.types, values, values[len(self.types) :], strict=False):
            for key, value, top in (("limits", limit, limits.N), ("start", number, limit)):
                if not 0 <= value <= top:
                    raise InputError(
                        f"model.{key}.{name}: is {in_full(value)} at {describe(point)}; keep it "
                        f"within 0 to {in_full(top)}."
                    )
            most.append(int(limit + 1e-9))
            start.append(min(round(number), most[-1]))
        return most, start

    def system(self, point: Mapping[str, float]) -> System:
        rates, (most, start) = self.trees[: len(self.reactions)], self.limits_and_start(point)
        return System(
            self.types, self.reactions, rates, point, self.count, most, start, self.tries_multiples
        )

    def space(self, point: Mapping[str, float]) -> Space:
        from vbd.models.enumeration import enumerate_states  # one-step plans need no numba

        return enumerate_states(self.system(point))

    def reach(self, key: str, state: Mapping[str, int], point: Mapping[str, float]) -> Space:
        from vbd.models.enumeration import all_states

        system = self.system(point)
        for name, limit in zip(self.types, system.limits, strict=True):
            fix = f"at {describe(point)}, lower it or raise model.limits"
            limits.require(f"{key}.{name}", state[name], limit, f"of {name}", fix)
        start = [state[name] for name in self.types]
        try:
            return all_states(system._replace(start=start, tries_multiples=False))
        except InputError as error:
            raise InputError(f"{key}: cannot start from {describe(state)}. {error}") from None

    def state_of(self, key: str, given: Any, point: Mapping[str, float]) -> dict[str, int]:
        """A bare number is of the type that it starts from, with none of the others."""
        state = dict.fromkeys(self.types, 0)
        if not isinstance(given, Mapping):
            for first in (name for name in self.start if name in self.count):
                return state | {first: as_integer(key, given, 0, limits.N)}
            raise InputError(
                f"{key}: {shorten(given)} does not say how many there are of each type; give "
                f"pairs for {', '.join(self.types)}, such as {{{self.types[0]}: 1}}."
            )
        for name, number in given.items():
            if name not in state:
                raise InputError(f"{key}.{name}: is not a type; {suggest(name, self.types)}")
            state[name] = as_integer(f"{key}.{name}", number, 0, limits.N)
        return state
