"""The costs that a heuristic sees while it builds one tour, whatever the fleet, the roads and the rules."""

import math

import numpy as np

from heuristics.engine.splitting import vehicles_needed
from mtpp.problem.instance import Instance
from mtpp.problem.validation import Floats, Ints
from mtpp.solving.run import Run

# With no other features, and no binding capacity, these costs are the true ones and every tour is valid.
SEEN_FEATURES = {"fleet", "stocks", "asymmetric", "rate", "open-routes", "charges", "required"}
_SHORTEST_ROADS = 12
_SOURCES_AT_ONCE = 128


def leg_costs(instance: Instance) -> Floats:
    """Return the cost of each leg: travel at the lowest rate, plus the charge at its end.

    `instance.depot` stands for whichever depot is nearest, and an open route goes back to it for free.
    """
    if not instance.features & {"depots", "rate", "open-routes", "charges"}:
        return instance.travel
    costs, depot, depots = instance.travel.copy(), instance.depot_position, instance.depot_positions
    costs[np.isfinite(costs)] *= instance.fleet.rate
    costs[depot] = costs[depots].min(axis=0)
    costs[:, depot] = 0.0 if instance.fleet.destination == "open" else costs[:, depots].min(axis=1)
    costs += instance.places.charge
    np.fill_diagonal(costs, 0.0)
    return costs


def offers_and_demand(instance: Instance, usable: np.ndarray) -> tuple[Floats, Ints, Ints]:
    """Return the prices and supply of the `usable` markets, and the demand.

    A market that must be visited gets a free product that it alone sells. Those products come first.
    """
    prices, supply, demand = instance.prices, instance.supply, instance.demand
    if not usable[instance.market_positions].all():
        prices, supply = np.where(usable[:, np.newaxis], prices, np.inf), supply * usable[:, np.newaxis]
    if instance.must_visit.any():
        own = np.arange(len(usable))[:, np.newaxis] == instance.must_visit.nonzero()[0]
        prices, supply = np.hstack([np.where(own, 0.0, np.inf), prices]), np.hstack([own, supply])
        demand = np.append(own.sum(axis=0), demand)
    return prices, supply, demand


def haulage(instance: Instance, round_trips: Floats) -> Floats:
    """Return, for each market, one unit's share of the trips that further vehicles must make to it."""
    return (1 - 1 / vehicles_needed(instance)) * round_trips / (instance.fleet.capacity or math.inf)


def bridged(costs: Floats, run: Run) -> Floats:
    """Return the costs with each missing road priced as a way round over short roads."""
    with run.off_the_clock():
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import dijkstra

    travel, size, roads = costs.copy(), len(costs), np.isfinite(costs)
    tails, heads = (roads & (_shortest_in_row(travel) | _shortest_in_row(travel.T).T)).nonzero()
    graph = csr_array((travel[tails, heads], (tails.astype(np.int32), heads.astype(np.int32))), (size, size))
    for first in range(0, size, _SOURCES_AT_ONCE):
        rows = np.arange(first, min(first + _SOURCES_AT_ONCE, size))
        if not run.should_stop():
            travel[rows] = np.where(roads[rows], travel[rows], dijkstra(graph, indices=rows))
    cut_off = np.isinf(travel)
    travel[cut_off] = 2 * travel.max(where=~cut_off, initial=0)
    return travel


def _shortest_in_row(travel: Floats) -> np.ndarray:
    count = min(_SHORTEST_ROADS, len(travel) - 1)
    marked = np.zeros(travel.shape, dtype=bool)
    np.put_along_axis(marked, travel.argpartition(count, axis=1)[:, : count + 1], True, axis=1)
    return marked
