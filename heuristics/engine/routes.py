"""All routes as one sequence of stops, with the depot before each route and at the end."""

import numpy as np

from heuristics.engine.problem import Problem
from mtpp._numba.bundle import Bundle, Reals, Wholes
from mtpp._numba.kernels import inner
from mtpp.plan.routes import Routes


class Tour(Bundle):
    """`stops[0 .. size]` and what follows from them. Leg `p` runs from position `p` to `p + 1`."""

    problem: Problem
    size: int
    stops: Wholes
    leg: Reals
    route: Wholes  # of each leg
    first: Wholes  # the position of each route's depot
    routes_out: int
    place: Wholes  # the last position of each visited market
    visits: Wholes
    expected_units: Wholes  # the units expected from a call at each market
    load: Wholes  # the expected_units of each route
    active: Wholes  # whether a node's legs have changed since it was last re-sequenced
    slot_cost: float
    random_state: int


class Snapshot(Bundle):
    """The stops of a tour, put aside."""

    size: int
    stops: Wholes


def empty_snapshot(problem: Problem) -> Snapshot:
    """Return a snapshot, with room for any tour, in which every vehicle stays at home."""
    room = int(problem.visit_limit.sum()) + problem.vehicles + 1
    return Snapshot(size=problem.vehicles, stops=np.zeros(room, dtype=np.int64))


def empty_tour(problem: Problem, rng: np.random.Generator) -> Tour:
    """Return a tour for `restore` to fill."""
    stops = empty_snapshot(problem).stops
    return Tour(
        problem=problem,
        stops=stops,
        leg=np.zeros(len(stops)),
        route=np.zeros(len(stops), dtype=np.int64),
        expected_units=problem.forced.copy(),
        random_state=rng.integers(2**48),
        **{name: np.zeros(problem.vehicles + 1) for name in ("first", "load")},
        **{name: np.zeros(problem.nodes) for name in ("place", "visits", "active")},
    )


def write_routes(snapshot: Snapshot, routes: Routes, vehicles: int) -> None:
    """Put at most `vehicles` routes into a snapshot."""
    stops = [stop for route in routes for stop in (0, *route)] + [0] * (vehicles - len(routes) + 1)
    snapshot.stops[: len(stops)] = stops
    snapshot.size = len(stops) - 1


def split_routes(stops: np.ndarray) -> list[list[int]]:
    """Return the markets of each vehicle, idle ones too, from stops that leave out the closing depot."""
    routes: list[list[int]] = []
    for stop in stops.tolist():
        if stop:
            routes[-1].append(stop)
        else:
            routes.append([])
    return routes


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


@inner
def save(tour: Tour, snapshot: Snapshot) -> None:
    snapshot.size = tour.size
    for position in range(tour.size + 1):
        snapshot.stops[position] = tour.stops[position]


@inner
def restore(tour: Tour, snapshot: Snapshot) -> None:
    for position in range(tour.size):
        tour.visits[tour.stops[position]] = 0
    tour.size = snapshot.size
    for position in range(snapshot.size + 1):
        node = snapshot.stops[position]
        tour.stops[position], tour.active[node] = node, 0
        tour.visits[node] += node != 0
    reindex(tour)


@inner
def insert(tour: Tour, market: int, leg: int) -> None:
    """Call at `market` on the given leg."""
    stops, legs, route, travel = tour.stops, tour.leg, tour.route[leg], tour.problem.travel
    before, after = stops[leg], stops[leg + 1]
    stops[tour.size + 1] = 0
    for position in range(tour.size, leg + 1, -1):
        stops[position], legs[position] = stops[position - 1], legs[position - 1]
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
    for gone in range(position, position + count):
        tour.visits[stops[gone]] -= 1
        tour.load[route] -= tour.expected_units[stops[gone]]
    for later in range(position, tour.size - count + 1):
        stops[later], legs[later] = stops[later + count], legs[later + count]
    legs[position - 1] = tour.problem.travel[before][after]
    tour.active[before] = tour.active[after] = 1
    _shifted(tour, position - 1, -count, before + after == 0 or tour.problem.shared_markets)


@inner
def _shifted(tour: Tour, leg: int, change: int, thoroughly: bool) -> None:
    """Mend the indexes after `change` stops have come or gone on a leg."""
    tour.size += change
    if thoroughly:
        reindex(tour)
        return
    stops, place, first, route = tour.stops, tour.place, tour.first, tour.route[leg]
    for position in range(leg + 1, tour.size):
        place[stops[position]] = position
    for later in range(route, tour.problem.vehicles):
        first[later + 1] += change
        for position in range(first[later], first[later + 1]):
            tour.route[position] = later


@inner
def reverse(tour: Tour, begin: int, end: int) -> None:
    """Reverse the stops between legs `begin` and `end`. The caller reindexes."""
    stops = tour.stops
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


@inner
def shortcut(tour: Tour, position: int) -> float:
    """Return the travel saved by skipping a stop; less a big_cost where its route is needed and would go."""
    before, after, problem = tour.stops[position - 1], tour.stops[position + 1], tour.problem
    needed = before == 0 and after == 0 and tour.routes_out <= problem.fewest_routes
    direct = problem.big_cost if needed else problem.travel[before][after]
    return tour.leg[position - 1] + tour.leg[position] - direct


@inner
def cheapest_slot(tour: Tour, market: int, only: int, insertion_penalty: float, blink: float) -> int:
    """Return the leg on which to call at `market`, or -1, and leave its cost in `slot_cost`.

    `only` names the route, or is -1 for any. Each expected unit past the capacity costs the penalty.
    A leg is overlooked with probability `blink`.
    """
    problem, stops = tour.problem, tour.stops
    there, onward, expected_units = (
        problem.arrival[market],
        problem.travel[market],
        tour.expected_units[market],
    )
    best, least = -1, np.inf
    for route in range(max(only, 0), problem.vehicles if only < 0 else only + 1):
        extra = insertion_penalty * max(
            min(tour.load[route] + expected_units - problem.capacity, expected_units), 0
        )
        if (extra > 0 and extra >= least) or position_in(tour, market, route):
            continue
        for leg in range(tour.first[route], tour.first[route + 1]):
            cost = there[stops[leg]] + onward[stops[leg + 1]] - tour.leg[leg] + extra
            if cost < least and (best < 0 or uniform(tour) >= blink):
                best, least = leg, cost
    tour.slot_cost = least
    return best
