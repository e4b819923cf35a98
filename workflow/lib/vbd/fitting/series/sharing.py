"""Whether several series could be of populations with the same rates."""

import math
import re

import numpy as np

from vbd.inputs.visits import Series

# Of the test: what is plain by itself, and what is plain if two series never come near each other.
_PLAIN, _SUGGESTIVE = 1e-4, 0.05


def share_rates(series: Series) -> bool:
    """False only if they plainly do not."""
    if len(series.names) == 1 or series.by_type:
        return True
    counts = [series.counts[series.index == which] for which in range(len(series.names))]
    never_meet = 2 * min(each.max() for each in counts) < max(each.min() for each in counts)
    # Replicates are called alike, as pond 1 and pond 2 are. Foxes and hares are not.
    stems = {re.sub(r"\b\w\b|[\W\d_]", "", name.lower().replace("_", " ")) for name in series.names}
    if never_meet and series.side_by_side and len(stems) > 1:
        return False
    return _p_of_equal_growth(series) > (_SUGGESTIVE if never_meet else _PLAIN)


def _p_of_equal_growth(series: Series) -> float:
    """An F test of each series' mean departure from one law of growth, which may fall with n."""
    later, gaps = series.follows, series.gaps
    telling = (series.counts[later - 1] > 0) & (gaps > 0)
    later, gaps = later[telling], gaps[telling]
    starts, which = series.counts[later - 1], np.unique(series.index[later], return_inverse=True)[1]
    between, within = which.max(initial=0), len(later) - which.max(initial=0) - 2
    if not between or within < 2:
        return 1.0
    # Each step in units of its own spread.
    steps = (series.counts[later] - starts) / np.sqrt(starts * gaps)
    scale = np.sqrt(starts * gaps)
    # Births that crowding slows, and arrivals; each only if it has that sign.
    terms = [scale, -scale * starts, scale / starts]
    while (found := np.linalg.lstsq(np.transpose(terms), steps, rcond=None)[0])[1:].min(
        initial=0
    ) < 0:
        del terms[1 + int(np.argmax(found[1:] < 0))]
    residuals = steps - found @ terms
    departures = (np.bincount(which, residuals * scale) ** 2 / np.bincount(which, scale**2)).sum()
    rest = max(residuals @ residuals - departures, 1e-12)
    # Paulson's normal form of the F law, which spares a plan the import of SciPy.
    root, a, b = (
        (departures / between / (rest / within)) ** (1 / 3),
        2 / 9 / between,
        2 / 9 / within,
    )
    return math.erfc(((1 - b) * root - (1 - a)) / math.sqrt(2 * (a + b * root**2))) / 2
