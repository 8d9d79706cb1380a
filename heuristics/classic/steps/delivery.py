"""How much of the demand some routes can bring home, whatever it costs."""

from typing import NamedTuple

import numpy as np

from heuristics.classic.steps.routing import RouteLists
from mtpp.problem.instance import Instance

_SOURCE, _SINK = 0, 1
_LARGEST_FLOW = 2**30


class Delivery(NamedTuple):
    """The units that stay behind, the products that they belong to, and the vehicles left with room."""

    missing: int
    short: list[int]
    roomy: list[int]


def largest_delivery(instance: Instance, routes: RouteLists) -> Delivery:
    """Send a maximum flow from the products through the markets to the vehicles."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import maximum_flow

    markets, call = np.unique([stop for route in routes for stop in route], return_inverse=True)
    caller = np.repeat(np.arange(len(routes)), [len(route) for route in routes])
    seller, product = instance.supply[markets].nonzero()
    kinds, capacity = len(instance.products), instance.fleet.capacity or instance.total_demand
    size = 2 + kinds + len(markets) + len(routes)
    goods, shops, vehicles = np.split(np.arange(2, size), [kinds, -len(routes)])
    arcs = [
        np.broadcast_arrays(_SOURCE, goods, instance.demand),
        np.broadcast_arrays(goods[product], shops[seller], instance.supply[markets[seller], product]),
        np.broadcast_arrays(shops[call], vehicles[caller], capacity),
        np.broadcast_arrays(vehicles, _SINK, capacity),
    ]
    tails, heads, limits = np.hstack(arcs)
    # SciPy counts in 32 bits. Larger loads go in lots, and the pricing of the plan has the last word.
    lot = -(-capacity // _LARGEST_FLOW)
    limits = np.where(tails == _SOURCE, limits // lot, -(-limits // lot)).astype(np.int32)
    graph = csr_array((limits, (tails.astype(np.int32), heads.astype(np.int32))), (size, size))
    flow = maximum_flow(graph, _SOURCE, _SINK).flow
    # The first two rows hold the flow from the source to each product, and from each vehicle to the sink.
    sent, ends = np.zeros(size, dtype=np.int64), slice(flow.indptr[2])
    sent[flow.indices[ends]] = abs(flow.data[ends])
    missing, roomy = limits[:kinds] - sent[goods], sent[vehicles] < limits[-1]
    return Delivery(int(missing.sum()), missing.nonzero()[0].tolist(), roomy.nonzero()[0].tolist())
