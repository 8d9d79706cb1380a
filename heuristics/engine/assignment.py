"""Which vehicle drives each route, and at which depot it ends."""

from heuristics.engine.routes import Tour, is_empty, reindex, reverse, set_end, touch
from heuristics.engine.segments import Segment, read, write
from heuristics.engine.summaries import (
    arrival,
    call_at,
    departure,
    drive,
    driving_cost,
    leg_tail,
    penalised_cost,
    prefix,
    refresh,
    route_value,
)
from mtpp._numba.kernels import inner, optional


@optional
def swap_vehicles(tour: Tour, one: int, other: int) -> None:
    """Let two vehicles drive each other's markets. Either may be idle."""
    one, other = min(one, other), max(one, other)
    begin, end = tour.first[one], tour.first[other + 1] - 1
    earlier, later = tour.first[one + 1] - begin - 1, end - tour.first[other]
    reverse(tour, begin, end)
    reverse(tour, begin, begin + later)
    reverse(tour, begin + later, end - earlier)
    reverse(tour, end - earlier, end)
    reindex(tour)
    touch(tour, one, 0, 0)
    touch(tour, other, 0, 0)


@optional
def reassign_vehicles(tour: Tour, load_penalty: float, only_changed: bool) -> None:
    """Swap the vehicles of two routes while that saves; perhaps only where one of them has an active stop."""
    problem, kind = tour.problem, tour.problem.fleet.kind
    for _ in range(2 * problem.vehicles):
        improved = False
        for route in range(problem.vehicles):
            if not is_empty(tour, route):
                write(tour.summaries.between_depots[route], _between_depots(tour, route))
        for route in range(problem.vehicles):
            if is_empty(tour, route) or (only_changed and not _has_active_stop(tour, route)):
                continue
            now = _cost_with(tour, route, route, load_penalty)
            best, most, idle_kind = -1, 1e-9 * now, -1
            for other in range(problem.vehicles):
                idle = is_empty(tour, other)
                if kind[other] == kind[route] or (
                    kind[other] == idle_kind if idle else other < route and not only_changed
                ):
                    continue
                saving = now - _cost_with(tour, route, other, load_penalty)
                if idle:
                    idle_kind = kind[other]
                else:
                    theirs = _cost_with(tour, other, other, load_penalty)
                    saving += theirs * (1 - 1e-9) - _cost_with(tour, other, route, load_penalty)
                if saving > most:
                    best, most = other, saving
            if best >= 0:
                swap_vehicles(tour, route, best)
                improved = True
                break
        if not improved:
            break


@inner
def _has_active_stop(tour: Tour, route: int) -> bool:
    active = 0
    for position in range(tour.first[route] + 1, tour.first[route + 1]):
        active |= tour.active[tour.stops[position]]
    return active > 0


@inner
def _between_depots(tour: Tour, route: int) -> Segment:
    stops, segment = tour.stops, call_at(tour, tour.stops[tour.first[route] + 1])
    for position in range(tour.first[route] + 2, tour.first[route + 1]):
        segment = drive(tour, segment, stops[position - 1], stops[position], call_at(tour, stops[position]))
    return segment


@inner
def _cost_with(tour: Tour, route: int, vehicle: int, load_penalty: float) -> float:
    """Return the penalised cost of a route's markets with this vehicle."""
    start, end = tour.problem.fleet.depot[vehicle], tour.end[vehicle]
    first, last = tour.stops[tour.first[route] + 1], tour.stops[tour.first[route + 1] - 1]
    segment = drive(tour, departure(tour, start), start, first, read(tour.summaries.between_depots[route]))
    return penalised_cost(tour, vehicle, drive(tour, segment, last, end, arrival(tour, end)), load_penalty)


@optional
def choose_ends(tour: Tour) -> None:
    """Give the routes the cheapest ends at which each depot gets back as many vehicles as it sent.

    Every route first ends at its own depot. Ends are then passed round cycles of depots while that saves,
    which keeps the balance and ends at the optimum.
    """
    problem, network, summaries = tour.problem, tour.problem.network, tour.summaries
    scale = 0.0
    for route in range(problem.vehicles):
        last = tour.first[route + 1] - 1
        scale += route_value(tour, route, 0.0)
        for choice in range(network.ends):
            depot = network.depots[choice]
            if depot == problem.fleet.depot[route]:
                summaries.end_choice[route] = choice
            summaries.end_cost[route][choice] = _cost_of_ending(tour, route, last, depot)
    tolerance = 1e-12 * (scale + problem.big_cost * problem.vehicles)
    while True:
        depot = _depot_on_saving_cycle(tour, tolerance)
        if depot < 0:
            break
        choice = depot
        while True:
            route = summaries.via_route[choice]
            summaries.end_choice[route], choice = choice, summaries.end_choice[route]
            if choice == depot:
                break
    for route in range(problem.vehicles):
        set_end(tour, route, network.depots[summaries.end_choice[route]])


@inner
def _cost_of_ending(tour: Tour, route: int, last: int, depot: int) -> float:
    """A broken rule counts the big cost, so that valid ends are found wherever there are any."""
    if is_empty(tour, route):
        return 0.0
    refresh(tour, route)
    whole = drive(tour, prefix(tour, route, last), leg_tail(tour, route, last), depot, arrival(tour, depot))
    cost = penalised_cost(tour, route, whole, 0.0)
    return cost + tour.problem.big_cost * (cost > driving_cost(tour, route, whole))


@inner
def _depot_on_saving_cycle(tour: Tour, tolerance: float) -> int:
    """Look for a negative cycle by Bellman and Ford's method. An arc moves one route to another end."""
    ends, summaries, changed = tour.problem.network.ends, tour.summaries, -1
    label = summaries.depot_label
    for choice in range(ends):
        label[choice], summaries.via_route[choice] = 0.0, -1
    for _ in range(ends):
        changed = -1
        for route in range(tour.problem.vehicles):
            present, costs = summaries.end_choice[route], summaries.end_cost[route]
            for choice in range(0 if is_empty(tour, route) else ends):
                if label[present] + (costs[choice] - costs[present]) < label[choice] - tolerance:
                    label[choice] = label[present] + (costs[choice] - costs[present])
                    summaries.via_route[choice], changed = route, choice
        if changed < 0:
            return -1
    for _ in range(ends):
        if summaries.via_route[changed] < 0:
            return -1
        changed = summaries.end_choice[summaries.via_route[changed]]
    return changed
