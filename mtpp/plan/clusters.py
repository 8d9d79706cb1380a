"""Groups of markets that lie near each other."""

import numpy as np
from numpy.typing import NDArray

from mtpp.problem.instance import Instance


def market_clusters(instance: Instance) -> NDArray[np.bool_]:
    """Mark the nodes of each cluster that average linkage forms, but for the last, which has all markets."""
    from scipy.cluster.hierarchy import linkage  # slow to import, and seldom needed

    markets = instance.market_positions
    if len(markets) < 3:
        return np.zeros((0, len(instance.nodes)), dtype=bool)
    travel = instance.travel[np.ix_(markets, markets)]
    apart = np.minimum(travel, travel.T)[np.triu_indices(len(markets), 1)]
    apart = np.minimum(apart, 2 * apart[np.isfinite(apart)].max(initial=1.0))
    members = list(markets[:, np.newaxis] == np.arange(len(instance.nodes)))
    for one, other in linkage(apart, "average")[:-1, :2].astype(int):
        members.append(members[one] | members[other])
    return np.array(members[len(markets) :])
