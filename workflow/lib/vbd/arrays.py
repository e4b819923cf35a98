"""Names for array types."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Array = NDArray[Any]
Columns = dict[str, Array]


class Labels(NamedTuple):
    """A column of text as indices into `names`, with -1 for null."""

    codes: Array
    names: Sequence[str]
