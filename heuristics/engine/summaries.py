"""The state of each route: a `Segment` for every prefix and suffix, and what the route then costs.

Summaries are kept only where `Problem.has_summaries`. Otherwise a route's legs and its load say it all.
"""

import math

from heuristics.engine.routes import Tour, is_empty
from heuristics.engine.segments import Segment, greater, join, read, write
from mtpp._numba.kernels import inlined, inner, optional


@inlined
def call_at(tour: Tour, market: int) -> Segment:
    network = tour.problem.network
    unloaded, loaded = float(network.returns[market]), float(tour.expected_units[market])
    opens, closes = network.opens[market], network.closes[market]
    return Segment(
        0.0, network.service[market], 0.0, opens, closes, unloaded, loaded, greater(unloaded, loaded)
    )


@inlined
def departure(tour: Tour, depot: int) -> Segment:
    network = tour.problem.network
    return Segment(0.0, 0.0, 0.0, network.opens[depot], network.closes[depot], 0.0, 0.0, 0.0)


@inlined
def arrival(tour: Tour, depot: int) -> Segment:
    """A route need not wait for its last depot to open."""
    return Segment(0.0, 0.0, 0.0, -math.inf, tour.problem.network.closes[depot], 0.0, 0.0, 0.0)


@inlined
def drive(tour: Tour, first: Segment, here: int, there: int, second: Segment) -> Segment:
    """Join a segment that ends `here` to one that begins `there`."""
    network = tour.problem.network
    return join(first, second, network.distance[here][there], network.time[here][there])


@inlined
def leg_tail(tour: Tour, route: int, position: int) -> int:
    """Return the node at a position from which the route leaves: a market, or its depot."""
    return tour.stops[position] or tour.problem.fleet.depot[route]


@inlined
def leg_head(tour: Tour, route: int, position: int) -> int:
    """Return the node at a position at which the route arrives: a market, or where it ends."""
    return tour.stops[position] or tour.end[route]


@inlined
def _row(tour: Tour, route: int, position: int) -> int:
    """Summaries are filed by market, so that they stay in place when other stops come and go."""
    market, summaries = tour.stops[position], tour.summaries
    return market + summaries.stride * route if market else summaries.first_depot_row + route


@inlined
def prefix(tour: Tour, route: int, position: int) -> Segment:
    """Return the summary from the departure up to this position, after `refresh`."""
    return read(tour.summaries.prefix[_row(tour, route, position)])


@inlined
def suffix(tour: Tour, route: int, position: int) -> Segment:
    """Return the summary from this position to the route's end, after `refresh`."""
    return read(tour.summaries.suffix[_row(tour, route, position)])


@inlined
def refresh(tour: Tour, route: int) -> Segment:
    """Bring the route's summaries up to date, and return that of the whole route."""
    summaries = tour.summaries
    if not summaries.is_current[route]:
        _summarise(tour, route)
    return read(summaries.whole[route])


@inner
def _summarise(tour: Tour, route: int) -> None:
    summaries, stops, begin, end = tour.summaries, tour.stops, tour.first[route], tour.first[route + 1]
    write(summaries.prefix[_row(tour, route, begin)], departure(tour, leg_tail(tour, route, begin)))
    write(summaries.suffix[_row(tour, route, end)], arrival(tour, tour.end[route]))
    kept = end - min(summaries.kept_suffix[route], end - begin - 1)
    segment, node = suffix(tour, route, kept), leg_head(tour, route, kept)
    for position in range(kept - 1, begin, -1):
        segment, node = (
            drive(tour, call_at(tour, stops[position]), stops[position], node, segment),
            stops[position],
        )
        write(summaries.suffix[_row(tour, route, position)], segment)
    kept = begin + min(summaries.kept_prefix[route], end - begin - 1)
    segment, node = prefix(tour, route, kept), leg_tail(tour, route, kept)
    for position in range(kept + 1, end):
        segment, node = (
            drive(tour, segment, node, stops[position], call_at(tour, stops[position])),
            stops[position],
        )
        write(summaries.prefix[_row(tour, route, position)], segment)
    write(summaries.whole[route], drive(tour, segment, node, tour.end[route], arrival(tour, tour.end[route])))
    summaries.kept_prefix[route] = summaries.kept_suffix[route] = end - begin
    summaries.is_current[route] = 1


@inlined
def driving_cost(tour: Tour, route: int, segment: Segment) -> float:
    """Return the fixed cost and travel if this route's vehicle drives the segment, charges aside."""
    fleet, has_gap = tour.problem.fleet, segment.distance >= tour.problem.big_cost
    return fleet.fixed_cost[route] + segment.distance * (1.0 if has_gap else fleet.rate[route])


@inlined
def overload(tour: Tour, route: int, segment: Segment) -> float:
    return greater(segment.peak - tour.problem.fleet.capacity[route], 0.0)


@inlined
def overtime(tour: Tour, route: int, segment: Segment) -> float:
    """Return the lateness, and the duration past its limit."""
    return segment.lateness + greater(segment.duration - tour.problem.fleet.max_duration[route], 0.0)


@inlined
def excess_distance(tour: Tour, route: int, segment: Segment) -> float:
    excess = greater(segment.distance - tour.problem.fleet.max_distance[route], 0.0)
    return 0.0 if segment.distance >= tour.problem.big_cost else excess


@inlined
def penalised_cost(tour: Tour, route: int, segment: Segment, load_penalty: float) -> float:
    return (
        driving_cost(tour, route, segment)
        + load_penalty * overload(tour, route, segment)
        + tour.summaries.time_penalty * overtime(tour, route, segment)
        + tour.summaries.distance_penalty * excess_distance(tour, route, segment)
    )


@inlined
def route_value(tour: Tour, route: int, load_penalty: float) -> float:
    """Return the penalised cost of a route as it is. An idle vehicle costs nothing unless it is needed."""
    whole = refresh(tour, route)
    return (
        tour.leg[tour.first[route]]
        if is_empty(tour, route)
        else penalised_cost(tour, route, whole, load_penalty)
    )


@optional
def add_up_routes(tour: Tour) -> None:
    """Set the totals of `tour.summaries`."""
    problem, total = tour.problem, tour.summaries
    total.driving, total.overload, total.overtime, total.excess_distance, total.gaps = 0.0, 0.0, 0.0, 0.0, 0
    for route in range(problem.vehicles):
        if is_empty(tour, route):
            cost = tour.leg[tour.first[route]]
        else:
            whole = refresh(tour, route)
            cost = driving_cost(tour, route, whole)
            total.overload += overload(tour, route, whole)
            total.overtime += overtime(tour, route, whole)
            total.excess_distance += excess_distance(tour, route, whole)
        total.driving += cost
        total.gaps += cost >= problem.big_cost
    for position in range(tour.size if problem.has_charges else 0):
        total.driving += problem.network.charge[tour.stops[position]]
