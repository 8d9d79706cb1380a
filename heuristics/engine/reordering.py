"""The order of the stops where travel alone does not decide it: Or-opt and 2-opt, judged by summaries."""

from heuristics.engine.routes import Tour, reindex, reverse
from heuristics.engine.segments import Segment
from heuristics.engine.summaries import (
    call_at,
    drive,
    driving_cost,
    leg_head,
    leg_tail,
    penalised_cost,
    prefix,
    refresh,
    suffix,
)
from mtpp._numba.kernels import inner, optional

_LONGEST_STRING = 3
# Rounding in very large times could make two moves undo each other without end.
_MOST_PASSES = 50


@optional
def reorder_by_summaries(tour: Tour, load_penalty: float) -> None:
    """Improve the order within each route until no active market starts an improving move."""
    for _ in range(_MOST_PASSES):
        busy = False
        for position in range(tour.size):
            market = tour.stops[position]
            if not (market and tour.active[market]):
                continue
            if _improve(tour, position, load_penalty):
                reindex(tour)
                busy = True
            elif tour.place[market] == position:
                tour.active[market] = 0
        if not busy:
            break


@inner
def _improve(tour: Tour, position: int, load_penalty: float) -> bool:
    """Make the first improving move of a stretch that begins at this position."""
    route = tour.route[position]
    whole = refresh(tour, route)
    now = penalised_cost(tour, route, whole, load_penalty)
    # A move that adds more travel than all penalties of the route cannot help.
    allowance, now = now - driving_cost(tour, route, whole), now * (1 - 1e-11)
    rate = 1.0 if whole.distance >= tour.problem.big_cost else tour.problem.fleet.rate[route]
    longest = allowance / rate if rate else allowance * tour.problem.big_cost
    for last in range(position, min(position + _LONGEST_STRING, tour.first[route + 1])):
        if _move_string(tour, position, last, longest, now, load_penalty):
            return True
    return _reverse_from(tour, position, longest, now, load_penalty)


@inner
def _extended(tour: Tour, segment: Segment, node: int, begin: int, end: int, step: int) -> Segment:
    """Drive on from `node` through the positions of a range."""
    for position in range(begin, end, step):
        market = tour.stops[position]
        segment, node = drive(tour, segment, node, market, call_at(tour, market)), market
    return segment


@inner
def _move_string(tour: Tour, first: int, last: int, longest: float, now: float, load_penalty: float) -> bool:
    stops, distance, route = tour.stops, tour.problem.network.distance, tour.route[first]
    before, after = leg_tail(tour, route, first - 1), leg_head(tour, route, last + 1)
    inward, onward = tour.problem.network.distance_to[stops[first]], distance[stops[last]]
    longest += inward[before] + onward[after] - distance[before][after]
    for leg in range(tour.first[route], tour.first[route + 1]):
        here, there = leg_tail(tour, route, leg), leg_head(tour, route, leg + 1)
        if inward[here] + onward[there] - distance[here][there] >= longest or first - 1 <= leg <= last:
            continue
        # Either way two neighbouring stretches change places: up to `middle`, and from there up to `end`.
        begin, middle, end = (leg, first - 1, last) if leg < first else (first - 1, last, leg)
        segment = prefix(tour, route, begin)
        segment = _extended(tour, segment, leg_tail(tour, route, begin), middle + 1, end + 1, 1)
        segment = _extended(tour, segment, stops[end], begin + 1, middle + 1, 1)
        segment = drive(
            tour, segment, stops[middle], leg_head(tour, route, end + 1), suffix(tour, route, end + 1)
        )
        if penalised_cost(tour, route, segment, load_penalty) < now:
            reverse(tour, begin, middle)
            reverse(tour, middle, end)
            reverse(tour, begin, end)
            return True
    return False


@inner
def _reverse_from(tour: Tour, first: int, longest: float, now: float, load_penalty: float) -> bool:
    stops, distance, route = tour.stops, tour.problem.network.distance, tour.route[first]
    before, market, turned = leg_tail(tour, route, first - 1), stops[first], 0.0
    for last in range(first + 1, tour.first[route + 1]):
        node, after = stops[last], leg_head(tour, route, last + 1)
        turned += distance[node][stops[last - 1]] - distance[stops[last - 1]][node]
        added = (
            distance[before][node]
            + distance[market][after]
            - distance[before][market]
            - distance[node][after]
        )
        if added + turned < longest:
            segment = _extended(tour, prefix(tour, route, first - 1), before, last, first - 1, -1)
            segment = drive(tour, segment, market, after, suffix(tour, route, last + 1))
            if penalised_cost(tour, route, segment, load_penalty) < now:
                reverse(tour, first - 1, last)
                return True
    return False
