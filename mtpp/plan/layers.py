"""An instance as a graph with one source, so that depots and vehicle types need no rules of their own."""

import numpy as np

from mtpp.plan.legs import usable_legs
from mtpp.problem.instance import Instance

SOURCE = 0


class LayeredGraph:
    """A copy of the markets for each vehicle type. Node `SOURCE` stands for every depot.

    A route stays in one layer, so its links carry its type's depot and rate. With `by_vehicle`, each vehicle
    has a layer of its own.

    Attributes
    ----------
    type_of, kinds, counts, legs
        For each layer: the index of its vehicle type, that type, how many vehicles it has, and their legs.
    copies
        The node of each market in each layer.
    node_of
        The node of each position of the instance in each layer.
    place
        The position in the instance of each node.
    calls, capacity
        For each node: how many vehicles may call, and the most that one of them carries.
    usable, cost, distance, time
        For each pair of nodes. Where a route may end at several depots, the last three are the least.
    """

    def __init__(self, instance: Instance, *, by_vehicle: bool = False) -> None:
        self.instance, types, markets = instance, instance.vehicle_types, instance.market_positions
        self.type_of = np.arange(len(types)).repeat([kind.count if by_vehicle else 1 for kind in types])
        self.kinds = [types[index] for index in self.type_of]
        self.counts = np.array([1 if by_vehicle else kind.count for kind in self.kinds])
        legs = [usable_legs(instance, index) for index in range(len(types))]
        self.legs = [legs[index] for index in self.type_of]
        self.copies = SOURCE + 1 + np.arange(len(self.kinds) * len(markets)).reshape(len(self.kinds), -1)
        self.node_of = np.full((len(self.kinds), len(instance.nodes)), SOURCE)
        self.node_of[:, markets] = self.copies
        self.place = np.append(instance.depot_position, np.tile(markets, len(self.kinds)))
        self.size = len(self.place)
        self.calls = np.minimum(instance.visit_limits[self.place], self.spread(self.counts))
        units = max(instance.total_demand + instance.total_returns, 1)
        self.capacity = self.spread([min(kind.capacity or units, units) for kind in self.kinds])
        self.supply, self.returns = instance.supply[self.place], instance.places.returns[self.place]
        self.usable = self._linked([np.zeros(instance.travel.shape)] * len(self.legs)) < np.inf

    def spread(self, amounts: object) -> np.ndarray:
        """Give each node the amount of its layer, and the source the largest."""
        each = np.asarray(amounts)
        return np.append(each.max(), each.repeat(self.copies.shape[1]))

    @property
    def distance(self) -> np.ndarray:
        return np.where(self.usable, self._linked([legs.distance.leg for legs in self.legs]), 0.0)

    @property
    def time(self) -> np.ndarray:
        return np.where(self.usable, self._linked([legs.time.leg for legs in self.legs]), 0.0)

    @property
    def cost(self) -> np.ndarray:
        rates = self.spread([kind.rate for kind in self.kinds])
        cost = self.distance
        cost[SOURCE] *= rates
        cost[SOURCE + 1 :] *= rates[SOURCE + 1 :, np.newaxis]
        return cost

    def _linked(self, amounts: list[np.ndarray]) -> np.ndarray:
        """Return an amount for each leg of each layer as one for each link, with inf where there is none."""
        markets, depots = self.instance.market_positions, self.instance.depot_positions
        linked = np.full((self.size, self.size), np.inf)
        for nodes, legs, amount in zip(self.copies, self.legs, amounts, strict=True):
            onward = np.where(legs.usable, amount, np.inf)
            layer = slice(nodes[0], nodes[-1] + 1)
            linked[SOURCE, layer] = onward[legs.start, markets]
            linked[layer, layer] = onward[markets][:, markets]
            linked[layer, SOURCE] = onward[markets][:, depots].min(axis=1)
        return linked
