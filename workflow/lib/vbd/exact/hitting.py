"""The chance that a one-step chain reaches a state, and the time that it then takes.

Given that it gets there, the chain is again a one-step chain (Doob), which is never lost on the
way. Its time is a sum of independent times, one for each step towards the target. One pass from
the far end gives that chain and the mean and variance of each step, with positive terms only.
"""

from vbd.exact.wide import NOTHING, Wide, logarithm, lowered, narrow, split
from vbd.support.arrays import Floats, Ints
from vbd.support.jit import lean_kernel, step


@lean_kernel
def hitting(towards: Floats, away: Floats, spans: Ints, found: Floats, rates: Floats) -> None:
    """Each row of `spans` has a row of the rates, its farthest state, the start and the target.

    Going beyond the farthest state is failure. A row of `found` gets the logarithms of the chance,
    the mean time and its variance. `rates` gets those of the last conditioned chain.
    """
    zero, one = (0.0, NOTHING), split(1.0, 0)
    for index in range(len(spans)):
        row, farthest, start, target = (
            spans[index, 0], spans[index, 1], spans[index, 2], spans[index, 3]
        )  # fmt: skip
        direction = 1 if target > start else -1
        # Of the step from the state before: its chances to fail and to succeed, and its time.
        fails, succeeds, time, spread = one, zero, zero, zero
        chance, mean, variance = one, zero, zero
        for n in range(farthest, target, direction):
            if towards[row, n] == 0.0:  # no way back from here
                fails, succeeds, rates[0, n], rates[1, n] = one, zero, 1.0, 0.0
                continue
            forth, back = split(towards[row, n], 0), split(away[row, n], 0)
            loss = _times(back, fails)
            onward, setback = _plus(forth, loss), _times(back, succeeds)
            rates[0, n], rates[1, n] = narrow(*onward), narrow(*setback)
            wait, stay = _over(one, onward), _over(one, _plus(onward, setback))
            fails, succeeds, before = _times(loss, wait), _times(forth, wait), time
            time = _times(wait, _plus(one, _times(setback, before)))
            detour = _plus(time, before)
            spread = _plus(
                _times(wait, _plus(stay, _times(setback, spread))),
                _times(_times(setback, stay), _times(detour, detour)),
            )
            if (n - start) * direction >= 0:
                chance = _times(chance, succeeds)
                mean, variance = _plus(mean, time), _plus(variance, spread)
        found[index, 0] = logarithm(chance)
        found[index, 1], found[index, 2] = logarithm(mean), logarithm(variance)


@step
def _plus(a: Wide, b: Wide) -> Wide:
    top = max(a[1], b[1])
    return split(lowered(a[0], top - a[1]) + lowered(b[0], top - b[1]), top)


@step
def _times(a: Wide, b: Wide) -> Wide:
    return split(a[0] * b[0], a[1] + b[1])


@step
def _over(a: Wide, b: Wide) -> Wide:
    return split(a[0] / b[0], a[1] - b[1])
