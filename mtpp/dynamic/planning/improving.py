"""A local search on plans with all falls known. It gives the model a plan to beat."""

from collections import Counter

import numpy as np

from mtpp.dynamic.planning.foresight import Foresight
from mtpp.dynamic.planning.plans import keeps_fleet_rules
from mtpp.plan.checker import route_fault
from mtpp.plan.routes import Trip
from mtpp.problem.instance import Instance
from mtpp.solving.run import Run

_TRIES_FOR_EACH_MARKET = 300
# The starting temperature, in mean legs of the best plan.
_HEAT = 0.5


def improve(foresight: Foresight, run: Run, seconds: float) -> None:
    """Anneal the best plan by random moves, for a number of tries or at most this long."""
    if (current := foresight.best) is None:
        return
    instance, rng, began = foresight.instance, run.rng, run.seconds
    tries = _TRIES_FOR_EACH_MARKET * len(instance.markets) * min(len(instance.markets), 15) // 15
    legs = sum(len(trip.path) for trip in current.trips)
    leg_cost = sum(trip.cost(instance) for trip in current.trips) / max(legs, 1)
    for done in range(tries):
        share = max(done / tries, (run.seconds - began) / seconds)
        if share >= 1 or run.should_stop():
            return
        trips = _neighbour(instance, current.trips, rng)
        changed = [trip for trip in trips if trip not in current.trips]
        if any(route_fault(instance, trip) for trip in changed) or not keeps_fleet_rules(instance, trips):
            continue
        plan, heat = foresight.priced(trips), _HEAT * (1 - share) * rng.exponential()
        foresight.keep(plan)
        if plan.unmet < current.unmet or (
            plan.unmet == current.unmet and plan.cost <= current.cost + heat * leg_cost
        ):
            current = plan


def _neighbour(instance: Instance, trips: list[Trip], rng: np.random.Generator) -> list[Trip]:
    """Reverse a part of a route, or drop, add, move or exchange a market. The result may break rules."""
    used, is_open = Counter(trip.type for trip in trips), instance.fleet.destination == "open"
    trips = trips + [
        Trip(index, depot, (), None if is_open else depot)
        for index, (kind, depot) in enumerate(zip(instance.vehicle_types, instance.type_depots, strict=True))
        if used[index] < kind.count
    ]
    routes = [list(trip.markets) for trip in trips]
    route, market = routes[rng.integers(len(routes))], int(rng.choice(instance.market_positions))
    first, last = sorted(rng.integers(len(route) + 1, size=2))
    move = rng.random()
    if move < 0.25:
        route[first:last] = route[first:last][::-1]
    elif move < 0.35:
        del route[first : first + 1]
    else:
        # In an exchange, what stood there takes the market's old place, if it had one.
        replaced = route[first] if move < 0.6 and first < len(route) else None
        holders = [other for other in routes if market in other]
        if len(holders) >= instance.visit_limits[market] or market in route:
            holder = route if market in route else holders[0]
            place = holder.index(market)
            holder[place : place + 1] = [] if replaced is None else [replaced]
        if replaced is None:
            route.insert(rng.integers(len(route) + 1), market)
        else:
            route[first] = market
    return [trip._replace(markets=tuple(route)) for trip, route in zip(trips, routes, strict=True) if route]
