"""The triangular factors of a chain, and the two linear systems that they solve."""

from typing import NamedTuple

from vbd.exact.network.dissection import Fronts
from vbd.exact.network.scaled import Scaled
from vbd.exact.network.segments import add, add_multiple, dot, segment
from vbd.exact.wide import split
from vbd.support.arrays import Ints
from vbd.support.jit import lean_kernel, step


class Factors(NamedTuple):
    """The negative generator as (1 - lower) pivots (1 - upper), packed pivot by pivot."""

    fronts: Fronts
    lower: Scaled
    pivots: Scaled
    upper: Scaled

    def occupation(self, start: Scaled) -> Scaled:
        """The mean time spent in each state, from a distribution."""
        return self._solve(self.upper, self.lower, start)

    def reward(self, rates: Scaled) -> Scaled:
        """What is gathered before the exit, from each state. Rates of 1 give the mean time."""
        return self._solve(self.lower, self.upper, rates)

    def _solve(self, forward: Scaled, backward: Scaled, given: Scaled) -> Scaled:
        order = self.fronts.order
        values, result = given.at(order), Scaled.empty(len(order))
        _substitute(self.fronts, forward, self.pivots, backward, values, Scaled.empty(len(order)))
        result.mantissa[order], result.power[order] = values
        return result


@lean_kernel
def _substitute(
    fronts: Fronts, forward: Scaled, pivots: Scaled, backward: Scaled, values: Scaled, local: Scaled
) -> None:
    stored = 0
    for front in range(len(fronts.pivots)):
        members = fronts.members[fronts.first_member[front] : fronts.first_member[front + 1]]
        _gather(members, values, local)
        for k in range(fronts.pivots[front]):
            rest, state = len(members) - k - 1, members[k]
            mantissa, power = split(local.mantissa[k], local.power[k])
            add_multiple(
                segment(local, k + 1, rest), segment(forward, stored, rest), mantissa, power
            )
            local.mantissa[k] = mantissa / pivots.mantissa[state]
            local.power[k], stored = power - pivots.power[state], stored + rest
        _scatter(members, local, values)
    for front in range(len(fronts.pivots) - 1, -1, -1):
        members = fronts.members[fronts.first_member[front] : fronts.first_member[front + 1]]
        _gather(members, values, local)
        for k in range(fronts.pivots[front] - 1, -1, -1):
            rest = len(members) - k - 1
            stored -= rest
            add(local, k, *dot(segment(backward, stored, rest), segment(local, k + 1, rest)))
            local.mantissa[k], local.power[k] = split(local.mantissa[k], local.power[k])
        _scatter(members[: fronts.pivots[front]], local, values)


@step
def _gather(members: Ints, values: Scaled, local: Scaled) -> None:
    for i, state in enumerate(members):
        local.mantissa[i], local.power[i] = values.mantissa[state], values.power[state]


@step
def _scatter(members: Ints, local: Scaled, values: Scaled) -> None:
    for i, state in enumerate(members):
        values.mantissa[state], values.power[state] = local.mantissa[i], local.power[i]
