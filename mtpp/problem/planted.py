"""A rough plan around which the generator draws windows, returns and limits, so that they can be met."""

from dataclasses import dataclass, field

import numpy as np

from mtpp.problem.validation import Floats, Ints


@dataclass
class PlantedRoute:
    depot: int
    capacity: int
    markets: list[int] = field(default_factory=list)
    bought: dict[int, int] = field(default_factory=dict)

    @property
    def room(self) -> int:
        return self.capacity - sum(self.bought.values())

    @property
    def stops(self) -> Ints:
        return np.array([self.depot, *self.markets, self.depot])


def plant(
    routes: list[PlantedRoute], travel: Floats, supply: Ints, demand: Ints, markets: Ints, calls: Ints
) -> None:
    """Fill the routes so that they buy the demand, make the given calls, and have a market each.

    Where capacity or markets run out, the plan stays incomplete.
    """
    free = np.zeros(len(travel), dtype=bool)
    free[markets] = True
    _buy(routes, travel, supply, demand.copy(), free)
    for market in calls[free[calls]].tolist():
        shortest = min(len(route.markets) for route in routes)
        candidates = [route for route in routes if len(route.markets) <= 2 * shortest]
        min(candidates, key=lambda route: travel[route.stops, market].min()).markets.append(market)
        free[market] = False
    for route in routes:
        if not route.markets and free.any():
            route.markets.append(_take_nearest(travel[route.depot], free, free))
        _order_by_nearest_neighbour(route, travel)


def _buy(routes: list[PlantedRoute], travel: Floats, supply: Ints, unmet: Ints, free: np.ndarray) -> None:
    """Send the emptiest vehicle to the nearest seller of the scarcest product, until all is bought."""
    left = supply.sum(axis=0)
    while unmet.any():
        scarcest_first = np.argsort(np.where(unmet > 0, left / np.maximum(unmet, 1), np.inf), kind="stable")
        sellers = free & (supply[:, scarcest_first[0]] > 0)
        route = max(routes, key=lambda route: route.room)
        if not sellers.any() or not route.room:
            return
        market = _take_nearest(travel[route.stops[-2]], sellers, free)
        wanted = np.minimum(supply[market], unmet)[scarcest_first]
        units = np.diff(np.minimum(wanted.cumsum(), route.room), prepend=0)
        route.markets.append(market)
        route.bought[market] = int(units.sum())
        unmet[scarcest_first] -= units
        left -= supply[market]


def _take_nearest(distances: Floats, allowed: np.ndarray, free: np.ndarray) -> int:
    market = int(np.where(allowed, distances, np.inf).argmin())
    free[market] = False
    return market


def _order_by_nearest_neighbour(route: PlantedRoute, travel: Floats) -> None:
    rest, order = route.markets, [route.depot]
    while rest:
        order.append(rest.pop(int(travel[order[-1], rest].argmin())))
    route.markets = order[1:]
