"""From one tour to a route for each vehicle."""

import numpy as np

from heuristics.classic.steps.estimates import vehicles_needed
from heuristics.classic.steps.routing import Layout, RouteLists, count_calls, unload
from heuristics.classic.steps.tour import Plan
from mtpp.plan.purchasing import fill_by_price
from mtpp.problem.instance import DEPOT, Instance
from mtpp.problem.validation import Floats


def split(plan: Plan) -> RouteLists:
    """Cut the tour into equal loads for as few vehicles as can carry them, and send out all that must go."""
    instance, routes = plan.instance, [list(route) for route in plan.routes]
    if len(routes) == 1 and instance.capacity_binds:
        routes = _equal_loads(instance, routes[0])
    wanted = vehicles_needed(instance) if instance.fleet.allow_idle else instance.fleet.vehicles
    while len(routes) < wanted and _send_one_more(plan, routes):
        pass
    if instance.capacity_binds:
        units = np.minimum(unavoidable_units(instance, routes), instance.fleet.capacity or np.inf)
        routes = unload(with_spares(instance, routes), fleet_travel(instance, plan.travel), plan.run, units)
    return [route for route in routes if route]


def unavoidable_units(instance: Instance, routes: RouteLists) -> Floats:
    """Return the units that a market's only caller must pick up, since the others hold too little."""
    calls = count_calls(instance, routes)
    supply = instance.supply[calls > 0]
    units = np.zeros(len(calls))
    units[calls > 0] = np.maximum(supply - (supply.sum(axis=0) - instance.demand), 0).sum(axis=1)
    return units * (calls == 1)


def with_spares(instance: Instance, routes: RouteLists) -> RouteLists:
    """Return the routes, and empty ones for a few of the vehicles that stay at home."""
    out = [route for route in routes if route]
    spares = min(instance.fleet.vehicles - len(out), 1 + len(out) // 4) * instance.fleet.allow_idle
    return out + [[] for _ in range(spares)]


def fleet_travel(instance: Instance, travel: Floats) -> Floats:
    """Return `travel` with a price on the empty route: it saves the fixed charge, or is forbidden."""
    travel = travel.copy()
    travel[DEPOT, DEPOT] = -instance.fleet.fixed_cost if instance.fleet.allow_idle else np.inf
    return travel


def _equal_loads(instance: Instance, tour: list[int]) -> RouteLists:
    stops = np.array(tour)
    market, _, quantity = fill_by_price(instance, stops)
    units, count = (
        np.bincount(market, quantity, minlength=len(instance.nodes))[stops],
        vehicles_needed(instance),
    )
    vehicle = np.minimum((units.cumsum() - units / 2) * count // instance.total_demand, count - 1)
    return [part.tolist() for part in np.split(stops, np.diff(vehicle).nonzero()[0] + 1)]


def _send_one_more(plan: Plan, routes: RouteLists) -> bool:
    """Add the cheaper of a round trip to one market and a cut in a route. Say whether there was either."""
    travel = plan.travel
    calls = count_calls(plan.instance, routes)
    trips = np.where(plan.usable & (calls < plan.instance.fleet.max_visits), plan.round_trips, np.inf)
    layout = Layout(routes or [[]], travel)
    cuts = travel[layout.tail, DEPOT] + travel[DEPOT, layout.head] - layout.legs
    cuts[(layout.tail == DEPOT) | (layout.head == DEPOT)] = np.inf
    if cuts.min() < trips.min():
        vehicle = layout.vehicle[leg := cuts.argmin()]
        route, cut = routes[vehicle], leg - layout.first[vehicle]
        routes[vehicle : vehicle + 1] = route[:cut], route[cut:]
    elif trips.min() < np.inf:
        routes.append([int(trips.argmin())])
    return min(cuts.min(), trips.min()) < np.inf
