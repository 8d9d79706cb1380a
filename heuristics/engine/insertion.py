"""What one call more or less does to the routes."""

import math

from heuristics.engine.routes import Tour, is_empty, position_in, uniform
from heuristics.engine.segments import greater
from heuristics.engine.summaries import (
    call_at,
    drive,
    leg_head,
    leg_tail,
    penalised_cost,
    prefix,
    refresh,
    route_value,
    suffix,
)
from mtpp._numba.kernels import inlined, inner, optional

_NEAR_STOPS = 12
_NEARBY_SHARE = 0.85
_ANY_LOAD = 2**62


@inner
def shortcut(tour: Tour, position: int) -> float:
    """Return the travel saved by skipping a stop; less the big cost if that empties a needed route."""
    before, after, problem = tour.stops[position - 1], tour.stops[position + 1], tour.problem
    needed = before == 0 and after == 0 and tour.routes_out <= problem.fewest_routes
    if problem.has_summaries:
        return _shortcut_by_summaries(tour, position) - problem.big_cost * needed
    direct = problem.big_cost if needed else problem.travel[before][after]
    return tour.leg[position - 1] + tour.leg[position] - direct


@optional
def _shortcut_by_summaries(tour: Tour, position: int) -> float:
    route, before, after = tour.route[position], position - 1, position + 1
    saving = route_value(tour, route, 0.0) + tour.problem.network.charge[tour.stops[position]]
    if tour.stops[before] or tour.stops[after]:
        here, there = leg_tail(tour, route, before), leg_head(tour, route, after)
        rest = drive(tour, prefix(tour, route, before), here, there, suffix(tour, route, after))
        saving -= penalised_cost(tour, route, rest, 0.0)
    return saving


@inner
def cheapest_slot(tour: Tour, market: int, only: int, load_penalty: float, blink: float) -> int:
    """Return the leg on which to call at `market`, or -1, and leave its cost in `slot_cost`.

    `only` names the route, or is -1 for any. Each expected unit past the capacity costs `load_penalty`.
    A leg is overlooked with probability `blink`.
    """
    problem, stops = tour.problem, tour.stops
    if problem.has_summaries:
        return _slot_by_summaries(tour, market, only, load_penalty, blink)
    there, onward = problem.arrival[market], problem.travel[market]
    units, best, least, most_load = tour.expected_units[market], -1, math.inf, _ANY_LOAD
    # Where the answer may be wrong anyway, look nearby first, and elsewhere only on routes with more room.
    if only < 0 and blink > 0 and problem.has_many_routes and uniform(tour) < _NEARBY_SHARE:
        best = _slot_nearby(tour, market, load_penalty, blink)
        if best >= 0:
            least, most_load = tour.slot_cost, min(tour.load[tour.route[best]], problem.capacity) - 1
            if tour.load[tour.route[best]] + units <= problem.capacity:
                return best
    for route in range(max(only, 0), problem.vehicles if only < 0 else only + 1):
        if tour.load[route] > most_load:
            continue
        extra = load_penalty * _added_overload(tour, market, route)
        if (extra > 0 and extra >= least) or (tour.visits[market] and position_in(tour, market, route)):
            continue
        for leg in range(tour.first[route], tour.first[route + 1]):
            cost = there[stops[leg]] + onward[stops[leg + 1]] - tour.leg[leg] + extra
            if cost < least and (best < 0 or uniform(tour) >= blink):
                best, least = leg, cost
    tour.slot_cost = least
    return best


@inlined
def _added_overload(tour: Tour, market: int, route: int) -> int:
    units = tour.expected_units[market]
    return max(min(tour.load[route] + units - tour.problem.capacity, units), 0)


@inner
def _slot_nearby(tour: Tour, market: int, load_penalty: float, blink: float) -> int:
    """Like `cheapest_slot`, on the legs of the nearest markets that have a call."""
    problem, stops = tour.problem, tour.stops
    there, onward, near = problem.arrival[market], problem.travel[market], problem.near[market]
    best, least, left = -1, math.inf, _NEAR_STOPS
    for rank in range(1, problem.neighbours):
        if not tour.visits[near[rank]]:
            continue
        position = tour.place[near[rank]]
        extra = load_penalty * _added_overload(tour, market, tour.route[position])
        for leg in range(position - 1, position + 1 if extra < least else 0):
            cost = there[stops[leg]] + onward[stops[leg + 1]] - tour.leg[leg] + extra
            if cost < least and (best < 0 or uniform(tour) >= blink):
                best, least = leg, cost
        left -= 1
        if not left:
            break
    tour.slot_cost = least
    return best


@optional
def _slot_by_summaries(tour: Tour, market: int, only: int, load_penalty: float, blink: float) -> int:
    """Summaries are joined only on the legs whose detour leaves a chance of being the cheapest."""
    problem, fleet, network = tour.problem, tour.problem.fleet, tour.problem.network
    inward, onward, call = network.distance_to[market], network.distance[market], call_at(tour, market)
    best, least, idle_kind = -1, math.inf, -1
    routes = problem.vehicles if only < 0 else 1
    # The route of the nearest market comes first, since a low cost rules out most other legs.
    route = _route_near(tour, market) if only < 0 else only
    for _ in range(routes):
        is_twin = is_empty(tour, route) and fleet.kind[route] == idle_kind
        if not (is_twin or position_in(tour, market, route)):
            idle_kind = fleet.kind[route] if is_empty(tour, route) else idle_kind
            whole, now, rate = refresh(tour, route), route_value(tour, route, load_penalty), fleet.rate[route]
            peak = greater(whole.peak, greater(whole.loaded + call.loaded, whole.unloaded + call.unloaded))
            floor = fleet.fixed_cost[route] - now + load_penalty * greater(peak - fleet.capacity[route], 0.0)
            rate = min(rate, 1.0) if problem.has_missing_roads else rate
            floor, here = floor + rate * whole.distance, fleet.depot[route]
            for leg in range(tour.first[route], tour.first[route + 1]):
                there = leg_head(tour, route, leg + 1)
                if floor + rate * (inward[here] + onward[there] - network.distance[here][there]) < least:
                    changed = drive(tour, prefix(tour, route, leg), here, market, call)
                    changed = drive(tour, changed, market, there, suffix(tour, route, leg + 1))
                    cost = penalised_cost(tour, route, changed, load_penalty) - now
                    if cost < least and (best < 0 or uniform(tour) >= blink):
                        best, least = leg, cost
                here = there
        route = route + 1 if route + 1 < problem.vehicles else 0
    tour.slot_cost = least + network.charge[market]
    return best


@inner
def _route_near(tour: Tour, market: int) -> int:
    for rank in range(tour.problem.neighbours):
        other = tour.problem.near[market][rank]
        if tour.visits[other]:
            return tour.route[tour.place[other]]
    return 0
