"""All routes as one sequence of stops, with a border before each route and at the end.

A border is a 0, which `NO_MARKET` keeps from being a market. It stands for the ends of the routes beside it.
Route k is always driven by vehicle k of `Problem.fleet`, so an idle vehicle keeps its place.
"""

import numpy as np

from heuristics.engine.problem import Problem
from heuristics.engine.segments import Segment
from mtpp._numba.bundle import Bundle, Reals, RealTable, Wholes
from mtpp._numba.kernels import inlined, inner, move, optional


class Summaries(Bundle):
    """The state of each route, which `summaries` brings up to date when it is read."""

    prefix: RealTable
    suffix: RealTable
    whole: RealTable
    stride: int  # rows for each route where markets are shared, and else 0
    first_depot_row: int
    is_current: Wholes
    kept_prefix: Wholes  # how many of the route's first and last markets have a valid summary
    kept_suffix: Wholes
    time_penalty: float
    distance_penalty: float
    # Totals over the routes.
    driving: float
    overload: float
    overtime: float
    excess_distance: float
    gaps: int
    # Room for `assignment`.
    between_depots: RealTable
    end_cost: RealTable
    end_choice: Wholes
    depot_label: Reals
    via_route: Wholes


class Tour(Bundle):
    """`stops[0 .. size]` and what follows from them. Leg `p` runs from position `p` to `p + 1`."""

    problem: Problem
    summaries: Summaries
    size: int
    stops: Wholes
    leg: Reals
    route: Wholes  # of each leg
    first: Wholes  # the position of the border before each route
    end: Wholes  # the node at which each route ends
    routes_out: int
    place: Wholes  # the last position of each visited market
    visits: Wholes
    expected_units: Wholes  # from a call at each market
    load: Wholes  # the expected units of each route
    active: Wholes  # whether a node's legs have changed since it was last re-sequenced
    slot_cost: float
    random_state: int


class Snapshot(Bundle):
    """The stops and ends of a tour, put aside."""

    size: int
    stops: Wholes
    end: Wholes


def empty_snapshot(problem: Problem) -> Snapshot:
    """Return a snapshot, with room for any tour, in which every vehicle stays at home."""
    room = int(problem.visit_limit.sum()) + problem.vehicles + 1
    return Snapshot(
        size=problem.vehicles, stops=np.zeros(room, dtype=np.int64), end=problem.fleet.home.copy()
    )


def empty_tour(problem: Problem, rng: np.random.Generator) -> Tour:
    """Return a tour for `restore` to fill."""
    empty = empty_snapshot(problem)
    return Tour(
        problem=problem,
        summaries=_empty_summaries(problem),
        stops=empty.stops,
        end=empty.end,
        leg=np.zeros(len(empty.stops)),
        route=np.zeros(len(empty.stops), dtype=np.int64),
        expected_units=problem.forced_units.copy(),
        random_state=rng.integers(2**48),
        **{name: np.zeros(problem.vehicles + 1) for name in ("first", "load")},
        **{name: np.zeros(problem.nodes) for name in ("place", "visits", "active")},
    )


def _empty_summaries(problem: Problem) -> Summaries:
    routes, width, ends = problem.vehicles * problem.has_summaries, len(Segment._fields), problem.network.ends
    rows = problem.nodes * (routes if problem.shared_markets else problem.has_summaries)
    return Summaries(
        stride=problem.nodes * problem.shared_markets,
        first_depot_row=rows,
        end_cost=np.zeros((routes, ends)),
        **{name: np.zeros((rows + routes, width)) for name in ("prefix", "suffix")},
        **{name: np.zeros((routes, width)) for name in ("whole", "between_depots")},
        **{name: np.zeros(routes) for name in ("is_current", "kept_prefix", "kept_suffix", "end_choice")},
        **{name: np.zeros(ends) for name in ("depot_label", "via_route")},
    )


@inner
def uniform(tour: Tour) -> float:
    """Draw from [0, 1) with a 48-bit linear congruential generator."""
    tour.random_state = (tour.random_state * 0x5DEECE66D + 11) & (2**48 - 1)
    return tour.random_state * 2.0**-48


@inner
def draw(tour: Tour, count: int) -> int:
    """Draw a whole number from 0 to `count - 1`."""
    return int(uniform(tour) * count)


@inner
def random_stop(tour: Tour) -> int:
    """Draw the position of a market; 0 where there is none."""
    position = 0
    while tour.routes_out and not tour.stops[position]:
        position = draw(tour, tour.size)
    return position


@inner
def random_call(tour: Tour, market: int) -> int:
    """Draw the position of one of the calls at a visited market."""
    position = tour.place[market]
    for _ in range(draw(tour, tour.visits[market]) if tour.visits[market] > 1 else 0):
        position -= 1
        while tour.stops[position] != market:
            position -= 1
    return position


@inner
def reindex(tour: Tour) -> None:
    """Recompute what follows from the stops, apart from `visits`."""
    problem, stops, size = tour.problem, tour.stops, tour.size
    route, load, out = -1, 0, 0
    for position in range(size):
        node = stops[position]
        if node == 0:
            route, load = route + 1, 0
            tour.first[route] = position
            out += stops[position + 1] != 0
        load += tour.expected_units[node]
        tour.load[route], tour.route[position], tour.place[node] = load, route, position
        tour.leg[position] = problem.travel[node][stops[position + 1]]
    tour.first[route + 1], tour.routes_out = size, out
    if out < problem.fewest_routes:
        for route in range(problem.vehicles):
            if is_empty(tour, route):
                tour.leg[tour.first[route]] = problem.big_cost


@inner
def is_empty(tour: Tour, route: int) -> bool:
    return tour.first[route] + 1 == tour.first[route + 1]


@inlined
def touch(tour: Tour, route: int, kept_prefix: int, kept_suffix: int) -> None:
    """Note that a route has changed, except for so many of its first and of its last markets."""
    summaries = tour.summaries
    if tour.problem.has_summaries:
        summaries.is_current[route] = 0
        summaries.kept_prefix[route] = max(min(summaries.kept_prefix[route], kept_prefix), 0)
        summaries.kept_suffix[route] = max(min(summaries.kept_suffix[route], kept_suffix), 0)


@inlined
def set_end(tour: Tour, route: int, node: int) -> None:
    if tour.end[route] != node:
        tour.end[route] = node
        touch(tour, route, tour.size, 0)


@inner
def save(tour: Tour, snapshot: Snapshot) -> None:
    snapshot.size = tour.size
    move(tour.stops, 0, snapshot.stops, 0, tour.size + 1)
    for route in range(tour.problem.vehicles if tour.problem.has_summaries else 0):
        snapshot.end[route] = tour.end[route]


@inner
def restore(tour: Tour, snapshot: Snapshot) -> None:
    if tour.problem.has_summaries:
        _touch_differences(tour, snapshot.stops, snapshot.end)
    for position in range(tour.size):
        tour.visits[tour.stops[position]] = 0
    tour.size = snapshot.size
    for position in range(snapshot.size + 1):
        node = snapshot.stops[position]
        tour.stops[position], tour.active[node] = node, 0
        tour.visits[node] += node != 0
    reindex(tour)


@inner
def copy_tour(source: Tour, tour: Tour) -> None:
    """Make `tour` the same as `source`, apart from the summaries. That is quicker than `restore`."""
    problem, size = source.problem, source.size
    tour.size, tour.routes_out = size, source.routes_out
    move(source.stops, 0, tour.stops, 0, size + 1)
    move(source.leg, 0, tour.leg, 0, size)
    move(source.route, 0, tour.route, 0, size)
    move(source.first, 0, tour.first, 0, problem.vehicles + 1)
    move(source.load, 0, tour.load, 0, problem.vehicles)
    move(source.end, 0, tour.end, 0, problem.vehicles)
    move(source.place, 0, tour.place, 0, problem.nodes)
    move(source.visits, 0, tour.visits, 0, problem.nodes)


@inner
def deactivate(tour: Tour) -> None:
    """Mark all stops as needing no re-sequencing."""
    for node in range(tour.problem.nodes):
        tour.active[node] = 0


@inner
def undo(tour: Tour, earlier: Tour) -> None:
    """Go back to a copy that was made with `copy_tour`."""
    if tour.problem.has_summaries:
        _touch_differences(tour, earlier.stops, earlier.end)
    copy_tour(earlier, tour)
    deactivate(tour)
    if tour.problem.needs_flow:
        reindex(tour)  # the expected units may have changed


@optional
def _touch_differences(tour: Tour, stops: Wholes, ends: Wholes) -> None:
    theirs, our_stops = 1, tour.stops
    for route in range(tour.problem.vehicles):
        ours, same = tour.first[route] + 1, 0
        while stops[theirs] and stops[theirs] == our_stops[ours + same]:
            theirs, same = theirs + 1, same + 1
        if stops[theirs] or our_stops[ours + same]:
            touch(tour, route, same, 0)
        while stops[theirs]:
            theirs += 1
        theirs += 1
        set_end(tour, route, ends[route])


@inner
def insert(tour: Tour, market: int, leg: int) -> None:
    """Call at `market` on the given leg."""
    stops, legs, route, travel = tour.stops, tour.leg, tour.route[leg], tour.problem.travel
    before, after = stops[leg], stops[leg + 1]
    touch(tour, route, leg - tour.first[route], tour.first[route + 1] - 1 - leg)
    move(stops, leg + 1, stops, leg + 2, tour.size - leg)
    move(legs, leg, legs, leg + 1, tour.size - leg)
    move(tour.route, leg, tour.route, leg + 1, tour.size - leg)
    stops[leg + 1], legs[leg], legs[leg + 1] = market, travel[before][market], travel[market][after]
    tour.visits[market] += 1
    tour.load[route] += tour.expected_units[market]
    tour.active[before] = tour.active[market] = tour.active[after] = 1
    _shifted(tour, leg, 1, before + after == 0)


@inner
def remove(tour: Tour, position: int, count: int) -> None:
    """Take out `count` markets in a row."""
    stops, legs, route = tour.stops, tour.leg, tour.route[position]
    before, after = stops[position - 1], stops[position + count]
    touch(tour, route, position - 1 - tour.first[route], tour.first[route + 1] - position - count)
    for gone in range(position, position + count):
        tour.visits[stops[gone]] -= 1
        tour.load[route] -= tour.expected_units[stops[gone]]
    later = tour.size - position - count
    move(stops, position + count, stops, position, later + 1)
    move(legs, position + count, legs, position, later)
    move(tour.route, position + count, tour.route, position, later)
    legs[position - 1] = tour.problem.travel[before][after]
    tour.active[before] = tour.active[after] = 1
    _shifted(tour, position - 1, -count, before + after == 0 or tour.problem.shared_markets)


@inner
def _shifted(tour: Tour, leg: int, change: int, thoroughly: bool) -> None:
    """Update the indexes after `change` stops have come or gone on a leg."""
    tour.size += change
    if thoroughly:
        reindex(tour)
        return
    stops, place, first, route = tour.stops, tour.place, tour.first, tour.route[leg]
    for position in range(leg + 1, tour.size):
        place[stops[position]] = position
    for later in range(route + 1, tour.problem.vehicles + 1):
        first[later] += change


@inner
def reverse(tour: Tour, begin: int, end: int) -> None:
    """Reverse the stops between legs `begin` and `end`. The caller reindexes."""
    stops, route = tour.stops, tour.route[begin]
    touch(tour, route, begin - tour.first[route], tour.first[route + 1] - 1 - end)
    tour.active[stops[begin]] = tour.active[stops[begin + 1]] = 1
    tour.active[stops[end]] = tour.active[stops[end + 1]] = 1
    begin += 1
    while begin < end:
        stops[begin], stops[end] = stops[end], stops[begin]
        begin, end = begin + 1, end - 1


@inner
def position_in(tour: Tour, market: int, route: int) -> int:
    """Return where the route calls at this market, or 0."""
    if tour.visits[market] == 1 and tour.route[tour.place[market]] == route:
        return tour.place[market]
    if tour.visits[market] > 1:
        for position in range(tour.first[route] + 1, tour.first[route + 1]):
            if tour.stops[position] == market:
                return position
    return 0
