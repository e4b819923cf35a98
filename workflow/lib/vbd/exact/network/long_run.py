"""Where a chain is after infinite time, if some of its classes are never left."""

import numpy as np
from scipy.sparse import csr_array

from vbd.exact.network.chain import Network
from vbd.exact.network.scaled import Scaled
from vbd.exact.wide import NOTHING
from vbd.support.arrays import Floats


def long_run(network: Network, start: Floats) -> Scaled:
    """The limit from the distribution `start`, given that it takes no exit.

    One state of each closed class is its root. The law within a class is in proportion to the
    time spent in each state between two visits to the root, which is a sum of positive terms.
    """
    closed = network.trapped()
    _, first, classes = np.unique(network.classes[closed], return_index=True, return_inverse=True)
    is_root = np.isin(np.arange(len(network)), closed[first])
    returning = is_root[network.rates.indices]
    returns = np.bincount(network.sources, network.rates.data * returning, len(network))
    rates = csr_array(network.rates.multiply(~is_root))
    rates.eliminate_zeros()
    # A root that is a class by itself may be left at any rate.
    exits = network.exits + returns + (network.outflow == 0)
    factors = Network(rates, exits, network.coordinates).factors()

    times = factors.occupation(Scaled.of(is_root.astype(float))).at(closed)
    law = times.over(times.totals(classes).at(classes))
    if len(first) > 1:
        # Each class is weighed by the flow into its root, of which the start may be a part.
        visits = factors.occupation(Scaled.of(start)).at(network.sources[returning])
        flows = visits.times(Scaled.of(network.rates.data[returning]))
        alone = closed[network.outflow[closed] == 0]
        held = Scaled.of(start[alone])
        parts = Scaled(np.append(flows.mantissa, held.mantissa), np.append(flows.power, held.power))
        ends = np.append(network.rates.indices[returning], alone)
        law = law.times(parts.totals(network.classes[ends]).at(network.classes[closed]))
    whole = Scaled(np.zeros(len(network)), np.full(len(network), NOTHING))
    whole.mantissa[closed], whole.power[closed] = law.over(law.total())
    return whole
