"""Sizes beyond which a request is refused before anything is allocated."""

import math

from vbd.support.errors import InputError

N = 10**7
# At one point of a model with several types.
STATES = 10**6
ELIMINATION_MEGABYTES = 3000
SITES = 10**4
POINTS = 10**10
POINTS_IN_MEMORY = 10**7
AXIS_VALUES = 10**7
LISTED_POINTS = 10**6
SHARDS = 10**5
# Rates asked for times N, at one point: a full spectrum up to N = 50,000.
SPECTRUM_WORK = 50_000**2
STORED_ROWS = 2 * 10**9
TRANSIENT_N = 10**5
TRANSIENT_VALUES = 10**8
SIMULATED_EVENTS = 10**11
PATH_EVENTS = 10**7
CLONE_N = 5000
CLONE_TIME = 25_000  # the critical process needs 40 sizes for each unit of time
CLONE_WORK = 10**12
CLONE_SIZE = 10**4  # cells of a clone that is fitted
CLONE_PARTS = 100
CLONE_TIMES = 200
COUNT = 10**5
SERIES_COUNT = 10**9
GROUPS = 200
DEFAULT_BOOTSTRAP = 199
DROP = 1.920729410347062  # in log-likelihood, to a 95% limit: half the point of chi-squared
REPLICATES = 10**5
PREVIEW_STATES = 48  # of each distribution in the report
EXPRESSION_LENGTH = 1000
EXPRESSION_DEPTH = 60
# The solvers rescale as they go, and one step must not overflow.
SMALLEST_DEATH = 1e-50
LARGEST_RATE = 1e50


def require(key: str, amount: float, limit: int, unit: str, fix: str) -> None:
    """Refuse `amount` of `unit` if it is over `limit`."""
    if amount > limit:
        # Rounded up, or an amount just over the limit would read as the limit itself.
        shown = f"{math.ceil(amount):,}" if amount < 1e15 else f"{min(amount, 1e308):.2g}"
        raise InputError(f"{key}: {shown} {unit} is over the limit of {limit:,}; {fix}.")


def require_spectrum(key: str, rates: int, size: int) -> None:
    """Refuse `rates` decay rates at N = `size` if they would take too long."""
    if min(rates, size) * size > SPECTRUM_WORK:
        raise InputError(
            f"{key}: {min(rates, size):,} decay rates at N = {size:,} are over the limit; ask for "
            f"{SPECTRUM_WORK // size:,} at most (a full spectrum needs N <= 50,000)."
        )
