"""Small changes to who calls where. They know nothing of prices, so the caller evaluates each."""

from heuristics.engine.assignment import swap_vehicles
from heuristics.engine.insertion import cheapest_slot
from heuristics.engine.routes import (
    Tour,
    draw,
    insert,
    is_empty,
    position_in,
    random_stop,
    reindex,
    remove,
    reverse,
    touch,
    uniform,
)
from mtpp._numba.kernels import inner, optional


@inner
def place(tour: Tour, market: int, route: int, load_penalty: float, blink: float) -> bool:
    """Call at `market` where that is cheapest, on one route or on any (-1). Say whether it can be done."""
    if tour.visits[market] >= tour.problem.visit_limit[market]:
        return False
    leg = cheapest_slot(tour, market, route, load_penalty, blink)
    if leg >= 0:
        insert(tour, market, leg)
    return leg >= 0


@inner
def bring(tour: Tour, market: int, route: int, instead_of: int, share: bool) -> bool:
    """Put `market` on a route, perhaps instead of another market (0 for none). Say whether it can be done.

    A market that is visited already leaves its old route, unless it may and should `share`. That route
    then gets the displaced market in return.
    """
    if position_in(tour, market, route):
        return False
    old_route = -1
    if tour.visits[market] and not (share and tour.visits[market] < tour.problem.visit_limit[market]):
        old_route = tour.route[tour.place[market]]
        remove(tour, tour.place[market], 1)
    if instead_of:
        remove(tour, position_in(tour, instead_of, route), 1)
        if old_route >= 0:
            place(tour, instead_of, old_route, 0.0, 0.0)
    place(tour, market, route, 0.0, 0.0)
    return True


@inner
def exchange_tails(tour: Tour, one: int, other: int) -> None:
    """Let two routes that share no market go on along each other's stops after these legs (2-opt*)."""
    one, other = min(one, other), max(one, other)
    early, late = tour.route[one], tour.route[other]
    early_end, end = tour.first[early + 1] - 1, tour.first[late + 1] - 1
    kept_early, kept_late = one - tour.first[early], other - tour.first[late]
    reverse(tour, one, end)
    reverse(tour, one, one + end - other)
    reverse(tour, one + end - other, end - early_end + one)
    reverse(tour, end - early_end + one, end)
    reindex(tour)
    touch(tour, early, kept_early, 0)
    touch(tour, late, kept_late, 0)


@optional
def change_vehicle(tour: Tour, route: int) -> int:
    """Swap a route's vehicle for one of another type, drawn at random. Return the route's new number."""
    kind, other = tour.problem.fleet.kind, route
    for _ in range(8):
        if kind[other] == kind[route]:
            other = draw(tour, tour.problem.vehicles)
    if other != route:
        swap_vehicles(tour, route, other)
    return other


@inner
def near_market(tour: Tour, node: int) -> int:
    """Draw a market, the nearer to `node` the likelier."""
    chance = uniform(tour)
    return tour.problem.near[node][int(chance * chance * tour.problem.neighbours)]


@inner
def nudge(tour: Tour) -> None:
    """Make one random change of a stop or a vehicle, and give each emptied route a market if it needs one."""
    problem, kind = tour.problem, uniform(tour)
    if kind < 0.15 and tour.routes_out:
        remove(tour, random_stop(tour), 1)
    elif problem.has_summaries and problem.has_types and uniform(tour) < 0.2:
        change_vehicle(tour, tour.route[random_stop(tour)])
    else:
        for _ in range(4):
            position = draw(tour, tour.size) if kind < 0.5 else random_stop(tour)
            node, route = tour.stops[position], tour.route[position]
            if bring(tour, near_market(tour, node), route, 0 if kind < 0.5 else node, uniform(tour) < 0.5):
                break
    for route in range(problem.vehicles):
        if tour.routes_out < problem.fewest_routes and is_empty(tour, route):
            bring(tour, near_market(tour, 0), route, 0, True)
