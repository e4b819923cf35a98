"""Anderson's extrapolation (1965) of an iteration on positive vectors, in their logarithms.

It only proposes the next vector. That is still positive, and the iteration still has to confirm it.
"""

import numpy as np

from vbd.support.arrays import Floats

_DEPTH = 6


class Extrapolation:
    def __init__(self, size: int) -> None:
        self._changes, self._moves = np.empty((2, _DEPTH, size))
        self._last: tuple[Floats, Floats] | None = None
        self._count = 0

    def correction(self, step: Floats) -> Floats:
        """What to add to the logarithms, after the iteration itself has added `step`."""
        step, extra = step - step.mean(), np.zeros(len(step))
        if self._last is not None:
            row, (last_step, last_extra) = self._count % _DEPTH, self._last
            change = step - last_step
            scale = 1 / (np.sqrt(change @ change) + 1e-100)
            self._changes[row], self._moves[row] = scale * change, scale * (step + last_extra)
            self._count += 1
            changes, moves = self._changes[: self._count], self._moves[: self._count]
            gram = changes @ changes.T + 1e-13 * np.eye(len(changes))
            extra = np.clip(-np.linalg.solve(gram, changes @ step) @ moves, -1, 1)
        self._last = step, extra
        return extra
